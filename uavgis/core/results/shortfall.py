"""Explaining why a plan has fewer UAVs, or covers fewer users, than was asked."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..bound_check import SUMMATION_ERROR
from ..errors import NoPositionError
from ..messages import counted, joined, message, option_name
from ..network.transmitter import Transmitter
from ..optimise.placement import Placement
from ..options import MAX_UAVS
from ..scenario.scenario import Scenario
from .proof import bound_for_all_allowed
from .schema import Summary, served_weight
from .zones import closed_sky_warnings, why_zones_allow_nothing

#: A position this far from every user was probably typed with its coordinates swapped.
_SUSPICIOUS_DISTANCE_M = 10_000.0
#: The options that restrict where a UAV may be, and what a sentence calls each.
_POSITION_LIMITS = {
    "no_fly": "the no-fly zones",
    "allowed_area": "the allowed area",
    "ceilings": "the ceilings",
    "launch_from": "the launch sites",
    "max_range": "the maximum range",
    "endurance": "the endurance",
    "backhaul_range": "the backhaul range",
}
_NONE_FOUND = "no further position was found that adds anyone"
_HILLS = " Hills may be in the way."


def shortfall_warnings(scenario: Scenario, placement: Placement, summary: Summary) -> list[str]:
    """Warn if a search missed its target or its number of UAVs, or if zones kept it from many.

    Raises
    ------
    NoPositionError
        If the limits on position let no UAV reach a user, and there is no existing site either.
    """
    return _fewer_than_asked(scenario, placement, summary) + closed_sky_warnings(
        scenario, placement.positions, summary
    )


def _fewer_than_asked(scenario: Scenario, placement: Placement, summary: Summary) -> list[str]:
    target = summary["target"]
    if target is not None and target["reached"]:
        return []
    placed = len(placement.positions)
    served = served_weight(summary)
    served_percent = 100 * served / summary["weight"]
    most = bound_for_all_allowed(scenario, placement, summary["upper_bound"])
    is_proven = most <= served * (1 + SUMMATION_ERROR)
    is_anyone_left = served_percent < 100 - 1e-9
    if not placed and is_anyone_left:
        return [_no_uav(scenario, placement, is_proven)]
    reason = "another would add nobody" if is_proven else _why_no_more(placement)
    if scenario.network.channels and not (is_proven or placement.expired):
        reason += message(". If interference is the cause, raise {--channels}")
    if target is not None:
        return [_target_missed(scenario, placed, target["percent"], served_percent, reason)]

    wanted = scenario.options.uavs or 1
    if placed >= wanted:
        return []
    return [f"Placed {placed} of {counted(wanted, 'UAV')}: " + reason + "."]


def nobody_covered(scenario: Scenario, given: list[Transmitter]) -> str:
    """Explain why the UAVs that were given for evaluation cover nobody."""
    places = [(cell.position.x, cell.position.y) for cell in scenario.existing + given]
    reason = _signal_too_weak(scenario) or _nearest_user(scenario, places, "a UAV")
    return "Nobody is covered. " + reason


def _target_missed(
    scenario: Scenario, placed: int, target_percent: float, served_percent: float, reason: str
) -> str:
    """Say how near the plan gets. `reason` is why it has no more UAVs, if more are allowed."""
    if placed == (scenario.options.uavs or MAX_UAVS):
        reason = "no more UAVs are allowed"
        if placed < MAX_UAVS:
            reason += message(". To allow more, raise {--uavs}")
    return message(
        "The target of {target:g}% is not reached: with {uavs} the plan gets to {served:.1f}%, "
        "and {reason}.",
        target=target_percent,
        uavs=counted(placed, "UAV"),
        served=math.floor(served_percent * 10) / 10,  # rounded down, so as not to reach the target
        reason=reason,
    )


def _why_no_more(placement: Placement) -> str:
    """Say why the search added no UAV, where it is not proven that none would help."""
    if placement.expired:
        return "the search was stopped" if placement.stopped else "the search ran out of time"
    return f"{_NONE_FOUND} and has a route" if placement.moved_because else _NONE_FOUND


def _no_uav(scenario: Scenario, placement: Placement, is_proven: bool) -> str:
    """Say that no UAV is placed, and why. `is_proven` is whether none could add anyone."""
    if is_proven:
        finding = "Nobody else can be covered" if scenario.existing else "Nobody can be covered"
    else:
        finding = f"No position was found that {'adds' if scenario.existing else 'covers'} anyone"
    opening = f"{finding}, so no UAV is placed."
    reason = _why_no_uav(scenario, placement, is_proven)
    return joined(" ", [opening, reason]) if reason else opening


def _why_no_uav(scenario: Scenario, placement: Placement, is_proven: bool) -> str:
    """Find the likeliest reason why a search placed no UAV, and say what to do about it."""
    options = scenario.options
    world = scenario.world
    too_weak = _signal_too_weak(scenario)
    if too_weak:
        return too_weak
    if placement.expired and not is_proven:
        reason = message("The search ended before it found a position. Raise {--time-limit}.")
        return reason + _HILLS if world.ground.obstructs else reason

    strictest_db = scenario.users.threshold_db.max()
    if options.method == "lq" and not world.radius_m(
        strictest_db, world.best_height_m(strictest_db)
    ):
        return message(
            "The lq method treats everyone as needing {snr:.4g} dB, which no height gives. "
            "Use {--method exact}.",
            snr=strictest_db,
        )
    if scenario.existing and scenario.network and not is_proven:
        return ""  # users may well be in reach, of UAVs that would interfere or have no link
    limits = [name for name in _POSITION_LIMITS if getattr(options, name) is not None]
    if not limits:
        return message(
            "No {user} {is_} within reach{at_height}. Try {--method exact}, or a stronger radio.",
            user="other user" if scenario.existing else "user",
            is_="is" if is_proven else "was found",
            at_height=_at_method_height(scenario),
        )
    explanation = _ruled_out_by(scenario, limits, is_proven)
    if not scenario.existing:
        raise NoPositionError(explanation, scenario.warnings)
    return explanation


def _ruled_out_by(scenario: Scenario, limits: list[str], is_proven: bool) -> str:
    """Say that some limits on position, given by their options' names, leave no user in reach."""
    world = scenario.world
    zones = why_zones_allow_nothing(scenario)
    explanation = message(
        "No position allowed by {limits} {is_} within reach of {user}{at_height}{hills}.",
        is_="is" if is_proven else "was found",
        user="another user" if scenario.existing else "a user",
        limits=" and ".join(_POSITION_LIMITS[name] for name in limits),
        at_height=_at_method_height(scenario),
        hills=", with hills in the way" if world.ground.obstructs and not zones else "",
    )
    if zones and limits == ["no_fly"]:
        return joined(" ", [explanation, *zones])
    options = joined(", ", map(option_name, limits))
    check = message("Check {options} and the height limits.", options=options)
    explanation = joined(" ", [explanation, check, *zones])
    if scenario.options.clearance:
        explanation += message(
            " UAVs also keep a {--clearance} of {metres:g} m.", metres=scenario.options.clearance
        )
    if world.airspace.known_ground is not None:
        explanation += (
            " UAVs also stay where the DEM has heights: to fly over the sea, set it to 0 there."
        )
    if scenario.base is not None and not {"max_range", "endurance"}.isdisjoint(limits):
        explanation += " " + _nearest_user(scenario, [scenario.base], "the base")
    return explanation


