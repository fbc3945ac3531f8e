"""Warnings about a finished plan: what a planner should know before flying it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..airspace.violations import CUT_OFF, Violation, in_words
from ..geometry.scale_factor import MAX_SCALE_FACTOR
from ..messages import joined, listing, message
from ..network.association import Association
from ..optimise.highs import has_highs
from ..optimise.placement import Placement
from ..options.radio_file import is_built_in
from ..options.stored import StoredSettings
from ..radio.pathloss.base import OperatingRange, in_hata_band
from ..radio.pathloss.hata import Hata
from ..scenario.scenario import Scenario
from ..terrain.diffraction import radio_horizon_m
from .schema import PositionRow, Summary
from .shortfall import nobody_covered, shortfall_warnings
from .zones import closed_base_warnings

USUAL_CEILING_M = 120.0
INVALID_BOUND = (
    "The search's upper bound failed a check, which is a bug in uavgis. The coverage was counted "
    "separately and holds, but a better plan may exist. Please report it, with the inputs."
)
_HIGHEST_FLIGHT_M = 50_000.0
_ADVISED_CLEARANCE_M = 10.0
#: Dry land is seldom deeper below sea level than this.
_DEEPEST_LAND_M = 10.0
#: About the most people that one cell carries, by the first word of a built-in radio's name.
#: These are assumptions. The first is the press's figure for a tethered LTE cell.
_TYPICAL_CAPACITY = {"lte": 2000, "nr": 2000, "wifi": 250, "lora": 10_000}


def plan_warnings(
    scenario: Scenario,
    placement: Placement,
    association: Association,
    violations: Mapping[int, Sequence[Violation]],
    summary: Summary,
) -> list[str]:
    """Collect the warnings about a plan's flight, its network, its search and its model.

    Parameters
    ----------
    association
        Of the points at which demand was counted.
    violations
        The limits that each new UAV breaks, by its id.
    """
    sites = summary["uavs"][: len(scenario.existing)]
    uavs = summary["uavs"][len(scenario.existing) :]
    warnings = [
        *_above_legal_ceiling(uavs, scenario.world.max_height_m),
        *_implausible_site_height(sites),
        *_ground_below_sea_level(scenario, uavs),
        *(
            f"UAV {number} is {in_words(broken)}."
            for number, broken in violations.items()
            if broken
        ),
        *_little_clearance(scenario, placement, uavs),
        *_implausible_load(scenario, uavs),
        *_no_capacity_solver(scenario),
        *_search_cut_short(scenario, placement, summary),
        *_first_choice_unflyable(placement, summary),
        *closed_base_warnings(scenario),
    ]
    is_any_cut_off = any(CUT_OFF in broken for broken in violations.values())
    if scenario.given is None:
        warnings += shortfall_warnings(scenario, placement, summary)
    elif not association.covered.any() and not is_any_cut_off:
        warnings.append(nobody_covered(scenario, scenario.given))
    return [
        *warnings,
        *_validity_warnings(scenario, association, summary),
        *_sites_beyond_hata(scenario),
        *_beyond_radio_horizon(scenario, association, summary),
        *_radio_caution(scenario),
        *_unreliable_geometry(scenario, placement, uavs),
    ]


def changed_settings(scenario: Scenario, current: StoredSettings) -> list[str]:
    """Warn if an earlier plan's positions are evaluated under other settings than its own."""
    if scenario.planned_with is None:
        return []
    heights_m = [uav.position.height_m for uav in scenario.given or []]
    changes = scenario.planned_with.differences(current, heights_m)
    if not changes:
        return []
    warning = message(
        "These positions were planned with other settings: {changes}.",
        changes=joined("; ", changes),
    )
    if scenario.options.like is None:
        warning += message(" To use that plan's settings, give it as {--like}.")
    return [warning]


def _above_legal_ceiling(uavs: list[PositionRow], max_height_m: float) -> list[str]:
    highest_m = max((uav["height_m"] for uav in uavs), default=0.0)
    if highest_m <= USUAL_CEILING_M + 1e-6:
        return []
    warning = (
        f"A height of {highest_m:,.0f} m is above the usual legal ceiling (EU 120 m, US 400 ft)."
    )
    if max_height_m > USUAL_CEILING_M:  # otherwise a given position is already flagged
        warning += message(" Unless you are cleared for it, set {--max-height 120}.")
    return [warning]


def _implausible_site_height(sites: list[PositionRow]) -> list[str]:
    for site in sites:
        if site["height_m"] > _HIGHEST_FLIGHT_M:
            return [
                f"Existing site {site['uav_id']} is {site['height_m']:,.0f} m high, higher than "
                "anything flies. Check that its height_m is in metres, and is not a nodata value."
            ]
    return []


