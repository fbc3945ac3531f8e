"""The shortest path among polygonal obstacles, by A* on their visibility graph.

Such a path turns only at the obstacles' corners (Lozano-Pérez and Wesley 1979). So the graph's
nodes are the start, the goal and the corners of the buffered obstacles, and two nodes are joined
if the leg between them is clear. Legs are tested only when the search reaches them.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..airspace.volumes import Region
from ..geometry.shapes import Bounds
from ..geometry.toolkit import Toolkit
from ..progress import Progress
from .legs import are_clear

#: Buffers beyond the clearance, since autopilots cut corners. The first that fits is used.
_BUFFERS_M = (15.0, 3.0, 0.5)
# Shares of the buffer. Nodes lie a whole buffer out, and a leg between two of them may not cross
# the walls. Both outlines are simplified, and the walls then still lie outside what a leg keeps.
_WALL_SHARE = 0.6
_SIMPLIFY_SHARE = 0.15
_KEPT_SHARE = 0.4
#: The start and the goal may lie within the buffer. A leg must then draw away from the edge by
#: this many metres for each metre flown.
_DEPARTURE_SLOPE = 0.1
#: The first search is in a box round the start and the goal, with this much more on each side
#: than half the distance between them.
_LOCAL_PADDING_M = 500.0
#: The indices of these two nodes.
_START, _GOAL = 0, 1


@dataclass(frozen=True)
class VisibilityGraph:
    """The open region of a flat map, in which to find shortest paths."""

    region: Region
    #: The distance to keep from the region's edge, in frame metres.
    clearance_m: float
    #: Nothing is known of the zones or the ground beyond this box.
    bounds: Bounds
    toolkit: Toolkit
    progress: Progress

    def shortest_path(self, start: complex, goal: complex) -> np.ndarray | None:
        """Return the vertices of a path as x + iy, with the widest buffer that leaves one.

        A path near the straight line is taken if there is one, and only otherwise is the whole
        map searched. None if there is no path.
        """
        endpoints = np.array([start, goal])
        if (self._depth_m(endpoints) <= self.clearance_m).any():
            return None
        boxes = dict.fromkeys([self.local_box(start, goal), self.bounds])
        for buffer_m in _BUFFERS_M:
            if self._are_clear(endpoints[:1], endpoints[1:], endpoints, buffer_m)[0]:
                return endpoints
            for box in boxes:
                path = self._search(endpoints, buffer_m, box)
                if path is not None:
                    return path
        return None

    def local_box(self, start: complex, goal: complex) -> Bounds:
        """Return the box round two points in which a path between them is looked for first."""
        padding_m = abs(goal - start) / 2 + _LOCAL_PADDING_M
        west, south, east, north = self.bounds
        return (
            max(min(start.real, goal.real) - padding_m, west),
            max(min(start.imag, goal.imag) - padding_m, south),
            min(max(start.real, goal.real) + padding_m, east),
            min(max(start.imag, goal.imag) + padding_m, north),
        )

    def _search(self, endpoints: np.ndarray, buffer_m: float, box: Bounds) -> np.ndarray | None:
        """Return the shortest path that turns only at corners within a box, or None.

        A leg between two corners is clear if it crosses no wall, which is quick to test. A leg
        from the start or to the goal may lie inside the walls, so it is tested by distance.
        """
        node_rings = self._buffered_rings(self.clearance_m + buffer_m, buffer_m, box)
        wall_rings = self._buffered_rings(self.clearance_m + _WALL_SHARE * buffer_m, buffer_m, box)
        if not node_rings or not wall_rings:
            return None
        nodes = np.append(endpoints, _corners_within(node_rings, box))
        wall_starts = np.concatenate([ring[:-1] for ring in wall_rings])
        wall_ends = np.concatenate([ring[1:] for ring in wall_rings])
        sees_goal = self._are_clear(nodes, endpoints[1:], endpoints, buffer_m)

        def visible(node: int, targets: np.ndarray) -> np.ndarray:
            self.progress.tick()
            if node == _START:
                return self._are_clear(endpoints[:1], nodes[targets], endpoints, buffer_m)
            blocked = _crosses_wall(nodes[node], nodes[targets], wall_starts, wall_ends)
            return np.where(targets == _GOAL, sees_goal[node], ~blocked)

        path = _a_star(nodes, visible)
        if path is None or not self._are_clear(path[:-1], path[1:], endpoints, 0.0).all():
            return None
        return path

    def _depth_m(self, points: np.ndarray) -> np.ndarray:
        return self.region.depth(points.real, points.imag)[0]

    def _are_clear(
        self, start: np.ndarray, end: np.ndarray, endpoints: np.ndarray, buffer_m: float
    ) -> np.ndarray:
        """Return whether legs keep the clearance and a share of the buffer.

        That share tapers to nothing at the path's `endpoints`. With the narrowest buffer, or
        none, legs keep only the clearance.
        """
        slope = _DEPARTURE_SLOPE if buffer_m > _BUFFERS_M[-1] else 0.0

        def distance_m(points: np.ndarray) -> np.ndarray:
            to_endpoint_m = np.abs(points - endpoints[:, None]).min(axis=0)
            kept_m = np.minimum(_KEPT_SHARE * buffer_m, slope * to_endpoint_m)
            # The division keeps this 1-Lipschitz in spite of the taper.
            return (self._depth_m(points) - self.clearance_m - kept_m) / (1 + slope)

        return are_clear(distance_m, start, end)

    def _buffered_rings(self, distance_m: float, buffer_m: float, box: Bounds) -> list[np.ndarray]:
        """Return the region's rings near a box as x + iy, moved `distance_m` into the open."""
        # Clipping makes false edges, which must stay outside the box once they are moved.
        padding_m = 3 * (self.clearance_m + buffer_m)
        west, south, east, north = box
        window = (west - padding_m, south - padding_m, east + padding_m, north + padding_m)
        polygons = self.toolkit.dissolve(self.region.polygons, window)
        outward_m = -distance_m if self.region.inside else distance_m
        buffered = self.toolkit.buffer(polygons, outward_m, _SIMPLIFY_SHARE * buffer_m)
        return [ring[:, 0] + 1j * ring[:, 1] for polygon in buffered for ring in polygon]


