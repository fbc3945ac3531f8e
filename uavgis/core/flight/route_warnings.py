"""What a pilot should check before flying a route."""

from __future__ import annotations

import math
from collections.abc import Iterator

from ..geometry.shapes import Position
from ..messages import message
from ..scenario.scenario import Scenario
from .altitude_profile import SAFE_AGL_M
from .route import Route

#: A longer route suggests a mistake in the base's coordinates.
_SUSPECT_LENGTH_M = 20_000.0
#: Each way. An autopilot holds about 700 mission items.
_MAX_WAYPOINTS = 300


def route_warnings(route: Route, uav: Position, scenario: Scenario) -> Iterator[str]:
    """Yield what a pilot should check before flying a route."""
    name = f"UAV {route.uav_id}"
    if route.lowest_m < min(SAFE_AGL_M, uav.height_m) - 0.01:
        yield (
            f"To keep within its limits, {name} passes only {route.lowest_m:.0f} m above the "
            "ground."
        )
    if not route.profile.known.all():
        yield (
            f"The DEM has no height for part of the route of {name}. The ground there is taken to "
            "be as high as at the edges of the gap. Check that leg."
        )
    max_range_m = scenario.options.max_range
    if max_range_m is not None:
        farthest_m = max(math.dist(point, route.points[0]) for point in route.points)
        if farthest_m > max_range_m * route.world.scale_factor.at(uav.x, uav.y) + 0.5:
            yield f"{name} flies {farthest_m:,.0f} m from its base, beyond the maximum range."
    if route.along_m[-1] > _SUSPECT_LENGTH_M:
        yield f"{name} is {route.along_m[-1] / 1000:,.0f} km from its base. " + _check_base(
            scenario
        )
    if len(route.points) > _MAX_WAYPOINTS:
        yield f"{name} has {2 * len(route.points)} waypoints, more than some autopilots hold."
    if route.return_to_launch.altitude_m is None:
        yield (
            f"Return-to-launch is unsafe for {name}: a straight flight home "
            f"{route.return_to_launch.hazard}. Do not use it, or a failsafe that starts it. Fly "
            "the mission home instead."
        )


def _check_base(scenario: Scenario) -> str:
    """Say which option to check if a base is suspiciously far off."""
    if scenario.base is None:
        return message("Check {--launch-from} and {--max-range}.")
    if scenario.frame.on_earth:
        return message("Check that {--base} has its longitude first.")
    return message("Check that {--base} has x first, in the same metres as the users.")
