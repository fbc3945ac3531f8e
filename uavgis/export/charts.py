"""The report's charts, as SVG."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..core.flight.altimeter import Altimeter
from ..core.flight.altitude_profile import AltitudeProfile
from ..core.flight.route import Route
from ..core.results.height_curve import CurvePoint
from ..core.results.plan_warnings import USUAL_CEILING_M
from ..core.results.result import Result
from .figures import figure_class, picture
from .palette import COVERED, GROUND, INK, NO_FLY, UNCOVERED

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CHART_INCHES = (6.4, 3.2)
_COVERED_AXIS = "Covered (%)"


def height_chart(result: Result, curve: list[CurvePoint]) -> bytes:
    """Plot coverage against height, with the usual ceiling and this plan marked."""
    weight = result.summary["weight"]
    heights_m, covered = np.array(curve).T
    figure, axes = _chart("Height above ground (m)", _COVERED_AXIS)
    axes.plot(heights_m, 100 * covered / weight, "o-", color=COVERED, markersize=4)
    axes.axvline(USUAL_CEILING_M, color=UNCOVERED, linestyle="--", label="Usual ceiling, 120 m")
    axes.plot(
        np.mean([position.height_m for position, _ in result.new_uavs]),
        100 * result.summary["w_covered"] / weight,
        "*",
        color=INK,
        markersize=14,
        label="This plan" if len(result.new_uavs) == 1 else "This plan, at its mean height",
        clip_on=False,
    )
    axes.set_xlim(left=0)
    axes.legend(frameon=False, loc="best")
    _start_from_zero(axes)
    return picture(figure, "svg")


def fleet_chart(result: Result) -> bytes:
    """Plot the coverage as each of the plan's UAVs is added to its existing sites."""
    from matplotlib.ticker import MaxNLocator

    added_weight = np.array([row["w_added"] for row in result.summary["uavs"]])
    added = 100 * added_weight / result.summary["weight"]
    uavs = slice(len(result.scenario.existing), None)
    before = (np.cumsum(added) - added)[uavs]
    added = added[uavs]
    fleet_size = np.arange(len(added)) + 1
    figure, axes = _chart("Number of UAVs", _COVERED_AXIS)
    axes.bar(fleet_size, before, color=COVERED, alpha=0.25, label="Covered before")
    axes.bar(fleet_size, added, bottom=before, color=COVERED, label="Added by this UAV")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_xlim(0.4, len(added) + 0.6)
    axes.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncol=2)
    _start_from_zero(axes)
    return picture(figure, "svg")


def profile_chart(route: Route, datum: str) -> bytes:
    """Plot a route from the side, with the ground, the no-fly zones and the maximum height.

    Parameters
    ----------
    datum
        What altitudes are measured from, such as "sea level".
    """
    profile = route.profile
    altitudes_m = route.points[:, 2]
    span_m = altitudes_m.max() - profile.lowest_m.min()
    bottom_m = profile.lowest_m.min() - 0.05 * span_m
    top_m = altitudes_m.max() + 0.3 * span_m
    # Each step of the profile has one value, which is drawn from its start to its end.
    step_ends_m = np.repeat(profile.along_m, 2)[1:-1]

    figure, axes = _chart(f"UAV {route.uav_id}: distance from the base (m)", f"Above {datum} (m)")
    ground_m = np.repeat(profile.highest_m, 2)
    axes.fill_between(step_ends_m, bottom_m, ground_m, color=GROUND, lw=0, label="Ground")
    _draw_closed_airspace(axes, profile)
    if route.world.max_height_m < np.inf:
        max_altitude_m = np.repeat(profile.lowest_m, 2) + route.world.max_height_m
        axes.plot(step_ends_m, max_altitude_m, color=NO_FLY, ls="--", lw=1, label="Maximum height")
    _draw_altimeter_error(axes, route)
    axes.plot(route.along_m, altitudes_m, "o-", color=COVERED, markersize=3, label="Route")
    axes.set_ylim(bottom_m, top_m)
    axes.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncol=5)
    return picture(figure, "svg")


def _draw_altimeter_error(axes: Axes, route: Route) -> None:
    """Shade the altitudes at which the UAV may truly be."""
    altitudes_m = route.points[:, 2]
    error_m = Altimeter(altitudes_m[0]).error_m(altitudes_m)
    band_m = altitudes_m - error_m, altitudes_m + error_m
    axes.fill_between(
        route.along_m, *band_m, color=COVERED, alpha=0.25, lw=0, label="Altimeter error"
    )


def _draw_closed_airspace(axes: Axes, profile: AltitudeProfile) -> None:
    """Shade the altitudes that zones close at each step of a profile."""
    from matplotlib.collections import PolyCollection

    rectangles = [
        [(start_m, floor_m), (end_m, floor_m), (end_m, top_m), (start_m, top_m)]
        for start_m, end_m, closed in zip(profile.along_m, profile.along_m[1:], profile.closed)
        for floor_m, top_m in closed
    ]
    if rectangles:
        axes.add_collection(
            PolyCollection(
                rectangles,
                label="Closed airspace",
                color="#ebcbdb",
                linewidth=0.3,
                zorder=0.9,
                rasterized=True,
            )
        )


def _chart(x_label: str, y_label: str) -> tuple[Figure, Axes]:
    figure = figure_class()(figsize=_CHART_INCHES)
    axes = figure.add_subplot()
    axes.set(xlabel=x_label, ylabel=y_label, axisbelow=True)
    axes.grid(axis="y", color="#e3e7eb")
    for side in ("top", "right"):
        axes.spines[side].set_visible(False)
    return figure, axes


def _start_from_zero(axes: Axes) -> None:
    axes.set_ylim(0, max(1.1 * axes.dataLim.y1, 0.1))
