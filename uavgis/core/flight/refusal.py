"""Why a UAV has no route: in words for the pilot, and as a cause that a search can avoid."""

from __future__ import annotations

from typing import NamedTuple, Union

import numpy as np

from ..terrain.ground import Ground
from .altimeter import Altimeter
from .corridor import Corridor


class BoxedIn(NamedTuple):
    """There would be a route, but for the other UAVs."""


class OverBase(NamedTuple):
    """The UAV hovers so low over a base that others cannot take off there."""

    base: complex


class NoRoomToHold(NamedTuple):
    """The altimeter's error could carry the UAV from its position to the ground or into a zone."""

    error_m: float


class Blocked(NamedTuple):
    """The terrain, the airspace or the maximum range is in the way."""

    #: How far a straight flight from the base gets, as x + iy.
    at: complex


class WrongLayer(NamedTuple):
    """The UAV gets under or over its position, but a zone lies between."""

    #: The heights above the ground that it does get to there.
    low_m: float
    high_m: float


class TooSlow(NamedTuple):
    """The quickest route that was found takes too much of the battery."""

    time_s: float
    limit_s: float


Cause = Union[BoxedIn, OverBase, NoRoomToHold, Blocked, WrongLayer, TooSlow]


class NoRouteError(Exception):
    """A UAV cannot be flown to its position. The message is a clause that says why."""

    def __init__(self, clause: str, cause: Cause | None = None) -> None:
        super().__init__(clause)
        #: None if no other position would help.
        self.cause = cause


def nearer_launch_site(
    exact: Corridor, altimeter: Altimeter, greatest_hold_error_m: float, ground: Ground
) -> str:
    """Say how near a launch site must be for the altimeter's error to fit; empty if none helps.

    An interval of width w holds an error of w/2 either way. So home must lie within
    w/2 ÷ `altimeter.error` of the interval's middle, for every point that is still to be flown.

    Parameters
    ----------
    exact
        The corridor that an altimeter with no error would have.
    """
    middle_m = np.append((exact.low_m + exact.high_m) / 2, exact.hover_m)
    room_m = np.append((exact.high_m - exact.low_m) / 2, greatest_hold_error_m)
    # These run backwards, from the position to the base.
    lowest_home_m = np.maximum.accumulate((middle_m - room_m / altimeter.error)[::-1])[1:]
    highest_home_m = np.minimum.accumulate((middle_m + room_m / altimeter.error)[::-1])[1:]
    points = exact.profile.points[-2:0:-1]
    ground_m = ground.altitude_m(points.real, points.imag)
    suits = (lowest_home_m <= ground_m) & (ground_m <= highest_home_m)
    first_unsuited = int(suits.argmin())
    if first_unsuited == 0:
        return ""

    along_m = exact.profile.along_m[-2:0:-1]
    within_m = along_m[0] - along_m[first_unsuited - 1]
    advice = f"its launch site must be within {np.floor(within_m):,.0f} m of its position"
    advice += " along this route"
    if lowest_home_m[-1] > highest_home_m[-1]:
        return advice
    higher_m = lowest_home_m[-1] - altimeter.home_m
    lower_m = altimeter.home_m - highest_home_m[-1]
    direction = "higher" if higher_m > lower_m else "lower"
    change_m = np.ceil(max(higher_m, lower_m))
    return f"{advice}, or on ground at least {change_m:,.0f} m {direction} than this base"
