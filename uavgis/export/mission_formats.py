"""One UAV's mission as a QGroundControl plan, a MAVLink waypoint list or KML.

A mission takes off, follows the route, holds, comes back the same way, and lands. The way back is
its landing sequence, and each of its waypoints follows a DO_LAND_START.
"""

from __future__ import annotations

import json
from typing import NamedTuple

import numpy as np

from ..core.flight.geofence import Fence
from ..core.flight.route import Route
from ..core.geometry.crs import WGS84
from ..core.results.schema import PositionRow
from ..core.scenario.scenario import Scenario
from .markup import Markup, tag

# MAVLink's commands (MAV_CMD), frames (MAV_FRAME), autopilot and vehicle type.
_NAV_WAYPOINT = 16
_NAV_LOITER_UNLIM = 17
_NAV_LAND = 21
_NAV_TAKEOFF = 22
_DO_LAND_START = 189
_FRAME_GLOBAL = 0
_FRAME_MISSION = 2
_FRAME_GLOBAL_RELATIVE_ALT = 3
_AUTOPILOT_GENERIC = 0
_TYPE_QUADROTOR = 2
#: QGroundControl's altitude mode for heights above home.
_ALTITUDE_RELATIVE = 1
#: Decimal places of a degree: about a millimetre.
_DECIMALS = 8


class _Waypoint(NamedTuple):
    lat: float
    lon: float
    #: The datum depends on the use.
    altitude_m: float


class _MissionItem(NamedTuple):
    command: int
    #: With its altitude above home.
    waypoint: _Waypoint
    frame: int = _FRAME_GLOBAL_RELATIVE_ALT


#: It has no place of its own, which PX4 would refuse. ArduPilot then takes the next waypoint's.
_LAND_START = _MissionItem(_DO_LAND_START, _Waypoint(0, 0, 0), _FRAME_MISSION)


def qgroundcontrol_plan(scenario: Scenario, route: Route, fence: Fence) -> str:
    """Write a `.plan` file, with a geofence."""
    items = _mission_items(scenario, route)
    plan = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "uavgis",
        "mission": {
            "version": 2,
            "firmwareType": _AUTOPILOT_GENERIC,
            "vehicleType": _TYPE_QUADROTOR,
            "cruiseSpeed": 15,
            "hoverSpeed": scenario.options.speed,
            "plannedHomePosition": _home(scenario, route, items),
            "items": [_simple_item(number, item) for number, item in enumerate(items, 1)],
        },
        "geoFence": _geofence(scenario, route, fence),
        "rallyPoints": {"version": 2, "points": []},
    }
    return json.dumps(plan, indent=2) + "\n"


def _simple_item(number: int, item: _MissionItem) -> dict[str, object]:
    # A null, which is sent as NaN, asks for no yaw. Older ArduPilots refuse that in a hold.
    yaw = None if item.command in (_NAV_TAKEOFF, _NAV_WAYPOINT) else 0
    simple_item: dict[str, object] = {
        "type": "SimpleItem",
        "doJumpId": number,
        "command": item.command,
        "frame": item.frame,
        "params": [0, 0, 0, yaw, *item.waypoint],
        "autoContinue": True,
    }
    if item.frame == _FRAME_GLOBAL_RELATIVE_ALT:
        simple_item["Altitude"] = item.waypoint.altitude_m
        simple_item["AltitudeMode"] = _ALTITUDE_RELATIVE
        simple_item["AMSLAltAboveTerrain"] = None
    return simple_item


def _geofence(scenario: Scenario, route: Route, fence: Fence) -> dict[str, object]:
    """Return the shapes to stay within and to stay out of. The polygons' rings are not closed."""
    polygons = [
        {"inclusion": is_inclusion, "polygon": _lat_lon(scenario, ring[:-1]), "version": 1}
        for is_inclusion, rings in ((True, fence.inside), (False, fence.outside))
        for ring in rings
    ]
    circles = []
    if scenario.options.max_range is not None:
        (home,) = _lat_lon(scenario, route.points[:1])
        circle = {"center": home, "radius": scenario.options.max_range}
        circles.append({"inclusion": True, "circle": circle, "version": 1})
    return {"version": 2, "circles": circles, "polygons": polygons}


def waypoint_list(scenario: Scenario, route: Route) -> str:
    """Write a `.waypoints` file: MAVLink's plain text, whose first item is the home position."""
    items = _mission_items(scenario, route)
    home = _MissionItem(_NAV_WAYPOINT, _home(scenario, route, items), _FRAME_GLOBAL)
    lines = ["QGC WPL 110"]
    for index, (command, (lat, lon, altitude_m), frame) in enumerate([home, *items]):
        is_current = int(index == 0)
        parameters = (0, 0, 0, 0, f"{lat:.8f}", f"{lon:.8f}", f"{altitude_m:.2f}")
        autocontinue = 1
        fields = (index, is_current, frame, command, *parameters, autocontinue)
        lines.append("\t".join(map(str, fields)))
    return "\n".join(lines) + "\n"