def _corners_within(rings: list[np.ndarray], box: Bounds) -> np.ndarray:
    west, south, east, north = box
    corners = np.concatenate([ring[:-1] for ring in rings])
    within = (west <= corners.real) & (corners.real <= east)
    within &= (south <= corners.imag) & (corners.imag <= north)
    return corners[within]


def _a_star(
    nodes: np.ndarray, visible: Callable[[int, np.ndarray], np.ndarray]
) -> np.ndarray | None:
    """Return the shortest path from the first node to the second, or None.

    This is A* (Hart, Nilsson and Raphael 1968), with the straight distance as its heuristic.

    Parameters
    ----------
    nodes : complex, shape (n,)
    visible
        Given one node's index and the indices of others, says which of them it is joined to.
        It is asked only about legs that could shorten the path.
    """
    from_start_m = np.full(len(nodes), np.inf)
    from_start_m[_START] = 0.0
    to_goal_m = np.abs(nodes - nodes[_GOAL])
    predecessor = np.zeros(len(nodes), np.intp)
    unsettled = np.ones(len(nodes), bool)
    while True:
        node = int(np.where(unsettled, from_start_m + to_goal_m, np.inf).argmin())
        if node == _GOAL:
            break
        if not unsettled[node] or from_start_m[node] == np.inf:
            return None
        unsettled[node] = False
        via_node_m = from_start_m[node] + np.abs(nodes - nodes[node])
        could_beat_best = via_node_m + to_goal_m < from_start_m[_GOAL] + 1e-6
        targets = np.flatnonzero(unsettled & (via_node_m < from_start_m) & could_beat_best)
        improved = targets[visible(node, targets)]
        from_start_m[improved] = via_node_m[improved]
        predecessor[improved] = node

    backwards = [_GOAL]
    while backwards[-1] != _START:
        backwards.append(int(predecessor[backwards[-1]]))
    return nodes[backwards[::-1]]


def _crosses_wall(
    origin: complex, targets: np.ndarray, wall_starts: np.ndarray, wall_ends: np.ndarray
) -> np.ndarray:
    """Return whether the leg from the origin to each target crosses or touches any wall.

    Two segments meet if the ends of each lie on opposite sides of the other's line.
    """
    starts = wall_starts - origin
    ends = wall_ends - origin
    legs = targets - origin
    wall_straddles_leg = _cross(legs[:, None], starts) * _cross(legs[:, None], ends) <= 0
    leg, wall = np.nonzero(wall_straddles_leg)
    along_wall = (ends - starts)[wall]
    origin_side = _cross(along_wall, -starts[wall])
    target_side = _cross(along_wall, legs[leg] - starts[wall])
    return np.bincount(leg[origin_side * target_side <= 0], minlength=len(legs)) > 0


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the cross product of vectors x + iy, which is positive if b lies to the left of a."""
    return a.real * b.imag - a.imag * b.real
