"""Building the rows of the output layers from a plan's recount."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..airspace.endurance import airframes_needed, time_on_station_s
from ..airspace.violations import Violation, field_value
from ..flight.route import Route, base_of
from ..geometry.crs import WGS84
from ..network.cover_sets import weights_added
from ..network.coverage import covered_by_transmitter
from ..network.state import NetworkState
from ..network.transmitter import Transmitter
from ..options import Options
from ..progress import Progress
from ..scenario.scenario import Scenario
from .classes import QosClasses
from .recount import Recount
from .schema import (
    CoverageRow,
    LaunchFields,
    LinkRow,
    NetworkFields,
    PositionRow,
    RadioFields,
    RouteRow,
)

#: The value of `link_to` for a hop to a gateway. The ids of transmitters start at 1.
GATEWAY_ID = 0


def method_of(scenario: Scenario) -> str:
    """Return the name of the method that placed the new UAVs, or "given" if none did."""
    return scenario.options.method if scenario.given is None else "given"


def position_rows(
    scenario: Scenario,
    count: Recount,
    violations: Mapping[int, Sequence[Violation]],
    progress: Progress,
) -> list[PositionRow]:
    """Return the rows of `uav_positions`, in the order of the recount's transmitters."""
    ground = scenario.world.ground
    on_earth = scenario.frame.on_earth
    cells = count.state.transmitters
    local_x, local_y, _ = np.array([cell.position for cell in cells]).reshape(-1, 3).T
    x, y = scenario.input_map.from_local(local_x, local_y)
    lon, lat = scenario.frame.from_local(WGS84, local_x, local_y)
    added = _weight_added(scenario, count, progress)

    has_radio_fields = any(site.equipment is not None for site in scenario.existing)

    rows: list[PositionRow] = []
    for index, cell in enumerate(cells):
        uav = cell.position
        own_points = count.point_association.of(index)
        ground_m = float(ground.altitude_m(uav.x, uav.y)) if ground.has_altitudes else None
        rows.append(
            {
                "uav_id": cell.id,
                "lon": float(lon[index]) if on_earth else None,
                "lat": float(lat[index]) if on_earth else None,
                "height_m": float(uav.height_m),
                "ground_m": ground_m,
                "altitude_m": None if ground_m is None else ground_m + uav.height_m,
                "n_covered": int(count.user_association.of(index).sum()),
                "w_covered": count.total_weight(own_points),
                "margin_db": _least_margin_db(count, own_points),
                "method": "existing" if cell.existing else method_of(scenario),
                "w_added": added[index],
                "violation": field_value(violations.get(cell.id, [])),
                "x": float(x[index]),
                "y": float(y[index]),
                **_launch_fields(scenario, cell),
                **_network_fields(scenario, count.state, index),
                **(_radio_fields(cell) if has_radio_fields else RadioFields()),
            }
        )
    return rows


def _weight_added(scenario: Scenario, count: Recount, progress: Progress) -> list[float]:
    """Return each transmitter's marginal coverage: the weight that no earlier one covers."""
    weight = count.points.weight
    if count.state.covers:
        return weights_added(count.state.covers, weight)
    settled = ~count.point_association.covered  # no path to these need be traced again
    added = []
    for cell in count.state.transmitters:
        new = covered_by_transmitter(scenario.world, cell, count.points, progress, settled)
        settled[new] = True
        added.append(float(weight[new].sum()))
    return added


def _launch_fields(scenario: Scenario, cell: Transmitter) -> LaunchFields:
    if scenario.options.launch_from is None:
        return {}
    if cell.existing:
        return {"base_lon": None, "base_lat": None}
    base = base_of(scenario, cell.position) or 0j
    lon, lat = scenario.frame.from_local(WGS84, np.array([base.real]), np.array([base.imag]))
    return {"base_lon": float(lon[0]), "base_lat": float(lat[0])}


def _network_fields(scenario: Scenario, state: NetworkState, index: int) -> NetworkFields:
    fields = NetworkFields()
    if scenario.network.capacity is not None:
        fields["w_served"] = state.load[index]
    if scenario.network.channels is not None:
        fields["channel"] = state.transmitters[index].channel or None
    if scenario.network.backhaul is not None:
        fields["link_to"] = _next_hop_id(state, index)
    return fields


def _radio_fields(cell: Transmitter) -> RadioFields:
    """Return the fields from which a site's own radio is read again."""
    own = {} if cell.equipment is None else cell.equipment.fields
    return RadioFields(
        radio=own.get("radio"),
        tx_power_dbm=own.get("tx_power_dbm"),
        frequency_mhz=own.get("frequency_mhz"),
        gain_db=own.get("gain_db"),
    )


def _next_hop_id(state: NetworkState, index: int) -> int | None:
    """Return the id of the UAV that relays for a transmitter, `GATEWAY_ID`, or None."""
    hop = state.hops[index]
    if hop is None:
        return None
    if hop.to < 0:
        return GATEWAY_ID
    new_uavs = [cell for cell in state.transmitters if not cell.existing]
    return new_uavs[hop.to].id


def coverage_rows(scenario: Scenario, count: Recount, classes: QosClasses) -> list[CoverageRow]:
    """Return the rows of `uav_coverage`: each transmitter's classes, the widest first."""
    class_sizes = np.bincount(classes.of_user)
    class_of_point = classes.of_user
    if count.pieces is not None:
        class_of_point = classes.of_user[count.pieces.owner]

    rows = []
    for index, cell in enumerate(count.state.transmitters):
        own_users = np.flatnonzero(count.user_association.of(index))
        own_points = np.flatnonzero(count.point_association.of(index))
        world = scenario.world.with_radio(cell.radio)
        for class_index, name in enumerate(classes.names):
            required_db = classes.required_of(cell, class_index)
            class_points = own_points[class_of_point[own_points] == class_index]
            rows.append(
                CoverageRow(
                    uav_id=cell.id,
                    qos=name,
                    req_snr_db=required_db,
                    radius_m=float(world.radius_m(required_db, cell.position.height_m)),
                    n_users=int(class_sizes[class_index]),
                    n_covered=int((classes.of_user[own_users] == class_index).sum()),
                    margin_db=_least_margin_db(count, class_points),
                )
            )
    return rows


def _least_margin_db(count: Recount, points: np.ndarray) -> float | None:
    """Return the least margin at some points, given by mask or index, that have any weight."""
    margins_db = count.point_association.margin_db[points][count.points.weight[points] > 0]
    return float(margins_db.min()) if len(margins_db) else None


def link_rows(state: NetworkState) -> list[LinkRow]:
    """Return the rows of `uav_links`: the first hop of each UAV that reaches a gateway."""
    return [
        LinkRow(
            uav_id=cell.id,
            link_to=_next_hop_id(state, index),
            length_m=hop.length_m,
            clear_m=hop.clear_m,
        )
        for index, (cell, hop) in enumerate(zip(state.transmitters, state.hops))
        if hop is not None
    ]


def route_row(route: Route, options: Options) -> RouteRow:
    """Return a row of `uav_routes`."""
    straight = route.return_to_launch
    endurance = options.endurance
    return RouteRow(
        uav_id=route.uav_id,
        length_m=route.length_m,
        lowest_m=route.lowest_m,
        top_m=route.top_m,
        return_m=None if straight.is_obstructed else straight.altitude_m,
        over_m=straight.over_ceiling_m,
        stray_m=route.stray_m,
        time_s=route.time_s,
        station_s=None if endurance is None else time_on_station_s(endurance, route.time_s),
        airframes=None if endurance is None else airframes_needed(endurance, route.time_s),
    )
