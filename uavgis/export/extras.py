"""The outputs beyond a plan's layers: which are asked for, and their contents."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from ..core.calibration.report import CalibrationResult
from ..core.errors import InputError, OutputError
from ..core.options import SPECS, Options, as_list
from ..core.progress import Progress
from ..core.results.result import Result
from .figures import figure_class
from .files import Rendered, check_free
from .fit_chart import fit_picture
from .map import map_picture
from .markup import template_engine
from .mission import existing_files, missions
from .report import report_html

#: The extensions that each output option takes.
_EXTENSIONS = {name: spec.parts for name, spec in SPECS.items() if spec.kind == "output"}


def option_for(path: Path) -> str | None:
    """Return the name of the option that writes this kind of file, if one does."""
    extension = path.suffix.lower()
    return next((name for name, taken in _EXTENSIONS.items() if extension in taken), None)


def requested(options: Options) -> dict[str, Path]:
    """Return the files asked for, by option. The mission is last, as it alone can be refused."""
    values = {name: getattr(options, name) for name in _EXTENSIONS}
    return {name: Path(value).expanduser() for name, value in values.items() if value is not None}


def check_requested(options: Options, overwrite: bool, inputs: Iterable[object]) -> None:
    """Fail now, before any search, if a file that is asked for could not be written.

    Parameters
    ----------
    inputs
        Whatever the run reads. No output may replace a file among them.
    """
    input_files = _input_files(inputs)
    for name, path in requested(options).items():
        earlier_files = existing_files(path) if name == "mission" else []
        for file in [path, *earlier_files]:
            _check_output(f"The {SPECS[name].label.lower()}", file, overwrite, input_files)
        if name in ("report", "plot"):
            figure_class()
        if name == "report":
            template_engine()


def check_fit_outputs(
    radio: str | os.PathLike[str] | None,
    plot: str | os.PathLike[str] | None,
    overwrite: bool,
    inputs: Iterable[object],
) -> list[Path]:
    """Return the files that a calibration is to write, or fail if they could not be written."""
    if radio is not None and not str(radio).lower().endswith(".json"):
        raise InputError(f"A radio file ends in .json; got {radio}.")
    if plot is not None:
        figure_class()
    input_files = _input_files(inputs)
    paths = [Path(name).expanduser() for name in (radio, plot) if name is not None]
    for path in paths:
        _check_output("That output", path, overwrite, input_files)
    return paths


def fit_file(calibrated: CalibrationResult, path: Path) -> bytes:
    """Return the contents of a calibration's radio file or of its picture, by extension."""
    extension = path.suffix.lower()
    if extension == ".json":
        return calibrated.radio_file
    if extension not in _EXTENSIONS["plot"]:
        raise InputError(f"{path.name} is no known format. End it in .json, .png, .svg or .pdf.")
    return fit_picture(calibrated, extension[1:])


def render(result: Result, path: Path, progress: Progress, warnings: list[str]) -> Rendered:
    """Make a report, a picture or missions, by extension, and add to `warnings`.

    Nothing is written. Each front end makes the signal map's GeoTIFF itself.
    """
    option = option_for(path)
    if option == "report":
        return Rendered({path: report_html(result, progress).encode("utf-8", "replace")})
    if option == "plot":
        return Rendered({path: map_picture(result, path.suffix[1:].lower(), progress)})
    return missions(result, path, progress, warnings)


def _input_files(inputs: Iterable[object]) -> list[Path]:
    """Return the whole path of each input that is a file, less any `|layername=` and the like."""
    sources = [source for value in inputs for source in as_list(value)]
    names = [str(source) for source in sources if isinstance(source, (str, os.PathLike))]
    return [Path(name.partition("|")[0]).expanduser().resolve() for name in names]


def _check_output(subject: str, file: Path, overwrite: bool, input_files: list[Path]) -> None:
    if file.resolve() in input_files:
        raise OutputError(f"{subject} would replace the input {file}. Choose another name.")
    check_free([file], overwrite)
