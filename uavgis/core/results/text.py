"""A plan in sentences that a planner can read aloud."""

from __future__ import annotations

from ..bound_check import SUMMATION_ERROR
from ..messages import aligned, counted
from .area_types import area_type_lines
from .formatting import amount, optimality_gap, percent
from .link_budget import budget_table, class_budgets
from .proof import size_of_bound
from .result import Result
from .schema import PositionRow, Target, served_weight
from .text_tables import class_table, noun, route_table, uav_table
from .zones import left_out_lines

MISSION_NOTE = (
    "Missions are for multirotors. Each holds at its position until you advance it, then comes "
    "back the same way and lands. The .param file beside a flight file sets its fence, and makes "
    "the failsafes come back that way too: load it first."
)


def describe(result: Result) -> str:
    """Return the whole summary, as the command line and the QGIS log show it."""
    opening = [
        headline(result),
        *(f"  {line}" for line in coordinates(result)),
        f"Covered: {coverage(result)}.",
        *area_type_lines(result.summary),
        *network_lines(result),
        *coverage_probability_lines(result),
    ]
    paragraphs = ["\n".join(opening)]
    if len(result.uavs) > 1 or (result.uavs and result.scenario.network):
        paragraphs.append(aligned(uav_table(result)))
    if result.uavs:
        paragraphs.append("\n".join([aligned(class_table(result)), *_required_snr_note(result)]))
    if result.mission.flown:
        paragraphs.append(f"{aligned(route_table(result))}\n{MISSION_NOTE}")
    closing = [verdict(result), *zone_lines(result), *result.summary["assumptions"]]
    return "\n\n".join([*paragraphs, "\n".join(closing)])


def _required_snr_note(result: Result) -> list[str]:
    """Say what the class table's required SNR holds beyond the SNR that the planner gave."""
    link_budget = result.scenario.link_budget
    included = []
    if link_budget.fade_margin_db:
        included.append(f"a fade margin of {link_budget.fade_margin_db:.1f} dB")
    if link_budget.user_tx_power_dbm is not None:
        included.append("what the uplink needs")
    return [f"  The required SNR includes {' and '.join(included)}."] if included else []


def headline(result: Result) -> str:
    """Say how many UAVs to fly, and for a single one how high."""
    uavs = [row for _, row in result.new_uavs]
    sites = len(result.scenario.existing)
    beside = f" beside {counted(sites, 'existing site')}" if sites else ""
    was_given = result.summary["status"] == "evaluated"
    if not uavs:
        return f"No UAV is placed{beside}."
    if len(uavs) > 1:
        return f"{len(uavs)} UAVs{beside}." if was_given else f"Fly {len(uavs)} UAVs{beside}."

    (uav,) = uavs
    subject = "One UAV" if was_given else "Fly one UAV"
    sentence = f"{subject}{beside} at {uav['height_m']:,.1f} m above ground"
    if uav["altitude_m"] is not None:
        sentence += f" ({uav['altitude_m']:,.1f} m above {vertical_datum(result)})"
    return sentence


def vertical_datum(result: Result) -> str:
    """Name the level from which the DEM's altitudes are measured."""
    return "the ellipsoid" if result.scenario.above_ellipsoid else "sea level"


def coordinates(result: Result) -> list[str]:
    """Continue the headline of a single UAV with where it flies. A fleet has a table instead."""
    if len(result.new_uavs) != 1:
        return []
    _, uav = result.new_uavs[0]
    phrases = []
    if result.scenario.frame.on_earth:
        phrases.append(f"over lon {uav['lon']:.6f}, lat {uav['lat']:.6f}")
    if not result.scenario.crs.geographic:
        phrases.append(f"at x {uav['x']:.2f}, y {uav['y']:.2f} ({result.summary['crs']})")
    if uav.get("base_lon") is not None:
        phrases.append(f"from {_launch_site(uav, result.scenario.frame.on_earth)}")
    return phrases


def _launch_site(uav: PositionRow, on_earth: bool) -> str:
    if on_earth:
        return f"lon {uav['base_lon']:.6f}, lat {uav['base_lat']:.6f}"
    return f"x {uav['base_lon']:.2f}, y {uav['base_lat']:.2f}"


def coverage(result: Result) -> str:
    """Say how much is covered, as in "37 of 99 users (37.4%)"."""
    summary = result.summary
    users = f"{summary['n_covered']:,} of {counted(summary['n_users'], 'user')}"
    weight = f"{amount(summary['w_covered'])} of {amount(summary['weight'])}"
    share = percent(summary["w_covered"], summary["weight"])
    weight_field = result.scenario.demand.weight_field
    if result.scenario.areas is not None:
        return f"{weight} {noun(result)} ({share}), counted by area"
    if weight_field is None:
        return f"{users} ({share})"
    return f"{weight} {weight_field} ({share}), in {users}"


