"""What a pilot should check before flying a fleet's routes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Callable

from ..messages import listing, message
from ..scenario.scenario import Scenario
from .altimeter import ALTIMETER_ERROR
from .altitude_profile import SAFE_AGL_M
from .return_to_launch import ReturnToLaunch
from .route import Route, Routes

#: A longer route suggests a mistake in the base's coordinates.
_SUSPECT_LENGTH_M = 20_000.0
#: ArduCopter stores this many on a flight controller with 16 kB for its settings.
_MAX_MISSION_ITEMS = 650
#: With no endurance given, a longer round trip gets a warning.
_LONG_FLIGHT_S = 20 * 60
#: A UAV that strays less past a ceiling or the range is not worth a warning.
_NOTABLE_STRAY_M = 0.05


def with_warnings(routes: Routes, scenario: Scenario) -> Routes:
    """Return the routes with all that their pilot should know added to their warnings."""
    flown = routes.flown
    warnings = [
        *routes.warnings,
        *(warning for route in flown for warning in _route_warnings(route, scenario)),
        *_close_routes(flown),
        *long_flights(flown, scenario),
        *_strays_over_ceiling(flown),
        *_straight_returns(flown),
    ]
    if flown and not scenario.world.ground.has_altitudes:
        warnings.append(
            message(
                "With no DEM, the mission assumes level ground from the base onward. Give {--dem} "
                "to follow the terrain."
            )
        )
    return replace(routes, warnings=warnings)


def _route_warnings(route: Route, scenario: Scenario) -> Iterator[str]:
    name = f"UAV {route.uav_id}"
    hover_agl_m = route.points[-1, 2] - route.profile.highest_m[-1]
    if route.lowest_with_error_m < min(SAFE_AGL_M, hover_agl_m) - 0.01:
        yield (
            f"To keep within its limits, {name} passes only {route.lowest_with_error_m:.0f} m "
            "above the ground, if its altimeter errs."
        )
    if not route.profile.known.all():
        yield (
            f"The DEM has no height for part of the route of {name}. The ground there is taken to "
            "be as high as at the edges of the gap. Check that leg."
        )
    if route.beyond_range_m >= _NOTABLE_STRAY_M:
        yield message(
            "If its altimeter errs, {name} goes up to {beyond:.1f} m beyond the maximum range. "
            "Give that much more {--clearance}.",
            name=name,
            beyond=route.beyond_range_m,
        )
    if route.along_m[-1] > _SUSPECT_LENGTH_M:
        distance = f"{name} is {route.along_m[-1] / 1000:,.0f} km from its base. "
        yield distance + _check_base(scenario)
    items = len(route.points) + 1 + 2 * len(route.way_back)
    if items > _MAX_MISSION_ITEMS:
        yield f"{name} has {items:,} mission items, more than many autopilots hold."


def long_flights(routes: Sequence[Route], scenario: Scenario) -> Iterator[str]:
    """Warn of round trips that few batteries allow, if the endurance is not known."""
    long = [route for route in routes if route.time_s > _LONG_FLIGHT_S]
    if long and scenario.options.endurance is None:
        yield message(
            "The flight of {uavs} takes {up_to}{minutes:.0f} minutes out and back, without the "
            "hold. A multirotor's battery lasts about 25 to 45. Give yours as {--endurance}.",
            uavs=_named(long),
            up_to="up to " if len(long) > 1 else "",
            minutes=max(route.time_s for route in long) / 60,
        )


def _strays_over_ceiling(routes: Sequence[Route]) -> Iterator[str]:
    straying = [route for route in routes if route.stray_m >= _NOTABLE_STRAY_M]
    if straying:
        yield (
            f"With an altimeter error of {ALTIMETER_ERROR:.0%} of the height from home, "
            f"{_named(straying)} may hold up to {max(route.stray_m for route in straying):.1f} m "
            "above a ceiling. The way out and back stays under it."
        )


def _close_routes(routes: Sequence[Route]) -> Iterator[str]:
    close = [route for route in routes if not route.keeps_apart]
    if close:
        yield (
            f"The route of {_named(close)} could not keep its separation from the other routes, "
            "though it does from every UAV on station. Move only one UAV at a time."
        )


def _straight_returns(routes: Sequence[Route]) -> Iterator[str]:
    """Tell apart returns that something stops from those that are only too high."""

    def those(holds: Callable[[ReturnToLaunch], bool]) -> list[Route]:
        return [route for route in routes if holds(route.return_to_launch)]

    def over_m(some: list[Route]) -> float:
        return max(route.return_to_launch.over_ceiling_m for route in some)

    hazards = []
    if crossing := those(lambda straight: straight.crosses_zone):
        hazard = "crosses a no-fly zone or the edge of the allowed area"
        hazards.append((crossing, hazard))
    if hitting := those(lambda straight: straight.meets_terrain):
        hazard = (
            f"meets the terrain, unless it flies up to {over_m(hitting):,.0f} m above a ceiling"
        )
        hazards.append((hitting, hazard))
    if straining := those(lambda straight: straight.exceeds_range):
        hazards.append((straining, "climbs beyond the maximum range, to clear the terrain"))
    if hazards:
        clauses = (f"for {_named(some)}: a straight flight home {does}" for some, does in hazards)
        yield (
            f"Return-to-launch is unsafe {'; and '.join(clauses)}. Come home by the mission's "
            "landing sequence instead, as its parameters make the failsafes do."
        )

    unobstructed = those(lambda straight: not straight.is_obstructed)
    if too_high := [route for route in unobstructed if route.returns_higher_than_it_holds]:
        yield (
            f"Return-to-launch clears the terrain and the zones for {_named(too_high)}, but passes "
            f"up to {over_m(too_high):,.0f} m above a ceiling. The mission's landing sequence "
            "stays under it."
        )


def _named(routes: Sequence[Route]) -> str:
    ids = listing((route.uav_id for route in routes), 20)
    return f"UAV {ids}" if len(routes) == 1 else f"UAVs {ids}"


def _check_base(scenario: Scenario) -> str:
    """Say which option to check if a base is suspiciously far off."""
    if scenario.base is None:
        return message("Check {--launch-from} and {--max-range}.")
    if scenario.frame.on_earth:
        return message("Check that {--base} has its longitude first.")
    return message("Check that {--base} has x first, in the same metres as the users.")
