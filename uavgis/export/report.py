"""The report, which is one self-contained HTML page, and the summary that a notebook shows.

This module gathers their contents. The layout and the fixed wording are in `templates/`.
"""

from __future__ import annotations

import base64
import datetime
from collections.abc import Iterable, Mapping
from pathlib import PurePath
from typing import Any, NamedTuple

from ..core.messages import TextTable, message
from ..core.options import DEFAULTS, FILE_OPTIONS, SPECS, as_list
from ..core.options.wording import for_labels
from ..core.progress import Progress
from ..core.results import text
from ..core.results.area_types import area_type_lines
from ..core.results.formatting import percent
from ..core.results.height_curve import coverage_by_height
from ..core.results.link_budget import budget_table, class_budgets
from ..core.results.plan_warnings import USUAL_CEILING_M
from ..core.results.result import Result
from ..core.results.text_tables import class_table, route_table, uav_table
from ..core.results.zones import left_out_table
from ..core.scenario.scenario import Scenario
from .charts import fleet_chart, height_chart, profile_chart
from .map import map_picture
from .markup import render_template

_MAX_PROFILES = 20
#: The options that are listed only if they are not at their defaults.
_MINOR_OPTIONS = ("decimal", "es_steps", "solver", "qos_unit", "clearance", "separation")
_PNG = "image/png"
_SVG = "image/svg+xml"


class _Answer(NamedTuple):
    """The box at the top of the page."""

    headline: str
    coordinates: list[str]
    coverage: str
    details: list[str]


class _RouteSection(NamedTuple):
    warnings: list[str]
    #: None if every route was refused.
    table: TextTable | None
    #: The image of each altitude profile, by the UAV's id.
    profiles: dict[int, str]


class _HeightSection(NamedTuple):
    """The chart of coverage against height, and what the usual ceiling costs."""

    image: str
    is_better_above_ceiling: bool
    best_under_ceiling: str
    best: str
    best_height_m: str


class _Model(NamedTuple):
    """What the propagation model takes into account."""

    description: str
    has_shadowing: bool
    has_uplink: bool
    has_terrain: bool


def summary_html(result: Result) -> str:
    """Render the answer, its warnings and its tables for a notebook."""
    return render_template(
        "summary.html",
        answer=_answer(result),
        warnings=result.summary["warnings"],
        tables=[uav_table(result), class_table(result)] if result.uavs else [],
    )


def report_html(result: Result, progress: Progress) -> str:
    """Render the report. Whichever front end asks for it, it names options by their labels."""
    scenario = result.scenario
    map_png = map_picture(result, "png", progress.part(0, 0.3), title=False)
    budgets = class_budgets(scenario, result.classes)
    return render_template(
        "report.html",
        name=scenario.name,
        date=datetime.date.today().isoformat(),
        answer=_answer(result),
        warnings=_with_labels(result.notices.warnings),
        map_image=_data_url(_PNG, map_png),
        uav_table=uav_table(result) if result.uavs else None,
        class_table=class_table(result) if result.uavs else None,
        left_out_table=left_out_table(scenario.zones),
        routes=_route_section(result),
        mission_note=text.MISSION_NOTE,
        budget_tables=[budget_table(budget) for budget in reversed(budgets)],
        heights=_height_section(result, progress.part(0.3, 1)),
        fleet_image=_data_url(_SVG, fleet_chart(result))
        if result.new_uavs and len(result.uavs) > 1
        else None,
        settings=_settings(result.summary["settings"]),
        model=_model(scenario),
        assumptions=_with_labels(result.notices.assumptions),
    )


def _with_labels(messages: Iterable[str]) -> list[str]:
    """Name the options in some messages as the table of settings does."""

    def label_of(name: str) -> str | None:
        return SPECS[name].label if name in SPECS else None

    return [for_labels(one, label_of) for one in messages]


def _data_url(media_type: str, data: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(data).decode()}"


def _answer(result: Result) -> _Answer:
    return _Answer(
        headline=text.headline(result),
        coordinates=text.coordinates(result),
        coverage=text.coverage(result),
        details=[
            *area_type_lines(result.summary),
            *text.network_lines(result),
            *text.coverage_probability_lines(result),
            *text.verdict(result).splitlines(),
            *text.zone_lines(result),
        ],
    )


def _route_section(result: Result) -> _RouteSection | None:
    flown = result.mission.flown
    refusals = [
        message("There is no mission for UAV {uav_id}: {reason}.", uav_id=uav_id, reason=reason)
        for uav_id, reason in result.notices.refused_routes
    ]
    if not flown and not refusals:
        return None
    has_altitudes = result.scenario.world.ground.has_altitudes
    datum = text.vertical_datum(result) if has_altitudes else "the base"
    return _RouteSection(
        warnings=_with_labels([*refusals, *result.notices.route_warnings]),
        table=route_table(result) if flown else None,
        profiles={
            route.uav_id: _data_url(_SVG, profile_chart(route, datum))
            for route in flown[:_MAX_PROFILES]
        },
    )


def _height_section(result: Result, progress: Progress) -> _HeightSection | None:
    curve = coverage_by_height(result, progress)
    if not curve:
        return None
    weight = result.summary["weight"]
    best = max(curve, key=lambda point: point.covered)
    under_ceiling = [point.covered for point in curve if point.height_m <= USUAL_CEILING_M]
    best_under_ceiling = max(under_ceiling, default=best.covered)
    return _HeightSection(
        image=_data_url(_SVG, height_chart(result, curve)),
        is_better_above_ceiling=best.covered > best_under_ceiling,
        best_under_ceiling=percent(best_under_ceiling, weight),
        best=percent(best.covered, weight),
        best_height_m=f"{best.height_m:,.0f}",
    )


def _model(scenario: Scenario) -> _Model:
    return _Model(
        description=scenario.world.radio.path_loss.description,
        has_shadowing=scenario.link_budget.shadowing is not None,
        has_uplink=scenario.link_budget.user_tx_power_dbm is not None,
        has_terrain=scenario.world.ground.obstructs,
    )


def _settings(settings: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return the label and the value, with its unit, of each option that is worth listing."""
    rows = []
    for name, value in settings.items():
        is_minor_default = name in _MINOR_OPTIONS and value == getattr(DEFAULTS, name)
        is_overridden = name == "environment" and (settings["los_params"] or settings["land_cover"])
        if value is not None and not is_minor_default and not is_overridden:
            shown = f"{_setting_value(name, value)} {_setting_unit(name, settings)}"
            rows.append((SPECS[name].label, shown.strip()))
    return rows


def _setting_value(name: str, value: object) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{label} = {required:g}" for label, required in value.items())
    if name in FILE_OPTIONS:  # a report is handed on, so it gives away no folder
        return ", ".join(PurePath(path).name for path in as_list(value))
    if SPECS[name].repeats:
        return "; ".join(as_list(value))
    if isinstance(value, list):
        return ", ".join(f"{number:.10g}" for number in value)
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _setting_unit(name: str, settings: Mapping[str, Any]) -> str:
    if name in ("qos", "default_qos"):
        return "Mbit/s" if settings["qos_unit"] == "mbps" else "dB"
    unit = SPECS[name].unit
    return "" if unit == "fraction" else unit