def _ground_below_sea_level(scenario: Scenario, uavs: list[PositionRow]) -> list[str]:
    """Warn of each UAV whose height may be measured from a seabed."""
    if scenario.above_ellipsoid:  # sea level is then unknown
        return []
    warnings = []
    for uav in uavs:
        depth_m = -(uav["ground_m"] or 0.0)
        if depth_m > min(_DEEPEST_LAND_M, uav["height_m"] / 2):
            warnings.append(
                f"The ground under UAV {uav['uav_id']} is {depth_m:,.0f} m below sea level. If the "
                "DEM holds sea depths, the UAV's height is measured from the seabed: set the sea "
                "to 0 in the DEM first."
            )
    return warnings


def _little_clearance(
    scenario: Scenario, placement: Placement, uavs: list[PositionRow]
) -> list[str]:
    """Warn of UAVs that keep within the airspace, but only just."""
    world = scenario.world
    clearances_m = {}
    for position, uav in zip(placement.positions, uavs):
        clearance_m = world.airspace.to_edge_m(*position, world.altitude_m(position))
        # A UAV that was planned with the advised clearance may lack a centimetre of it.
        if clearance_m < _ADVISED_CLEARANCE_M - 0.01 and not uav["violation"]:
            clearances_m[uav["uav_id"]] = clearance_m
    if not clearances_m:
        return []
    least_m = min(clearances_m.values())
    ids = listing(clearances_m, 20)
    return [
        message(
            "{subject} {distance} m from an airspace boundary or the maximum range, which a gust "
            "or a position error can cross. Give {--clearance 10} or more.",
            subject=f"UAV {ids} is" if len(clearances_m) == 1 else f"UAVs {ids} are as little as",
            distance=f"{least_m:.2f}" if least_m < 1 else f"{least_m:.1f}",
        )
    ]


def _implausible_load(scenario: Scenario, uavs: list[PositionRow]) -> list[str]:
    """Warn if no capacity is set, and a UAV covers more people than such a cell can carry."""
    radio = scenario.options.radio
    if scenario.network.capacity is not None or not is_built_in(radio):
        return []
    technology = str(radio).strip().lower().partition("-")[0]
    typical = _TYPICAL_CAPACITY.get(technology, math.inf)
    heaviest = max((uav["w_covered"] for uav in uavs), default=0.0)
    if heaviest <= typical:
        return []
    return [
        message(
            "A UAV would have to carry up to {heaviest:,.0f} people, but such a cell carries about "
            "{typical:,}. Give {--capacity} to plan for that.",
            heaviest=heaviest,
            typical=typical,
        )
    ]


def _no_capacity_solver(scenario: Scenario) -> list[str]:
    if scenario.network.capacity is None or scenario.given is not None or has_highs():
        return []
    return [
        "Without scipy 1.9 or later, a plan with a capacity is found by local search alone. It is "
        "valid, but may serve a few percent fewer, and its upper bound is looser."
    ]


def _search_cut_short(scenario: Scenario, placement: Placement, summary: Summary) -> list[str]:
    if summary["status"] != "time_limit":
        return []
    if placement.stopped:
        return ["The search was stopped. This is the best plan that it had found."]
    limit_s = scenario.options.time_limit
    cause = "The search reached its time limit"
    if placement.seconds < limit_s:
        cause = "A stage of the search used up its share of the time limit"
    return [
        message(
            "{cause} of {seconds:g} s. This is the best plan that was found, and another run may "
            "give another. To search for longer, raise {--time-limit}.",
            cause=cause,
            seconds=limit_s,
        )
    ]


def _first_choice_unflyable(placement: Placement, summary: Summary) -> list[str]:
    """Warn if the want of a route left the plan unflyable, or may have cost it some users."""
    if placement.unflyable:
        warning = message(
            "This plan cannot be flown, and no other position with a route was found: {why}.",
            why=placement.unflyable,
        )
        if placement.expired and not placement.stopped and summary["status"] != "time_limit":
            warning += message(" The search ran out of time, so try a greater {--time-limit}.")
        return [warning]
    if not placement.moved_because or summary["status"] in ("optimal", "within_gap"):
        return []
    return [
        message(
            "This is the best plan found that can be flown. In the search's first choice, {why}. "
            "The upper bound counts such positions too.",
            why=placement.moved_because,
        )
    ]


def _footprint_edges(summary: Summary, cells: list[PositionRow]) -> list[tuple[float, float]]:
    """Return the radius of each footprint of some transmitters, with its transmitter's height."""
    height_of = {cell["uav_id"]: cell["height_m"] for cell in cells}
    rows = [row for row in summary["classes"] if row["uav_id"] in height_of]
    return [(row["radius_m"], height_of[row["uav_id"]]) for row in rows]


