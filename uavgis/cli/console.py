"""Running a job at a terminal: results on stdout, warnings and progress on stderr."""

from __future__ import annotations

import json
import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..core.errors import InputError, NoPositionError
from ..core.progress import ProgressCallback

if TYPE_CHECKING:
    from ..gis.calibration import Calibration
    from ..gis.plan import Plan

_BAR_DELAY_S = 0.7  # quicker work needs no bar
_REDRAW_S = 0.1
_BAR_WIDTH = 30
_LINE_WIDTH = _BAR_WIDTH + 20  # with the bar's title and percentage


class _Console(logging.Handler):
    """A log handler with a progress bar, which it erases before each line of the log."""

    def __init__(self, show_bar: bool) -> None:
        super().__init__()
        self._show_bar = show_bar
        self._bar_is_drawn = False
        self._next_draw = time.monotonic() + _BAR_DELAY_S

    def emit(self, record: logging.LogRecord) -> None:
        self.erase_bar()
        prefix = click.style("Warning: ", fg="yellow") if record.levelno >= logging.WARNING else ""
        click.echo(prefix + record.getMessage(), err=True)

    def draw_bar(self, fraction: float) -> None:
        """Draw the bar over itself, unless it was drawn a moment ago."""
        if self._show_bar and time.monotonic() >= self._next_draw:
            bar = ("#" * int(fraction * _BAR_WIDTH)).ljust(_BAR_WIDTH, "-")
            click.echo(f"\rPlanning [{bar}] {fraction:4.0%}", err=True, nl=False)
            self._bar_is_drawn = True
            self._next_draw = time.monotonic() + _REDRAW_S

    def erase_bar(self) -> None:
        """Blank the bar's line, if it is drawn."""
        if self._bar_is_drawn:
            click.echo("\r" + " " * _LINE_WIDTH + "\r", err=True, nl=False)
            self._bar_is_drawn = False


@contextmanager
def logging_to_console(quiet: bool, verbose: bool) -> Iterator[ProgressCallback]:
    """Show the log on stderr while some work runs, and yield the callback for its progress."""
    if quiet and verbose:
        raise click.UsageError("Give -q or -v, not both.")
    console = _Console(show_bar=sys.stderr.isatty() and not quiet)
    log = logging.getLogger("uavgis")
    previous_level = log.level
    if quiet:
        log.setLevel(logging.ERROR)
    else:
        log.setLevel(logging.INFO if verbose else logging.WARNING)
    log.addHandler(console)
    try:
        yield console.draw_bar
    except NoPositionError as error:
        for warning in error.warnings:
            log.warning("%s", warning)
        raise InputError(error.reason) from error
    finally:
        console.erase_bar()
        log.removeHandler(console)
        log.setLevel(previous_level)


def default_output(source: str, suffix: str) -> str:
    """Name an output in the current folder after its input.

    >>> default_output("data/town.gpkg|layername=homes", "_uavgis.gpkg")
    'town_uavgis.gpkg'
    """
    return Path(source.partition("|")[0]).stem + suffix


def print_result(
    result: Plan | Calibration, written: list[Path], as_json: bool, quiet: bool
) -> None:
    """Print the summary as JSON, or as text with the names of the files that were written."""
    if as_json:
        click.echo(json.dumps(result.summary, indent=2, allow_nan=False))
    elif not quiet:
        click.echo(f"{result!r}\nWrote {', '.join(map(str, written))}")


def run_plan(
    users: str,
    output: str | None,
    overwrite: bool,
    as_json: bool,
    quiet: bool,
    verbose: bool,
    positions: str | None = None,
    at: list[str] | None = None,
    **values: Any,
) -> None:
    """Place UAVs, or evaluate those of `positions` or `at`. Write the plan and print its summary.

    `values` holds the text of each of the core's options, or None.
    """
    plan = None
    written: list[Path] = []
    try:
        with logging_to_console(quiet, verbose) as progress:
            # Only now, so that --help needs no numpy.
            from ..gis.job import Job
            from ..gis.reuse import options_for

            options = options_for(users, values, searching=positions is None and at is None)
            output = output or default_output(users, "_uavgis.gpkg")
            job = Job(users, options, output, overwrite, progress, positions, at)
            plan = job.plan()
            for path in job.write(plan):
                written.append(path)
    finally:
        # Once the layers are written the plan stands, even if a mission is then refused.
        if plan is not None and written:
            print_result(plan, written, as_json, quiet)
