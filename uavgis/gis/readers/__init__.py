"""Reading any supported file or data frame as a `Dataset`.

A reader of files is a function `(path, options, role, warnings) -> Dataset`. `_READERS` lists them
by extension, and GDAL reads all other formats.
"""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import replace

from ...core.airspace.formats.detect import read_zone_files
from ...core.airspace.formats.drawing import drawn
from ...core.airspace.formats.rows import zones_from_rows
from ...core.airspace.launch_sites import LaunchSites
from ...core.airspace.zone import Zones
from ...core.errors import InputError
from ...core.geometry.toolkit import Toolkit
from ...core.io.archives import only_member
from ...core.io.file_types import wrong_type_error
from ...core.io.layers import relabelled
from ...core.io.source import Source
from ...core.io.text_formats import TABLE_SUFFIXES, is_geojson_table
from ...core.options import Options
from ..argument_types import LayerInput, is_path
from ..dataset import Dataset
from ..toolkit import parse_crs
from .choice import Role
from .delimited import read_delimited
from .frames import read_frame, without_empty_rows
from .ogr import read_ogr
from .parquet import read_parquet
from .spreadsheet import read_spreadsheet

_READERS = {
    **dict.fromkeys(TABLE_SUFFIXES, read_delimited),
    **dict.fromkeys([".xlsx", ".xlsm"], read_spreadsheet),
    **dict.fromkeys([".parquet", ".geoparquet"], read_parquet),
}


def read_dataset(
    source: LayerInput | Source, options: Options, role: Role, warnings: list[str]
) -> Dataset:
    """Read a file, an archive of one, or a data frame.

    Parameters
    ----------
    options
        Those of the group "Input" apply, such as the layer, the encoding and the CRS.
    role
        What the layer is for. It picks one from a file that has several.
    warnings
        Those about the file are appended.
    """
    if is_path(source):
        source = Source.of(source)
    if isinstance(source, Source):
        with ExitStack() as files:
            file = only_member(source, files, options.layer)
            options = replace(options, layer=file.layername, src_crs=options.src_crs or file.crs)
            dataset = _read_file(file, options, role, warnings)
    else:
        dataset = read_frame(source, role)
    if options.src_crs is None:
        return dataset
    crs = relabelled(dataset.name, dataset.crs, parse_crs(options.src_crs), warnings)
    return replace(dataset, crs=crs)


def read_zones(source: LayerInput, toolkit: Toolkit, warnings: list[str]) -> list[Zones]:
    """Read airspace zones, in a format that authorities publish or from any polygon layer.

    The result has one item for each file, since an archive may hold several.
    """

    def read_layer(layer: LayerInput | Source) -> Zones:
        dataset = read_dataset(layer, Options(), "zones", warnings)
        return zones_from_rows(dataset.table, dataset.wkb, dataset.crs)

    if is_path(source):
        files = read_zone_files(Source.of(source), toolkit, read_layer, warnings)
    else:
        files = [read_layer(without_empty_rows(source))]
    return [drawn(file, toolkit, warnings) for file in files]


def read_launch_sites(source: LayerInput, warnings: list[str]) -> LaunchSites:
    """Read the points, lines and polygons from which a UAV may take off."""
    if is_path(source):
        kml_sites = LaunchSites.of_kml(Source.of(source), warnings)
        if kml_sites:
            return kml_sites
    dataset = read_dataset(source, Options(), "launch sites", warnings)
    return LaunchSites.of_rows(dataset.table, dataset.wkb, dataset.crs)


def _read_file(file: Source, options: Options, role: Role, warnings: list[str]) -> Dataset:
    """Call the reader for a file's extension. If it fails on a file of another type, say which."""
    reader = _READERS.get(file.path.suffix.lower(), read_ogr)
    if is_geojson_table(file.path):
        reader = read_ogr
    try:
        return reader(file.path, options, role, warnings)
    except InputError as error:
        raise wrong_type_error(file.path) or error from None
