"""Any supported source as a `Dataset`."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...core.inputs.layers import relabelled
from ...core.options import Options
from ..dataset import Dataset
from ..toolkit import parse_crs
from .delimited import read_delimited
from .frames import read_frame
from .ogr import read_ogr
from .parquet import read_parquet
from .spreadsheet import read_spreadsheet

_READERS = {
    **dict.fromkeys([".csv", ".tsv", ".tab", ".txt"], read_delimited),
    **dict.fromkeys([".xlsx", ".xlsm"], read_spreadsheet),
    **dict.fromkeys([".parquet", ".geoparquet"], read_parquet),
}


def existing_path(source: str | os.PathLike[str]) -> Path:
    """A local file with something in it."""
    path = Path(source).expanduser()
    try:
        if path.is_file():
            with path.open("rb") as file:
                if not file.read(1):
                    raise InputError(f"{path} is empty. Save or copy it again.")
        elif not path.is_dir():
            raise InputError(f"There is no file {path}. Check the name and the folder.")
    except OSError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}.") from error
    return path


def read_dataset(source: Any, options: Options, role: str, warnings: list[str]) -> Dataset:
    """Read a path or a data frame. The role, "users", "sites" or "zones", picks its layer."""
    if not isinstance(source, (str, os.PathLike)):
        dataset = read_frame(source, role)
    else:
        name, _, layer = str(source).partition("|layername=")
        path = existing_path(name)
        options = replace(options, layer=layer or options.layer)
        dataset = _READERS.get(path.suffix.lower(), read_ogr)(path, options, role, warnings)
    if options.src_crs is None:
        return dataset
    crs = relabelled(dataset.name, dataset.crs, parse_crs(options.src_crs), warnings)
    return replace(dataset, crs=crs)