def _validity_warnings(scenario: Scenario, association: Association, summary: Summary) -> list[str]:
    """Check the UAVs' path loss model, and any other that a site has, over their own links."""
    uav_model = scenario.world.radio.path_loss
    of_cell = [site.radio.path_loss for site in scenario.existing]
    of_cell += [uav_model] * (len(summary["uavs"]) - len(of_cell))
    models = {type(model): model for model in [*of_cell, uav_model]}  # the last of each kind
    warnings = []
    for kind, model in models.items():
        cells = [index for index, own in enumerate(of_cell) if type(own) is kind]
        warnings += model.validity_warnings(_operating_range(cells, association, summary))
    return warnings


def _operating_range(
    cells: list[int], association: Association, summary: Summary
) -> OperatingRange:
    """Return the heights and the distance of the links of some transmitters, by their indices."""
    if not cells:  # only the frequency and the like are left to check
        return OperatingRange(USUAL_CEILING_M, USUAL_CEILING_M, 0.0, USUAL_CEILING_M)
    rows = summary["uavs"]
    paths = _footprint_edges(summary, [rows[index] for index in cells])
    served = association.covered & np.isin(association.server, cells)
    if served.any():  # downhill, a user may be covered beyond any level radius
        farthest = np.where(served, association.distance_m, 0).argmax()
        paths.append(
            (association.distance_m[farthest], rows[association.server[farthest]]["height_m"])
        )
    distance_m, height_m = max(paths)
    heights_m = [rows[index]["height_m"] for index in cells]
    return OperatingRange(min(heights_m), max(heights_m), distance_m, height_m)


def _sites_beyond_hata(scenario: Scenario) -> list[str]:
    """Warn of sites whose own frequency takes Hata's model out of its band."""
    uav_mhz = scenario.world.radio.path_loss.frequency_mhz
    models = (site.radio.path_loss for site in scenario.existing)
    in_use_mhz = {model.frequency_mhz for model in models if isinstance(model, Hata)} - {uav_mhz}
    beyond = [f"{mhz:,g}" for mhz in sorted(in_use_mhz) if not in_hata_band(mhz)]
    if not beyond:
        return []
    return [
        f"The hata model is valid from 150 to 2,000 MHz, and was extrapolated for existing sites "
        f"at {listing(beyond)} MHz. For another model, give them a field named radio."
    ]


def _beyond_radio_horizon(
    scenario: Scenario, association: Association, summary: Summary
) -> list[str]:
    rows = summary["uavs"]
    edges = _footprint_edges(summary, rows)
    if not scenario.world.ground.obstructs:  # open country reaches beyond the listed radius
        covered = association.covered
        farthest_m = np.zeros(len(rows))
        np.maximum.at(farthest_m, association.server[covered], association.distance_m[covered])
        edges += zip(farthest_m.tolist(), (row["height_m"] for row in rows))
    for radius_m, height_m in edges:
        horizon_m = radio_horizon_m(height_m) + radio_horizon_m(scenario.world.user_height_m)
        if radius_m > horizon_m:
            return [
                f"A coverage radius of {radius_m / 1000:,.1f} km passes the radio horizon, which "
                f"is {horizon_m / 1000:,.1f} km from that height. Do not count on it: check the "
                "required SNRs and the link budget."
            ]
    return []


def _radio_caution(scenario: Scenario) -> list[str]:
    """Pass on a radio file's caution about its path loss model, unless that was overridden."""
    profile = scenario.options.radio_profile
    is_overridden = any(name in scenario.options.given for name in ("model", "log_distance"))
    if profile is None or not profile.caution or is_overridden:
        return []
    return [f"{profile.name} says: {profile.caution}"]


def _unreliable_geometry(
    scenario: Scenario, placement: Placement, uavs: list[PositionRow]
) -> list[str]:
    """Warn of UAVs over a void in the DEM, or where the local frame is badly distorted."""
    world = scenario.world
    x, y, _ = np.array(placement.positions).reshape(-1, 3).T
    warnings = []
    over_voids = [
        uav["uav_id"] for uav, known in zip(uavs, world.ground.is_known(x, y)) if not known
    ]
    if over_voids:
        warnings.append(
            f"The DEM has no height under UAV {listing(over_voids)}, so the altitudes there are "
            "estimates, which err on the low side."
        )
    if (world.scale_factor.at(x, y) >= MAX_SCALE_FACTOR).any():
        warnings.append(
            message(
                "A UAV is nearly on the opposite side of the Earth from most users, where "
                "distances are overstated. For true figures there, plan one region at a time: "
                "set {--bbox}."
            )
        )
    return warnings
