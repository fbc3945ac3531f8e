"""The tables of a plan's summary and report, as rows of text."""

from __future__ import annotations

from itertools import accumulate

import numpy as np

from ..flight.route import Route
from ..messages import TextTable
from .formatting import amount, decibels, percent, value_range
from .result import Result
from .rows import GATEWAY_ID
from .schema import PositionRow

#: Each column's cells, by its heading.
_Columns = dict[str, list[str]]
_NO_VALUE = "-"


def noun(result: Result) -> str:
    """Name what the weight counts."""
    if result.scenario.demand.weight_field is not None:
        return "people"
    return "users" if result.scenario.areas is None else "areas"


def class_shares(result: Result) -> list[tuple[str, float, float]]:
    """Return each class's name, its covered weight and its whole weight, the strictest first."""
    weight = result.scenario.users.weight
    covered_share = result.optional_columns.get("share", result.association.covered)
    covered = np.bincount(result.classes.of_user, weight * covered_share).tolist()
    total = np.bincount(result.classes.of_user, weight).tolist()
    return list(zip(result.classes.names, covered, total))[::-1]


def uav_table(result: Result) -> TextTable:
    """Tabulate the transmitters, each with what it adds to those before it."""
    rows = result.summary["uavs"]
    running_totals = accumulate(row["w_added"] for row in rows)
    return _table(
        {
            "UAV": [_name(row) for row in rows],
            **_position_columns(result),
            "covers": [amount(row["w_covered"]) for row in rows],
            "adds": [f"+{amount(row['w_added'])}" for row in rows],
            "total": [percent(total, result.summary["weight"]) for total in running_totals],
            "margin (dB)": [_margin(row["margin_db"]) for row in rows],
            **_network_columns(result),
        }
    )


def _name(row: PositionRow) -> str:
    return f"{row['uav_id']} (existing)" if row["method"] == "existing" else str(row["uav_id"])


def _position_columns(result: Result) -> _Columns:
    rows = result.summary["uavs"]
    columns = {}
    if result.scenario.frame.on_earth:
        columns["lon"] = [f"{row['lon']:.6f}" for row in rows]
        columns["lat"] = [f"{row['lat']:.6f}" for row in rows]
    else:
        columns["x"] = [f"{row['x']:.2f}" for row in rows]
        columns["y"] = [f"{row['y']:.2f}" for row in rows]
    columns["height (m)"] = [f"{row['height_m']:,.1f}" for row in rows]
    if result.scenario.world.ground.has_altitudes:
        columns["altitude (m)"] = [f"{row['altitude_m']:,.1f}" for row in rows]
    return columns


def _network_columns(result: Result) -> _Columns:
    rows = result.summary["uavs"]
    network = result.scenario.network
    columns = {}
    if network.capacity is not None:
        columns["load"] = [amount(row["w_served"]) for row in rows]
    if network.channels is not None:
        columns["channel"] = [str(row["channel"] or _NO_VALUE) for row in rows]
    if network.backhaul is not None:
        columns["backhaul"] = [_next_hop(row["link_to"]) for row in rows]
    return columns


def _next_hop(link_to: int | None) -> str:
    if link_to is None:
        return _NO_VALUE
    return "gateway" if link_to == GATEWAY_ID else f"UAV {link_to}"


def class_table(result: Result) -> TextTable:
    """Tabulate the QoS classes over all transmitters, the strictest first."""
    by_area = result.scenario.areas is not None
    radius = "radius on level ground" if result.scenario.world.ground.obstructs else "radius"
    if result.scenario.area_types is not None and len(result.scenario.world.radios) > 1:
        radius = f"{result.scenario.area_types.prevailing} {radius}"
    counted = noun(result) if by_area else "users"
    table = [["QoS", "required SNR (dB)", f"{radius} (m)", f"{counted} covered", "margin (dB)"]]

    class_count = len(result.classes.names)
    for index, share in zip(reversed(range(class_count)), class_shares(result)):
        name, covered_weight, class_weight = share
        rows = result.summary["classes"][index::class_count]  # one for each transmitter
        if by_area:
            covered = f"{amount(covered_weight)} of {amount(class_weight)}"
        else:
            covered = f"{sum(row['n_covered'] for row in rows):,} of {rows[0]['n_users']:,}"
        margins_db = [row["margin_db"] for row in rows if row["margin_db"] is not None]
        table.append(
            [
                name,
                decibels(float(result.classes.required_db[index])),
                value_range([row["radius_m"] for row in rows], ",.0f"),
                covered,
                _margin(min(margins_db, default=None)),
            ]
        )
    return table


def route_table(result: Result) -> TextTable:
    """Tabulate the mission's routes."""
    routes = result.summary["routes"]
    columns = {
        "Route": [f"UAV {route['uav_id']}" for route in routes],
        "each way (m)": [f"{route['length_m']:,.0f}" for route in routes],
        "out and back (min)": [f"{route['time_s'] / 60:.1f}" for route in routes],
    }
    if result.scenario.options.endurance is not None:
        columns["on station (min)"] = [f"{(row['station_s'] or 0) / 60:.1f}" for row in routes]
        columns["airframes"] = [str(route["airframes"]) for route in routes]
    columns["lowest (m)"] = [f"{route['lowest_m']:,.0f}" for route in routes]
    columns["straight return"] = [_straight_return(route) for route in result.mission.flown]
    return _table(columns)


def _straight_return(route: Route) -> str:
    straight = route.return_to_launch
    if straight.crosses_zone:
        return "crosses a zone"
    if straight.meets_terrain:
        return "meets terrain"
    if straight.exceeds_range:
        return "out of range"
    if route.returns_higher_than_it_holds:
        return f"{straight.over_ceiling_m:,.0f} m too high"
    return "clear"


def _margin(margin_db: float | None) -> str:
    return _NO_VALUE if margin_db is None else f"{margin_db:.2f}"


def _table(columns: _Columns) -> TextTable:
    return [list(columns), *map(list, zip(*columns.values()))]