def network_lines(result: Result) -> list[str]:
    """Say what capacity and interference cost, where they are counted."""
    summary = result.summary
    weight = summary["weight"]
    covered = summary["w_covered"]
    served = served_weight(summary)
    lines = []
    if "w_served" in summary:
        lines.append(
            f"Served: {amount(served)} ({percent(served, weight)}). "
            f"Covered but over capacity: {amount(max(covered - served, 0))}. "
            f"Not covered: {amount(weight - covered)}."
        )
    if "w_clear" in summary:
        lost = summary["w_clear"] - served
        if lost > SUMMATION_ERROR * weight:
            lines.append(
                f"Lost to interference: {amount(lost)}. Without it these UAVs would serve "
                f"{amount(summary['w_clear'])}."
            )
        else:
            lines.append("Nobody is lost to interference.")
    return lines


def coverage_probability_lines(result: Result) -> list[str]:
    """Give the coverage probability and the expected coverage, if shadowing is counted."""
    shadowing = result.scenario.link_budget.shadowing
    if shadowing is None:
        return []
    expected = result.summary["w_expected"]
    return [
        f"Coverage probability: at least {shadowing.percent:g}% for each covered user. "
        f"Expected coverage: {amount(expected)} ({percent(expected, result.summary['weight'])})."
    ]


def verdict(result: Result) -> str:
    """Say what is proven, and what is not. A coverage target that is reached adds a first line."""
    summary = result.summary
    if summary["status"] == "evaluated":
        return "Evaluated as given; no search was made."
    bound = summary["upper_bound"]
    if bound is None and summary["method"] == "exact":
        return "Not proven best: the upper bound failed a check."
    if bound is None:
        return (
            f"Not proven best: the {summary['method']} method sets the height by a rule. The exact "
            "method gives a proof."
        )
    target = summary["target"]
    placed = len(result.new_uavs)
    is_reached = target is not None and target["reached"]
    if target is not None and not placed:  # the bound is then that of the existing sites alone
        if is_reached:
            return f"The {target['percent']:g}% target is reached with no UAV."
        if summary["status"] != "optimal":
            return "Not proven best: a UAV might add someone."
    sentences = _optimality(result, bound)
    if target is not None and is_reached:
        sentences = f"{_target_reached(target, placed)}\n{sentences}"
    if result.scenario.areas is not None:
        bounds = "These bounds are" if is_reached else "That bound is"
        sentences += f" {bounds} statistical, since the areas are sampled."
    return sentences


def _optimality(result: Result, bound: float) -> str:
    """Compare a plan with its upper bound."""
    summary, scenario = result.summary, result.scenario
    served = served_weight(summary)
    size = size_of_bound(scenario, len(result.new_uavs))
    alternative = "position" if size <= 1 else f"fleet of {size}"
    none_does = f"no allowed {alternative} {'serves' if 'w_served' in summary else 'covers'} more"
    is_short = summary["target"] is not None and not summary["target"]["reached"]
    is_unproven = summary["status"] in ("heuristic", "time_limit")
    if is_short and is_unproven and size < scenario.options.max_uavs:
        return f"Not proven best: {none_does} than {amount(bound)}, but more UAVs might."
    if bound == served:
        claim = "Proven best" if scenario.areas is None else "Best by this count"
        return f"{claim}: {none_does}."
    claim = (
        f"Within {optimality_gap(served, bound)} of the optimum" if served else "Not proven best"
    )
    return f"{claim}: {none_does} than {amount(bound)}."


def _target_reached(target: Target, placed: int) -> str:
    reached = f"The {target['percent']:g}% target is reached"
    if target["min_uavs"] < placed:
        return f"{reached}; it takes at least {counted(target['min_uavs'], 'UAV')}."
    return f"{reached}; fewer UAVs cannot reach it."


def zone_lines(result: Result) -> list[str]:
    """Say how many airspace zones were read and left out, if any file of them was given."""
    counts = result.summary.get("zones")
    if counts is None:
        return []
    line = f"Zones: {counts['read']:,} read, {counts['near']:,} near the users."
    if counts["passed_over"]:
        line += f" Points and lines skipped: {counts['passed_over']:,}."
    return [line, *left_out_lines(result.scenario.zones)]


def budget(result: Result) -> str:
    """Lay out the link budget of each class, the strictest first."""
    budgets = class_budgets(result.scenario, result.classes)
    return "\n\n".join(aligned(budget_table(one)) for one in reversed(budgets))


def routes_in_words(result: Result) -> list[str]:
    """Tell the pilot the length and the time of each route."""
    lines = []
    for route in result.summary["routes"]:
        line = (
            f"UAV {route['uav_id']} flies {route['length_m']:,.0f} m each way, and takes "
            f"{route['time_s'] / 60:.1f} minutes out and back."
        )
        if route["station_s"] is not None:
            line += (
                f" That leaves {route['station_s'] / 60:.1f} minutes on station, and "
                f"{route['airframes']} airframes hold it without a break."
            )
        lines.append(line)
    return [*lines, MISSION_NOTE] if lines else []
