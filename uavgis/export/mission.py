"""Which mission files a plan gets, and what the pilot is told of those that it does not get."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from pathlib import Path

from ..core.errors import InputError, OutputError
from ..core.flight.geofence import MAX_VERTICES, Fence, fence_for
from ..core.flight.route import Route, Routes
from ..core.messages import joined, listing, message
from ..core.options import NO_TAKE_OFF_ERROR
from ..core.progress import Progress
from ..core.results.result import Result
from ..core.scenario.scenario import Scenario
from .autopilot_parameters import parameter_file
from .files import Rendered
from .mission_formats import kml, qgroundcontrol_plan, waypoint_list

#: Added to the whole name of a flight file, for its parameters.
_PARAMETERS = ".param"
#: In calm air, ArduCopter's simulator overshoots its position by up to half of this.
_OVERSHOOT_M = 2.0


def existing_files(path: Path) -> list[Path]:
    """Return the missions that already exist under this name, and their parameter files."""
    stem, suffix, parameters = map(re.escape, (path.stem, path.suffix, _PARAMETERS))
    pattern = re.compile(rf"{stem}(_\d+)?{suffix}({parameters})?")
    return sorted(file for file in path.parent.glob("*") if pattern.fullmatch(file.name))


def missions(result: Result, path: Path, progress: Progress, warnings: list[str]) -> Rendered:
    """Make a mission for each new UAV, in the format of the path's extension.

    One UAV's file is `path`, and those of a fleet are `<stem>_<uav_id>` beside it. Each flight
    file is followed by its parameters. A UAV with no route gets no flight file, but KML still shows
    its position.
    """
    scenario = result.scenario
    is_kml = path.suffix.lower() == ".kml"
    if not scenario.frame.on_earth:
        raise InputError(
            message("A mission needs a place on the Earth. Give the true CRS with {--src-crs}.")
        )
    if not scenario.has_base and not is_kml:
        raise InputError(NO_TAKE_OFF_ERROR)
    routes = result.routes(progress)
    warnings += routes.warnings
    files = _contents(result, routes, path, warnings)

    refusal = None
    if routes.refused and is_kml:
        warnings.append(message("The KML shows no route, since {why}.", why=_reasons(routes)))
    elif routes.refused:
        refusal = _refusal(result, routes, path)
    if not result.new_uavs:
        warnings.append("There is no new UAV, so no mission was written.")
    if files and not is_kml and scenario.above_ellipsoid:
        warnings.append(
            "The DEM is above the ellipsoid, so the mission gives home an altitude of 0."
        )
    warnings += _left_from_before(path, files)
    return Rendered(files, refusal)


def _file_of(result: Result, uav_id: int, path: Path) -> Path:
    return path if len(result.new_uavs) == 1 else path.with_stem(f"{path.stem}_{uav_id}")


def _contents(result: Result, routes: Routes, path: Path, warnings: list[str]) -> dict[Path, bytes]:
    """Return the contents of each file that can be written."""
    scenario = result.scenario
    extension = path.suffix.lower()
    route_of = {route.uav_id: route for route in routes.flown}
    files = {}
    for _, uav in result.new_uavs:
        route = route_of.get(uav["uav_id"])
        file = _file_of(result, uav["uav_id"], path)
        if extension == ".kml":
            files[file] = kml(scenario, uav, route).encode()
        elif route is not None:
            files.update(_flight_files(scenario, route, file, warnings))
    return files


def _flight_files(
    scenario: Scenario, route: Route, file: Path, warnings: list[str]
) -> dict[Path, bytes]:
    """Return one UAV's `.plan` or `.waypoints` file, and the parameters that go with it."""
    fence = None
    if file.suffix.lower() == ".plan":
        fence = fence_for(route, scenario.frame.toolkit, scenario.known_bounds)
        warnings += _fence_warnings(route, fence)
        mission = qgroundcontrol_plan(scenario, route, fence)
    else:
        mission = waypoint_list(scenario, route)
    parameters = parameter_file(route, scenario.options, fence)
    return {file: mission.encode(), file.with_name(file.name + _PARAMETERS): parameters.encode()}


def _fence_warnings(route: Route, fence: Fence) -> Iterator[str]:
    name = f"UAV {route.uav_id}"
    if not fence.whole:
        yield (
            f"The geofence of {name} holds only the nearest zones: an autopilot stores about "
            f"{MAX_VERTICES} vertices."
        )
    home, hold = route.points[[0, -1], :2]
    distance_m = min(fence.distance_m(*hold), route.range_m - math.dist(home, hold))
    if distance_m < _OVERSHOOT_M:
        yield message(
            "{name} holds {distance:.1f} m from its own geofence. Expect it to breach that on "
            "arrival, and to turn back. Plan again with {--clearance 10}.",
            name=name,
            distance=max(distance_m, 0.0),
        )


def _reasons(routes: Routes) -> str:
    return joined("; ", (reason for _, reason in sorted(routes.refused.items())))


def _refusal(result: Result, routes: Routes, path: Path) -> OutputError:
    """Say which UAVs got no flight file and why, and warn of an earlier file in its place."""
    refused_ids = sorted(routes.refused)
    scope = f" for UAV {listing(refused_ids, 20)}, only for the others" if routes.flown else ""
    is_position_at_fault = all(result.violations[uav_id] for uav_id in refused_ids)
    explanation = message(
        "No flight file was written{scope}: {reasons}. {cure}, or plan the route in your "
        "ground station.",
        scope=scope,
        cure="Move the UAV" if is_position_at_fault else "Move the base",
        reasons=_reasons(routes),
    )
    unwritten = [_file_of(result, uav_id, path) for uav_id in refused_ids]
    stale = [file.name for file in unwritten if file.exists()]
    if stale:
        explanation += f" The mission already there, {listing(stale)}, is not this plan's."
    return OutputError(explanation)


def _left_from_before(path: Path, files: dict[Path, bytes]) -> list[str]:
    """Warn of missions under this name that the new files do not replace."""
    names = [file.name for file in existing_files(path) if file not in files]
    return [f"Left from before, and not part of this plan: {listing(names)}."] if names else []
