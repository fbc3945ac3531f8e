"""The commands' flags, made from the core's tables of options.

A flag passes its text on as it is. The core validates it, so that every front end gives the same
errors.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from typing import Any

import click

from ..core.options import DEFAULTS, LAYER_OPTIONS, SPECS, Spec, flag

_Callback = Callable[..., None]
_Decorator = Callable[[_Callback], _Callback]

#: The heading of the flags that are in no table of options. It comes first.
_GENERAL = "Options"
#: What `--help` shows for a value, for the kinds that always show the same.
_METAVARS = {
    "integer": "N",
    "text": "NAME",
    "field": "NAME",
    "crs": "CRS",
    "radio": "NAME|FILE.json",
    "plan": "PLAN",
    "labels": "LABEL=DB",
}
#: The same for a number, by its unit. Any other unit is shown in capitals.
_UNIT_METAVARS = {
    "": "N",
    "%": "PERCENT",
    "m": "METRES",
    "m/s": "M_PER_S",
    "s": "SECONDS",
    "dB or Mbit/s": "DB",
}


class _GroupedOption(click.Option):
    """A flag that `--help` lists under a heading."""

    def __init__(self, *args: Any, heading: str, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.heading = heading


class GroupedCommand(click.Command):
    """A command whose help lists its flags under the headings of their groups."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {_GENERAL: []}
        for param in self.get_params(ctx):
            row = param.get_help_record(ctx)
            if isinstance(param, click.Option) and row is not None:
                heading = param.heading if isinstance(param, _GroupedOption) else _GENERAL
                sections.setdefault(heading, []).append(row)
        for heading, rows in sections.items():
            with formatter.section(heading):
                formatter.write_dl(rows)


def grouped_option(heading: str, *flags: str, **settings: Any) -> _Decorator:
    """Return `click.option`, for a flag that is listed under a heading."""
    return click.option(*flags, cls=_GroupedOption, heading=heading, **settings)


def plan_options(without: Collection[str] = ()) -> _Decorator:
    """Return a decorator that adds the flags of `place` and `evaluate`, but for those named."""
    output_help = (
        "The file for the result's layers: .gpkg, or .geojson, .shp, .fgb or .csv for one file a "
        "layer.  [default: <input>_uavgis.gpkg]"
    )
    specs = {name: spec for name, spec in SPECS.items() if name not in without}
    return command_options(click.argument("users", metavar="INPUT"), output_help, specs)


def command_options(
    argument: _Decorator, output_help: str, specs: Mapping[str, Spec]
) -> _Decorator:
    """Return a decorator that adds an argument, the general flags, and a flag for each option."""
    decorators: list[_Decorator] = [
        argument,
        click.option("-o", "--output", metavar="FILE", help=output_help),
        click.option("--overwrite", is_flag=True, help="Replace earlier results."),
        click.option("--json", "as_json", is_flag=True, help="Print the summary as JSON."),
        click.option("-q", "--quiet", is_flag=True, help="Print only errors, and JSON if asked."),
        click.option(
            "-v", "--verbose", is_flag=True, help="Also show a plan's timings and link budget."
        ),
        *(_flag_for(name, spec) for name, spec in specs.items()),
    ]

    def decorate(command: _Callback) -> _Callback:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def single_file_option(heading: str, name: str, help_text: str) -> _Decorator:
    """Return a flag for one file. Given two, it refuses, where click would keep the last."""

    def only_one(ctx: click.Context, param: click.Parameter, files: tuple[str, ...]) -> str | None:
        if len(set(files)) > 1:
            raise click.UsageError(f"{name} takes one file. Merge them into one layer.")
        return files[0] if files else None

    return grouped_option(
        heading, name, metavar="FILE", help=help_text, multiple=True, callback=only_one
    )


def _flag_for(name: str, spec: Spec) -> _Decorator:
    help_text = _help(name, spec)
    if spec.many or spec.repeats:
        return grouped_option(
            spec.group,
            flag(name),
            metavar="FILE" if spec.many else _metavar(spec),
            help=help_text,
            multiple=True,
            callback=_none_if_empty,
        )
    if name in LAYER_OPTIONS:
        return single_file_option(spec.group, flag(name), help_text)
    flags = ["-l", flag(name)] if name == "layer" else [flag(name)]
    return grouped_option(spec.group, *flags, metavar=_metavar(spec), help=help_text)


def _none_if_empty(
    ctx: click.Context, param: click.Parameter, values: tuple[str, ...]
) -> tuple[str, ...] | None:
    return values or None


def _help(name: str, spec: Spec) -> str:
    """Return an option's help, with whether it repeats and with its default."""
    text = spec.help
    if spec.many:
        text += " Repeat it for more files."
    if spec.repeats:
        text += " Repeat it for each label." if spec.kind == "labels" else " It may be repeated."
    default = getattr(DEFAULTS, name, None)
    if default is not None:
        text += f"  [default: {default if isinstance(default, str) else format(default, 'g')}]"
    return text


def _metavar(spec: Spec) -> str:
    """Return what `--help` shows in place of an option's value."""
    if spec.kind == "number":
        return _UNIT_METAVARS.get(spec.unit, spec.unit.upper())
    if spec.kind in ("numbers", "text") and spec.parts:
        return ",".join(spec.parts)
    if spec.kind == "text" and spec.repeats:
        return "TEXT"
    if spec.kind == "choice":
        return "|".join(spec.parts)
    if spec.kind == "output":
        return "FILE" + "|".join(spec.parts)
    return _METAVARS[spec.kind]
