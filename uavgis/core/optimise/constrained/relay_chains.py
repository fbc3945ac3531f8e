"""Keeping the links of a backhaul within range while UAVs move, as if the links were ropes.

Line of sight is not repaired, so a result may still be disconnected.
"""

from __future__ import annotations

import math

import numpy as np

from ...geometry.shapes import Position
from ...network.backhaul import Backhaul
from ...world import World
from .objective import RANGE_MARGIN_M

_DRAG_SHORTFALL = 1e-5  # a dragged UAV ends this fraction inside its range


def held_back(world: World, backhaul: Backhaul, uavs: list[Position]) -> list[Position]:
    """Pull each UAV into range of its relay or gateway, from the gateways outwards."""
    nodes = uavs + backhaul.gateways
    return _held_by(world, backhaul, nodes, _spanning_forest(nodes, len(uavs)))


def dragged(
    world: World, backhaul: Backhaul, uavs: list[Position], index: int, destination: Position
) -> list[Position]:
    """Move one UAV. It drags its relays after it, and then the gateways hold them all back."""
    nodes = uavs + backhaul.gateways
    parent = _spanning_forest(nodes, len(uavs))
    nodes[index] = destination
    while parent[index] < len(uavs):
        relay = parent[index]
        nodes[relay] = _pulled_into_range(world, nodes[relay], nodes[index], backhaul)
        index = relay
    return _held_by(world, backhaul, nodes, parent)


def _held_by(
    world: World, backhaul: Backhaul, nodes: list[Position], parent: dict[int, int]
) -> list[Position]:
    """Return the UAVs among the nodes, each pulled into range of its parent."""
    for child, anchor in parent.items():
        nodes[child] = _pulled_into_range(world, nodes[child], nodes[anchor], backhaul)
    return nodes[: len(parent)]


def _spanning_forest(nodes: list[Position], uav_count: int) -> dict[int, int]:
    """Return each UAV's parent in the shortest forest rooted at the gateways, by Prim's algorithm.

    `nodes` holds the UAVs and then the gateways. In the result, parents come before their children.
    """
    points = np.array(nodes)
    distance_m = np.linalg.norm(points[:, None] - points, axis=2)
    attached = list(range(uav_count, len(nodes)))
    unattached = list(range(uav_count))
    parent = {}
    while unattached:
        across_m = distance_m[np.ix_(unattached, attached)]
        row, column = np.unravel_index(across_m.argmin(), across_m.shape)
        child = unattached.pop(row)
        parent[child] = attached[column]
        attached.append(child)
    return parent


def _pulled_into_range(
    world: World, uav: Position, anchor: Position, backhaul: Backhaul
) -> Position:
    """Move a UAV horizontally towards an anchor, until it is within the backhaul's range."""
    range_m = backhaul.range_m - 3 * RANGE_MARGIN_M
    rise_m = world.altitude_m(uav) - world.altitude_m(anchor)
    horizontal_m = float(world.distance_m(anchor.x, anchor.y, uav.x, uav.y))
    max_horizontal_m = math.sqrt(max(range_m**2 - rise_m**2, 0))
    if horizontal_m <= max_horizontal_m:
        return uav
    share = max_horizontal_m / horizontal_m * (1 - _DRAG_SHORTFALL)
    x = anchor.x + share * (uav.x - anchor.x)
    y = anchor.y + share * (uav.y - anchor.y)
    return Position(x, y, uav.height_m)
