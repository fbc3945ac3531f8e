"""Building a plan's summary and its users' optional columns from the recount."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..airspace.violations import Violation
from ..bound_check import SUMMATION_ERROR
from ..optimise.placement import Placement
from ..options import SEARCH_ONLY
from ..options.table import AREA_TYPES
from ..progress import Progress
from ..radio.shadowing import Shadowing
from ..scenario.scenario import Scenario
from .area_types import area_type_figures
from .assumptions import assumptions
from .classes import QosClasses
from .link_budget import class_budgets
from .output_tables import FORMAT_VERSION
from .plan_warnings import INVALID_BOUND
from .proof import Proof, checked_proof, most_servable, reaches_target, status_of
from .recount import Recount
from .rows import coverage_rows, link_rows, method_of, position_rows
from .schema import OptionalFigures, Summary, Target
from .zones import zone_figures

_ZONE_OPTIONS = ("no_fly", "allowed_area", "ceilings")


def summarise(
    scenario: Scenario,
    placement: Placement,
    count: Recount,
    classes: QosClasses,
    violations: Mapping[int, Sequence[Violation]],
    progress: Progress,
) -> Summary:
    """Work out a plan's figures, with no routes yet and no warning but that of a failed proof."""
    users = scenario.users
    weight = float(users.weight.sum())
    served = _snapped(count.total_weight(count.state.served), weight)
    if placement.bound is not None:
        served = _snapped(served, most_servable(scenario, placement))
    proof = checked_proof(scenario, placement, served)
    covered = _snapped(count.total_weight(count.point_association.covered), weight)
    summary: Summary = {
        "format_version": FORMAT_VERSION,
        "method": method_of(scenario),
        "status": status_of(scenario, placement, proof, served),
        "crs": scenario.crs.name,
        "n_users": len(users),
        "n_skipped": len(scenario.demand.used) - len(users),
        "n_covered": int(count.user_association.covered.sum()),
        "weight": weight,
        "w_covered": covered,
        "upper_bound": proof.bound,
        "target": _target(scenario, proof, served),
        "uavs": position_rows(scenario, count, violations, progress),
        "classes": coverage_rows(scenario, count, classes),
        **_optional_figures(scenario, count, classes, served),
        **area_type_figures(scenario, count, covered, progress),
        "settings": _settings(scenario),
        "assumptions": assumptions(scenario, classes, len(count.state.transmitters)),
        "warnings": [INVALID_BOUND] if proof.failed else [],
        "solve_seconds": placement.seconds,
    }
    if scenario.network.backhaul is not None:
        summary["links"] = link_rows(count.state)
    return summary


def optional_user_columns(scenario: Scenario, count: Recount) -> dict[str, np.ndarray]:
    """Return the fields of `uav_users` that come only with some options, each of shape (users,)."""
    shadowing = scenario.link_budget.shadowing
    columns = {}
    if scenario.has_outlines:
        columns["share"] = count.mean_by_user(count.point_association.covered)
    if shadowing is not None:
        columns["p_covered"] = count.mean_by_user(_coverage_probability(shadowing, count))
    if scenario.network.capacity is not None:
        columns["served"] = count.mean_by_user(count.state.served)
    if scenario.network.channels is not None:
        columns["sinr_db"] = count.user_association.sinr_db
    if scenario.options.radio_profile is not None:
        columns["rx_dbm"] = _received_dbm(count)
    if scenario.area_types is not None:
        columns["area_type"] = np.array(AREA_TYPES, object)[scenario.area_types.of_user]
    return columns


def _received_dbm(count: Recount) -> np.ndarray:
    """Return the power that each user receives from its best server, or NaN."""
    association = count.user_association
    # With no transmitter every server index is 0, and every SNR is NaN.
    noise_dbm = np.array([cell.radio.noise_dbm for cell in count.state.transmitters] or [0.0])
    return association.snr_db + noise_dbm[association.server]


def _snapped(total: float, limit: float) -> float:
    """Return the limit in place of a sum that differs from it only by rounding."""
    return limit if abs(total - limit) <= SUMMATION_ERROR * limit else total


def _target(scenario: Scenario, proof: Proof, served: float) -> Target | None:
    percent = scenario.options.target_coverage
    if percent is None:
        return None
    reached = reaches_target(scenario, served)
    return Target(percent=percent, reached=reached, min_uavs=proof.min_uavs)


def _optional_figures(
    scenario: Scenario, count: Recount, classes: QosClasses, served: float
) -> OptionalFigures:
    shadowing = scenario.link_budget.shadowing
    figures = OptionalFigures()
    if shadowing is not None:
        figures["w_expected"] = count.total_weight(_coverage_probability(shadowing, count))
    if scenario.network.capacity is not None:
        figures["w_served"] = served
    if scenario.network.channels is not None:
        figures["w_clear"] = max(count.state.on_clear_channels, served)
    if scenario.link_budget.user_tx_power_dbm is not None:
        figures["link_budget"] = class_budgets(scenario, classes)
    if any(getattr(scenario.options, name) is not None for name in _ZONE_OPTIONS):
        figures["zones"] = zone_figures(scenario.zones)
    return figures


def _coverage_probability(shadowing: Shadowing, count: Recount) -> np.ndarray:
    """Return each point's probability of coverage by its best server, or 0 if it has none."""
    return np.nan_to_num(shadowing.coverage_probability(count.point_association.margin_db))


def _settings(scenario: Scenario) -> dict[str, Any]:
    """Return the options as JSON values, with what the run found for those that were left open."""
    settings = scenario.options.settings()
    if scenario.given is not None:
        settings = {name: value for name, value in settings.items() if name not in SEARCH_ONLY}
    shadowing = scenario.link_budget.shadowing
    return {
        **settings,
        "qos_field": scenario.demand.qos_field,
        "weight_field": scenario.demand.weight_field,
        "noise_dbm": scenario.world.radio.noise_dbm,
        "service": scenario.link_budget.default_service,
        "shadowing_db": None if shadowing is None else shadowing.shadowing_db,
        "user_height": scenario.world.user_height_m,
    }
