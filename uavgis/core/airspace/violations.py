"""The limits that a UAV's position can break."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple


class Violation(NamedTuple):
    """A broken limit, for programs and for people."""

    #: As the output field `violation` holds it. Programs compare these, so they never change.
    value: str
    #: The words that follow "UAV 1 is".
    words: str


NO_FLY = Violation("in a --no-fly zone", "inside a no-fly zone")
CEILING = Violation("above a ceiling", "above a ceiling")
BEYOND_ALLOWED = Violation("outside --allowed-area", "outside the allowed area")
BEYOND_RANGE = Violation("beyond --max-range", "beyond its maximum range")
BEYOND_ENDURANCE = Violation("too far for --endurance", "too far from its base for its endurance")
NEAR_A_LIMIT = Violation("within --clearance of a limit", "too close to an airspace limit")
UNKNOWN_GROUND = Violation("over ground that --dem does not know", "over ground that the DEM lacks")
TOO_LOW = Violation("below --min-height", "below the minimum height")
TOO_HIGH = Violation("above --max-height", "above the maximum height")
CUT_OFF = Violation("cut off from every --gateway", "cut off from every gateway")


def too_close_to(uav_id: int) -> Violation:
    """Return the violation of the separation from another UAV or site."""
    return Violation(f"within --separation of UAV {uav_id}", f"too close to UAV {uav_id}")


def field_value(violations: Sequence[Violation]) -> str | None:
    """Return the value of the field `violation`, which is null if no limit is broken."""
    return ", ".join(violation.value for violation in violations) or None


def in_words(violations: Sequence[Violation]) -> str:
    """Return the words that follow "UAV 1 is", or nothing if no limit is broken.

    >>> in_words([NO_FLY, TOO_HIGH])
    'inside a no-fly zone, and above the maximum height'
    """
    *first, last = [violation.words for violation in violations] or [""]
    return f"{', '.join(first)}, and {last}" if first else last
