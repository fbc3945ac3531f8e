"""The nodes of the terrain search, and their geometry in batches: candidates and quadrants."""

from __future__ import annotations

from dataclasses import astuple, dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...geometry.shapes import Position
from ...terrain.ground import Ground, PositionBoxes
from ...world import World

NO_USERS = np.zeros(0, np.int32)
#: A node larger than a few DEM cells that lists more users than this gets no candidate.
MAX_CANDIDATE_USERS = 4000

# Users may be presumed covered in nodes with a half-side of up to this many DEM cells.
_PRESUMPTION_CELLS = 2.0
# Offsets in half-sides, as columns: the centres of the quadrants, and a 5 x 5 grid of samples.
_QUADRANT_X = np.array([-0.5, 0.5, -0.5, 0.5])[:, None]
_QUADRANT_Y = np.array([-0.5, -0.5, 0.5, 0.5])[:, None]
_SAMPLES_PER_SIDE = 5
_SAMPLE_TICKS = np.linspace(-0.8, 0.8, _SAMPLES_PER_SIDE)
_SAMPLE_X = np.tile(_SAMPLE_TICKS, _SAMPLES_PER_SIDE)[:, None]
_SAMPLE_Y = np.repeat(_SAMPLE_TICKS, _SAMPLES_PER_SIDE)[:, None]
_SAMPLE_ROUNDS = 2
# The centres of a square's 4 x 4 pieces, in half-sides.
_PIECES_PER_SIDE = 4
_PIECE_X, _PIECE_Y = (np.mgrid[-3:4:2, -3:4:2] / _PIECES_PER_SIDE).reshape(2, -1, 1)


class Candidate(NamedTuple):
    """An allowed position, and the indices of the users that it covers."""

    position: Position
    covered: np.ndarray


@dataclass(eq=False)
class TerrainNode:
    """A square with a range of heights. It covers nobody but the users that it lists."""

    #: The square's centre and half its side.
    x: float
    y: float
    half_m: float
    #: The least and greatest height above the ground.
    low_m: float
    high_m: float
    #: The indices of the listed users who are tested when the node is expanded.
    undecided: np.ndarray
    #: Those who count in its bound without a test. Siblings share this array.
    presumed: np.ndarray = field(default_factory=lambda: NO_USERS)
    #: Both are None until it is expanded, and not every node gets a candidate then.
    children: list[TerrainNode] | None = None
    candidate: Candidate | None = None
    #: In a crowd: whether its users have been tested against this very box, on traced paths.
    traced: bool = False
    #: In a crowd: the `thinning.grade_of` each undecided user's last known margin.
    grades: np.ndarray | None = None

    @property
    def listed(self) -> np.ndarray:
        """The indices of all the users that it might cover."""
        return np.append(self.undecided, self.presumed)

    def bound(self, weight: np.ndarray) -> float:
        """Return its upper bound under some weights, which is the weight of the listed users."""
        return float(weight.take(self.undecided).sum() + weight.take(self.presumed).sum())