def _mission_items(scenario: Scenario, route: Route) -> list[_MissionItem]:
    """Turn a route into commands, out and back."""
    base, *out = _above_home(scenario, route, route.points)
    *back, _ = _above_home(scenario, route, route.way_back)
    landing = [
        *(_MissionItem(_NAV_WAYPOINT, waypoint) for waypoint in back),
        _MissionItem(_NAV_LAND, base._replace(altitude_m=0.0)),
    ]
    return [
        _MissionItem(_NAV_TAKEOFF, out[0]),
        *(_MissionItem(_NAV_WAYPOINT, waypoint) for waypoint in out[1:]),
        _MissionItem(_NAV_LOITER_UNLIM, out[-1]),
        *(item for leg in landing for item in (_LAND_START, leg)),
    ]


def _above_home(scenario: Scenario, route: Route, points: np.ndarray) -> list[_Waypoint]:
    """Return points of a route in degrees, and in metres above its home."""
    # Rounded down to a centimetre, since a route may run right under a ceiling.
    above_home_m = np.floor((points[:, 2] - route.points[0, 2]) * 100 + 0.01) / 100
    # To ArduCopter, an altitude of exactly 0 means whatever altitude it has.
    above_home_m[above_home_m == 0] = -0.02
    return _waypoints(scenario, points, above_home_m)


def _home(scenario: Scenario, route: Route, items: list[_MissionItem]) -> _Waypoint:
    """Return the point of take-off, above sea level. The autopilot measures its own when armed."""
    altitude_m = 0.0 if scenario.above_ellipsoid else round(float(route.points[0, 2]), 2)
    return items[0].waypoint._replace(altitude_m=altitude_m)


def kml(scenario: Scenario, uav: PositionRow, route: Route | None) -> str:
    """Write a UAV's position as KML, with its base and route if it has one.

    Altitudes are above sea level where a DEM gives that, and otherwise above the viewer's ground.
    """
    lon, lat = uav["lon"], uav["lat"]
    if lon is None or lat is None:
        raise ValueError("KML needs a place on the Earth.")
    above_sea_m = None if scenario.above_ellipsoid else uav["altitude_m"]
    mode = "relativeToGround" if above_sea_m is None else "absolute"
    name = f"UAV {uav['uav_id']}"
    position = _Waypoint(lat, lon, uav["height_m"] if above_sea_m is None else above_sea_m)
    placemarks = [_placemark(f"{name}, {uav['height_m']:.0f} m above ground", [position], mode)]
    if route is not None:
        x, y, altitudes_m = route.points.T
        if above_sea_m is None:
            altitudes_m = altitudes_m - scenario.world.ground.altitude_m(x, y)
        waypoints = _waypoints(scenario, route.points, altitudes_m)
        placemarks.append(_placemark("Base", waypoints[:1], mode))
        placemarks.append(_placemark("Route", waypoints, mode))
    document = tag("Document", tag("name", name), *placemarks)
    root = tag("kml", document, xmlns="http://www.opengis.net/kml/2.2")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{root}\n'


def _placemark(name: str, waypoints: list[_Waypoint], altitude_mode: str) -> Markup:
    """Make a line through some waypoints, or a point with a line down to the ground from one."""
    is_point = len(waypoints) == 1
    coordinates = " ".join(f"{lon:.8f},{lat:.8f},{z:.2f}" for lat, lon, z in waypoints)
    geometry = tag(
        "Point" if is_point else "LineString",
        tag("extrude", int(is_point)),
        tag("altitudeMode", altitude_mode),
        tag("coordinates", coordinates),
    )
    return tag("Placemark", tag("name", name), geometry)


def _waypoints(scenario: Scenario, points: np.ndarray, altitudes_m: np.ndarray) -> list[_Waypoint]:
    """Return local points in degrees, with other altitudes of shape (points,)."""
    return [
        _Waypoint(lat, lon, altitude_m)
        for (lat, lon), altitude_m in zip(_lat_lon(scenario, points), altitudes_m.tolist())
    ]


def _lat_lon(scenario: Scenario, points: np.ndarray) -> list[tuple[float, float]]:
    """Transform rows that start with a local x and y."""
    lons, lats = scenario.frame.from_local(WGS84, points[:, 0], points[:, 1])
    return [
        (round(lat, _DECIMALS), round(lon, _DECIMALS))
        for lat, lon in zip(lats.tolist(), lons.tolist())
    ]
