"""The ArduPilot parameters that one mission needs, as a file, with PX4's in its comments."""

from __future__ import annotations

import math
import textwrap
from typing import NamedTuple

from ..core.airspace.endurance import CLIMB_M_PER_S, DESCENT_M_PER_S
from ..core.flight.geofence import Fence
from ..core.flight.return_to_launch import FAR_OVER_CEILING_M
from ..core.flight.route import Route
from ..core.options import Options

#: The fence's ceiling is this far above the route and the return altitude; less on a short
#: tether, but always more than the fence's own margin.
_FENCE_HEADROOM_M = 15
_LEAST_HEADROOM_M = 3
# The bits of FENCE_TYPE.
_FENCE_CEILING, _FENCE_CIRCLE, _FENCE_UPLOADED = 1, 2, 4
# The values of FENCE_ACTION. SmartRTL retraces the path that was flown.
_SMART_RTL_OR_RTL, _SMART_RTL_OR_LAND = 3, 5
# The values of the failsafes' actions.
_LANDING_SEQUENCE, _LAND = 6, 1
#: FS_OPTIONS: go on with a landing, and ignore a lost ground station while the pilot flies.
_FAILSAFE_OPTIONS = 8 + 16
_CENTIMETRES = 100


class _Group(NamedTuple):
    """Some parameters, and the comment that stands above them."""

    comment: str
    values: dict[str, float]


def parameter_file(route: Route, options: Options, fence: Fence | None) -> str:
    """Write lines of NAME,VALUE, as Mission Planner and MAVProxy load them.

    Parameters
    ----------
    fence
        The geofence in the mission's file; None if its format holds none.
    """
    lines = _comment(
        f"ArduCopter 4.5 and 4.6 parameters for the mission of UAV {route.uav_id}. Load them "
        "before each flight, and check that none is reported as unknown."
    )
    groups = [
        _failsafes(route),
        _return_to_launch(route),
        _fence(route, options, fence),
        _speeds(options),
    ]
    for comment, values in groups:
        lines += ["#", *_comment(comment)]
        lines += [f"{name},{value:.10g}" for name, value in values.items()]
    comment, values = _px4(route, options)
    lines += ["#", *_comment(comment)]
    lines += [f"#   {name} {value:.10g}" for name, value in values.items()]
    return "\n".join(lines) + "\n"


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, width=90, initial_indent="# ", subsequent_indent="# ")


def _failsafes(route: Route) -> _Group:
    way_back_minutes = math.ceil(route.back_s / 60)
    return _Group(
        "A lost radio, a lost ground station and a low battery fly the landing sequence, back "
        "along the route. A critical battery lands where it is. Set BATT_LOW_MAH or "
        "BATT_LOW_VOLT for your battery, or that failsafe never fires. It must leave "
        f"{way_back_minutes} min for the way back, and your reserve.",
        {
            "FS_THR_ENABLE": _LANDING_SEQUENCE,
            "FS_GCS_ENABLE": _LANDING_SEQUENCE,
            "BATT_FS_LOW_ACT": _LANDING_SEQUENCE,
            "BATT_FS_CRT_ACT": _LAND,
            "FS_OPTIONS": _FAILSAFE_OPTIONS,
        },
    )


def _return_to_launch(route: Route) -> _Group:
    straight = route.return_to_launch
    faults = {
        "crosses closed airspace": straight.crosses_zone,
        "goes beyond the maximum range": straight.exceeds_range,
        f"passes up to {straight.over_ceiling_m:,.0f} m above a ceiling": (
            route.returns_higher_than_it_holds or straight.meets_terrain
        ),
    }
    comment = "Return-to-launch flies straight home. This is the altitude that clears the terrain"
    if any(faults.values()):
        comment += ", but there it " + " and ".join(fault for fault in faults if faults[fault])
    if straight.is_obstructed:
        comment += ". IT IS UNSAFE"
    return _Group(
        f"{comment}. To come home along the route, use the mode Auto RTL.",
        {"RTL_ALT": straight.altitude_m * _CENTIMETRES, "RTL_ALT_TYPE": 0, "RTL_CONE_SLOPE": 0},
    )


def _fence(route: Route, options: Options, fence: Fence | None) -> _Group:
    comment = "A breach of the fence retraces the path that was flown."
    kinds = _FENCE_CEILING
    values: dict[str, float] = {"FENCE_ALT_MAX": _fence_ceiling_m(route)}
    if options.max_range is not None:
        kinds += _FENCE_CIRCLE
        values["FENCE_RADIUS"] = options.max_range
    if fence is None:
        comment += " A .waypoints file holds no fence round zones: write a .plan for that."
    elif fence.vertices or options.max_range is not None:
        kinds += _FENCE_UPLOADED
        comment += " Upload the plan's fence with its mission."
    straight = route.return_to_launch
    may_return = not straight.is_obstructed and straight.over_ceiling_m < FAR_OVER_CEILING_M
    action = _SMART_RTL_OR_RTL if may_return else _SMART_RTL_OR_LAND
    switches = {"FENCE_ENABLE": 1, "FENCE_TYPE": kinds, "FENCE_ACTION": action}
    return _Group(comment, {**switches, **values})


def _fence_ceiling_m(route: Route) -> int:
    """Return the fence's height above home. It would lower a return altitude that was above it."""
    top_m = math.ceil(max(route.top_m, route.return_to_launch.altitude_m))
    within_range_m = min(top_m + _FENCE_HEADROOM_M, route.range_m)
    return max(math.floor(within_range_m), top_m + _LEAST_HEADROOM_M)


def _speeds(options: Options) -> _Group:
    return _Group(
        "The speeds with which the flight was timed, and how far a corner may be cut.",
        {
            "WPNAV_SPEED": round(options.speed * _CENTIMETRES),
            "WPNAV_SPEED_UP": CLIMB_M_PER_S * _CENTIMETRES,
            "WPNAV_SPEED_DN": DESCENT_M_PER_S * _CENTIMETRES,
            "WPNAV_RADIUS": 2 * _CENTIMETRES,
        },
    )


def _px4(route: Route, options: Options) -> _Group:
    return _Group(
        "For PX4, set these instead. They come from its manual, and have not been flown. Its "
        "return follows the mission forwards: from the way out, on to the position and then home.",
        {
            "RTL_TYPE": 2,
            "NAV_RCL_ACT": 2,
            "NAV_DLL_ACT": 2,
            "COM_LOW_BAT_ACT": 3,
            "COM_FAIL_ACT_T": 0,
            "GF_ACTION": 3,
            "GF_MAX_VER_DIST": _fence_ceiling_m(route),
            "GF_MAX_HOR_DIST": options.max_range or 0,
            "RTL_RETURN_ALT": route.return_to_launch.altitude_m,
            "MPC_XY_CRUISE": options.speed,
            "MPC_Z_V_AUTO_UP": CLIMB_M_PER_S,
            "MPC_Z_V_AUTO_DN": DESCENT_M_PER_S,
        },
    )