@dataclass(frozen=True)
class NodeBoxes:
    """Boxes of positions, trimmed to the airspace. Arrays have a value per box."""

    #: Their squares, highest ground and greatest allowed height.
    boxes: PositionBoxes
    #: Their least allowed height, lowest ground and greatest scale factor.
    low_m: np.ndarray
    lowest_ground_m: np.ndarray
    scale_factor: np.ndarray
    #: Whether the airspace may allow any position in each.
    feasible: np.ndarray

    @classmethod
    def quartering(cls, world: World, extents: np.ndarray) -> NodeBoxes:
        """Return the quarters of m nodes. Quadrant q of node k has the index q·m + k."""
        x, y, half_m, low_m, high_m = extents
        centres = (x + half_m * _QUADRANT_X).ravel(), (y + half_m * _QUADRANT_Y).ravel()
        return cls.of(world, np.vstack([centres, np.tile([half_m / 2, low_m, high_m], 4)]))

    @classmethod
    def halving_height(cls, world: World, extents: np.ndarray) -> NodeBoxes:
        """Return the lower halves of some nodes, and then their upper halves."""
        x, y, half_m, low_m, high_m = extents
        middle_m = (low_m + high_m) / 2
        halves = (x, y, half_m, low_m, middle_m), (x, y, half_m, middle_m, high_m)
        return cls.of(world, np.hstack(halves))

    @classmethod
    def of(cls, world: World, extents: np.ndarray) -> NodeBoxes:
        """Return the boxes that are given as rows of x, y, half-side, least and greatest height."""
        x, y, half_m, low_m, high_m = extents
        squares = x, y, half_m
        lowest_m, highest_m = world.ground.range_m(*squares)
        untrimmed = low_m, high_m
        low_m, high_m = world.airspace.narrow_heights_m(squares, (lowest_m, highest_m), *untrimmed)
        feasible = low_m <= high_m
        low_m, high_m = np.where(feasible, (low_m, high_m), untrimmed)
        scale_limits = world.scale_factor.limits(*squares)
        return cls(
            boxes=PositionBoxes(*squares, highest_m, high_m),
            low_m=low_m,
            lowest_ground_m=lowest_m,
            scale_factor=np.ones(len(low_m)) if scale_limits is None else scale_limits[1],
            feasible=feasible,
        )

    def __len__(self) -> int:
        return len(self.feasible)

    @property
    def bottom_and_top_m(self) -> np.ndarray:
        """The least and the greatest allowed heights, as two rows."""
        return np.array([self.low_m, self.boxes.height_m])

    def feasible_only(self) -> NodeBoxes:
        """Return the boxes that the airspace does not rule out."""
        kept = self.feasible
        boxes = PositionBoxes(*(array[kept] for array in astuple(self.boxes)))
        others = self.low_m, self.lowest_ground_m, self.scale_factor, self.feasible
        return NodeBoxes(boxes, *(array[kept] for array in others))

    def with_closer_ground(self, ground: Ground) -> NodeBoxes:
        """Return the boxes with their highest ground bounded piece by piece, which is closer."""
        boxes = self.boxes
        x = boxes.x + boxes.half_m * _PIECE_X
        y = boxes.y + boxes.half_m * _PIECE_Y
        half_m = np.tile(boxes.half_m / _PIECES_PER_SIDE, len(x))
        highest_m = ground.range_m(x.ravel(), y.ravel(), half_m)[1].reshape(x.shape).max(axis=0)
        return replace(self, boxes=replace(boxes, ground_m=highest_m))

    def as_node(self, index: int, undecided: np.ndarray, presumed: np.ndarray) -> TerrainNode:
        """Return one box as a node that lists these users."""
        boxes = self.boxes
        square = boxes.x[index], boxes.y[index], boxes.half_m[index]
        return TerrainNode(*square, self.low_m[index], boxes.height_m[index], undecided, presumed)


@dataclass(frozen=True)
class NodeBatch:
    """The geometry of m nodes that are expanded together. Arrays have a value per node."""

    #: Whether the nodes are only a few DEM cells wide. To bound those well enough takes the true
    #: diffracting edges of each user's path, so every path is traced in full.
    fine: bool
    #: Shape (3, m): the x, y and height of the position from which paths are traced.
    positions: np.ndarray
    altitude_m: np.ndarray
    #: Whether the airspace allows that position, and whether it is also worth counting.
    allowed: np.ndarray
    is_candidate: np.ndarray
    #: Whether the node is small enough to presume users covered.
    may_presume: np.ndarray
    quadrants: NodeBoxes

    @classmethod
    def of(cls, world: World, nodes: list[TerrainNode], fine: bool) -> NodeBatch:
        """Put a position at the top of each node, over its highest ground, and quarter it."""
        ground = world.ground
        extents = extents_of(nodes)
        x, y, half_m, low_m, high_m = extents
        over_summits = np.array([*_summits(ground, x, y, half_m), high_m])
        positions, allowed = world.clear_of_limits(over_summits, (x, y, half_m), low_m)
        uav_x, uav_y, height_m = positions
        sizes = np.array([len(node.undecided) for node in nodes])
        return cls(
            fine=fine,
            positions=positions,
            altitude_m=ground.altitude_m(uav_x, uav_y) + height_m,
            allowed=allowed,
            is_candidate=allowed & (fine | (sizes <= MAX_CANDIDATE_USERS)),
            may_presume=half_m <= _PRESUMPTION_CELLS * ground.cell_m,
            quadrants=NodeBoxes.quartering(world, extents),
        )

    def __len__(self) -> int:
        return len(self.allowed)

    def position(self, index: int) -> Position:
        """Return the position in one node."""
        return Position(*self.positions[:, index].tolist())


def extents_of(nodes: list[TerrainNode]) -> np.ndarray:
    """Return the nodes' x, y, half-side, least height and greatest height, as five rows."""
    return np.array([(node.x, node.y, node.half_m, node.low_m, node.high_m) for node in nodes]).T


def _summits(
    ground: Ground, x: np.ndarray, y: np.ndarray, half_m: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return about the highest point of each square, from ever finer grids of samples.

    A square no wider than a DEM cell keeps its centre.
    """
    half_m = np.where(half_m > ground.cell_m / 2, half_m, 0.0)
    if not half_m.any():
        return x, y
    for _ in range(_SAMPLE_ROUNDS):
        sample_x = x + half_m * _SAMPLE_X
        sample_y = y + half_m * _SAMPLE_Y
        highest = ground.altitude_m(sample_x, sample_y).argmax(axis=0), np.arange(len(x))
        x, y = sample_x[highest], sample_y[highest]
        half_m = half_m / _SAMPLES_PER_SIDE
    return x, y
