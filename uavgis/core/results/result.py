"""A finished plan, from which every output is made."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..airspace.violations import Violation
from ..flight.route import Routes
from ..flight.route_warnings import long_flights, with_warnings
from ..flight.routing import find_routes
from ..geometry.shapes import Polygon, Position
from ..messages import message
from ..network.association import Association
from ..network.transmitter import Transmitter
from ..optimise.placement import Placement
from ..options.stored import StoredSettings
from ..options.wording import Wording
from ..progress import Progress
from ..scenario.scenario import Scenario
from .classes import QosClasses, classify
from .output_tables import MORE_POSITION_FIELDS, MORE_USER_FIELDS, POSITION_FIELDS, USER_FIELDS
from .plan_warnings import changed_settings, plan_warnings
from .recount import Recount
from .rows import route_row
from .schema import PositionRow, Summary
from .summary import optional_user_columns, summarise
from .violations import find_violations


class Notices(NamedTuple):
    """A plan's messages with their references to options intact, whichever front end made it."""

    #: All but those about the routes.
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...]
    route_warnings: tuple[str, ...]
    #: The id of each UAV that has no route, in order, and the reason.
    refused_routes: tuple[tuple[int, str], ...]


@dataclass(frozen=True)
class Result:
    """A scenario, the transmitters that answer it, and every figure about them."""

    scenario: Scenario
    count: Recount
    classes: QosClasses
    #: The object that `--json` prints.
    summary: Summary
    #: The fields of `uav_users` that come only with some options, each of shape (users,).
    optional_columns: dict[str, np.ndarray]
    stored: StoredSettings
    #: The limits that each new UAV breaks, by its id.
    violations: dict[int, list[Violation]]
    #: The routes, if the summary has them. Otherwise it is empty.
    mission: Routes
    notices: Notices
    #: The cache of `footprints`, by transmitter and class, since tracing over hills is slow.
    footprint_cache: dict[tuple[Transmitter, int], list[Polygon]] = field(default_factory=dict)

    @property
    def association(self) -> Association:
        """Each user's best server."""
        return self.count.user_association

    @property
    def transmitters(self) -> list[Transmitter]:
        """The existing sites and then the UAVs, in the order of `summary["uavs"]`.

        Their ids may have gaps after an edit, so an id says nothing about an index.
        """
        return self.count.state.transmitters

    @property
    def uavs(self) -> list[Position]:
        """The positions of all the transmitters."""
        return [cell.position for cell in self.transmitters]

    @property
    def new_uavs(self) -> list[tuple[Position, PositionRow]]:
        """The UAVs to be flown, with their rows."""
        return list(zip(self.uavs, self.summary["uavs"]))[len(self.scenario.existing) :]

    @property
    def position_fields(self) -> dict[str, type]:
        """The fields of `uav_positions`, with the optional ones that its rows have."""
        present = {name for row in self.summary["uavs"][:1] for name in row}
        optional = {name: kind for name, kind in MORE_POSITION_FIELDS.items() if name in present}
        return {**POSITION_FIELDS, **optional}

    @property
    def user_fields(self) -> dict[str, type]:
        """The fields that `uav_users` adds to the input's."""
        return {**USER_FIELDS, **{name: MORE_USER_FIELDS[name] for name in self.optional_columns}}

    def user_columns(self) -> dict[str, np.ndarray]:
        """Return the values of `user_fields` for every input row.

        Numbers are floats, with NaN for null. Text is in an array of objects, with None.
        """
        association = self.association
        # With no transmitter every server index is 0, and nobody is covered.
        ids = np.array([cell.id for cell in self.transmitters] or [0])
        of_users = {
            "covered": association.covered,
            "uav_id": np.where(association.covered, ids[association.server], np.nan),
            "rx_snr_db": association.snr_db,
            "margin_db": association.margin_db,
            "dist_m": association.distance_m,
            **self.optional_columns,
        }
        is_user = self.scenario.demand.used
        columns = {}
        for name, values in of_users.items():
            null = None if values.dtype == object else np.nan
            columns[name] = np.full(len(is_user), null)  # a skipped row stays null
            columns[name][is_user] = values
        return columns

    def routes(self, progress: Progress) -> Routes:
        """Return the mission's routes, or plan them now if none was asked for with the plan."""
        if "routes" in self.summary:
            return self.mission
        routes = find_routes(self.scenario, self.transmitters, self.violations, progress)
        return with_warnings(routes, self.scenario)

    def reword(self, wording: Wording) -> None:
        """Name options as one front end does, in the summary's messages and the mission's.

        The layers' values are the same in every front end, and `notices` stays as it is.
        """
        for lines in self.summary["warnings"], self.summary["assumptions"], self.mission.warnings:
            lines[:] = map(wording, lines)
        for uav_id, reason in self.mission.refused.items():
            self.mission.refused[uav_id] = wording(reason)


def tabulate(
    scenario: Scenario,
    uavs: list[Transmitter],
    placement: Placement,
    progress: Progress,
    routes: Routes | None = None,
) -> Result:
    """Recount a plan at its final positions, and work out all that is reported of it.

    Parameters
    ----------
    uavs
        The new UAVs, without the existing sites.
    placement
        What the search claims of them. No count of users is taken from it, only the bound.
    routes
        Their routes, if those have been found already.
    """
    count = Recount.of(scenario, scenario.existing + uavs, progress.part(0, 0.5))
    violations = find_violations(scenario.world, count.state)
    classes = classify(scenario.users, scenario.demand.requirements)
    summary = summarise(scenario, placement, count, classes, violations, progress.paused_at(0.5))
    stored = StoredSettings.of(scenario.options, summary["settings"], scenario.name)
    summary["warnings"] += [
        *changed_settings(scenario, stored),
        *scenario.warnings,
        *plan_warnings(scenario, placement, count.point_association, violations, summary),
    ]

    mission = Routes()
    if _reports_routes(scenario):
        if routes is None or any(violations.values()):
            step = progress.part(0.6, 1)
            routes = find_routes(scenario, count.state.transmitters, violations, step)
        mission = with_warnings(routes, scenario)
        summary["routes"] = [route_row(route, scenario.options) for route in mission.flown]
    elif routes is not None:
        summary["warnings"] += long_flights(routes.flown, scenario)
    if routes is not None and scenario.options.mission is None and not placement.unflyable:
        summary["warnings"] += _no_route_warnings(routes, violations)
    notices = _notices(summary, mission)
    summary["warnings"] += mission.warnings
    return Result(
        scenario=scenario,
        count=count,
        classes=classes,
        summary=summary,
        optional_columns=optional_user_columns(scenario, count),
        stored=stored,
        violations=violations,
        mission=mission,
        notices=notices,
    )


def _reports_routes(scenario: Scenario) -> bool:
    """Return whether a run has a base, and asks for a mission or says how the UAVs fly."""
    return scenario.has_base and not {"mission", "speed", "endurance"}.isdisjoint(
        scenario.options.given
    )


def _no_route_warnings(routes: Routes, violations: dict[int, list[Violation]]) -> list[str]:
    """Warn of UAVs with no route, where no mission will be refused and no violation says why."""
    return [
        message("There is no route for UAV {uav_id}: {reason}.", uav_id=uav_id, reason=reason)
        for uav_id, reason in sorted(routes.refused.items())
        if not violations[uav_id]
    ]


def _notices(summary: Summary, mission: Routes) -> Notices:
    return Notices(
        warnings=tuple(summary["warnings"]),
        assumptions=tuple(summary["assumptions"]),
        route_warnings=tuple(mission.warnings),
        refused_routes=tuple(sorted(mission.refused.items())),
    )