def _at_method_height(scenario: Scenario) -> str:
    method = scenario.options.method
    return "" if method == "exact" else f" at the height that the {method} method chooses"


def _signal_too_weak(scenario: Scenario) -> str | None:
    """Say so if no user would be covered even straight below the lowest UAV."""
    world = scenario.world
    users = scenario.users
    given_heights_m = [uav.position.height_m for uav in scenario.given or []]
    height_m = min(given_heights_m, default=world.min_height_m)
    rise_m = max(height_m - world.user_height_m, 0.0)
    best_snr_db = max(float(radio.snr_db(0.0, rise_m)) for radio in world.radios)
    least_required_db = users.threshold_db[users.weight > 0].min()
    if best_snr_db >= least_required_db:
        return None
    return message(
        "Even straight below a UAV at {height:g} m the SNR is {snr:.1f} dB, and the lowest "
        "required SNR is {required:.4g} dB. Check the requirements, raise {--tx-power-dbm} or fly "
        "lower.",
        height=height_m,
        snr=best_snr_db,
        required=least_required_db,
    )


def _nearest_user(scenario: Scenario, places: Sequence[tuple[float, float]], name: str) -> str:
    """Say how far the nearest user is from some local points, which `name` describes."""
    users = scenario.users
    nearest_m = min(scenario.world.distance_m(x, y, users.x, users.y).min() for x, y in places)
    sentence = f"The nearest user is {nearest_m:,.0f} m from {name}."
    if nearest_m > _SUSPICIOUS_DISTANCE_M:
        first_coordinate = "longitude" if scenario.frame.on_earth else "x"
        return f"{sentence} Check that {first_coordinate} comes first."
    return sentence + _HILLS if scenario.world.ground.obstructs else sentence
