"""Running a job at a terminal: results on stdout, warnings and progress on stderr."""

from __future__ import annotations

import json
import logging
import sys
import time
from pathlib import Path
from typing import Any

import click

from ..core.options import parse_options

_QUIET_S = 0.7  # quicker work needs no bar
_WIDTH = 30


class _Console(logging.Handler):
    """Log lines and a progress bar that stay out of each other's way."""

    def __init__(self, show_bar: bool) -> None:
        super().__init__()
        self._show_bar, self._shown = show_bar, False
        self._next_draw = time.monotonic() + _QUIET_S

    def emit(self, record: logging.LogRecord) -> None:
        self.clear()
        prefix = click.style("Warning: ", fg="yellow") if record.levelno >= logging.WARNING else ""
        click.echo(prefix + record.getMessage(), err=True)

    def progress(self, fraction: float) -> None:
        if self._show_bar and time.monotonic() >= self._next_draw:
            bar = ("#" * int(fraction * _WIDTH)).ljust(_WIDTH, "-")
            click.echo(f"\rPlanning [{bar}] {fraction:4.0%}", err=True, nl=False)
            self._shown, self._next_draw = True, time.monotonic() + 0.1

    def clear(self) -> None:
        if self._shown:
            click.echo("\r" + " " * (_WIDTH + 20) + "\r", err=True, nl=False)
            self._shown = False


def run(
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
    if quiet and verbose:
        raise click.UsageError("Give -q or -v, not both.")
    options = parse_options(values)
    console, log = _Console(sys.stderr.isatty() and not quiet), logging.getLogger("uavgis")
    level = log.level
    log.setLevel(logging.ERROR if quiet else logging.INFO if verbose else logging.WARNING)
    log.addHandler(console)
    plan, written = None, list[Path]()
    try:
        from ..gis.job import Job

        output = output or f"{Path(users.partition('|')[0]).stem}_uavgis.gpkg"
        job = Job(users, options, output, overwrite, console.progress, positions, at)
        plan = job.plan()
        for path in job.write(plan):
            written.append(path)
    finally:
        console.clear()
        log.removeHandler(console)
        log.setLevel(level)
        # Once the layers are written the plan stands, even if a mission is then refused.
        if plan is not None and written and as_json:
            click.echo(json.dumps(plan.summary, indent=2, allow_nan=False))
        elif written and not quiet:
            click.echo(f"{plan!r}\nWrote {', '.join(map(str, written))}")
