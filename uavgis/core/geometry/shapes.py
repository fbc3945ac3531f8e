"""The plain shapes that the core passes around."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

#: A box: west, south, east and north.
Bounds = tuple[float, float, float, float]
#: Closed rings of shape (n, 2): the outline, then its holes.
Polygon = list[np.ndarray]


class Position(NamedTuple):
    """A UAV's place in local metres, and its height above the ground under it."""

    x: float
    y: float
    height_m: float


#: Axis-aligned squares: the x and y of their centres, and half of each one's side.
Squares = tuple[np.ndarray, np.ndarray, np.ndarray]
#: Lower bounds, and upper bounds.
Limits = tuple[np.ndarray, np.ndarray]

#: A position keeps at least this far from every limit, so that it is still allowed after it
#: has been projected into another CRS. The search's proof covers positions twice as far.
EDGE_TOLERANCE_M = 0.001
#: No point of a square is farther from its centre than this many half-sides, on the ground or in
#: the frame, which shrinks nothing by more than a ten-thousandth.
HALF_DIAGONAL = 1.0001 * math.sqrt(2)

#: Bounds ignore positions nearer than this to a limit. It lies between the distance that a
#: position must keep and the distance from which the search's proof holds.
BOUND_TOLERANCE_M = 1.5 * EDGE_TOLERANCE_M


def ring_of(box: Bounds) -> np.ndarray:
    """Return the closed ring round a box, of shape (5, 2)."""
    west, south, east, north = box
    return np.array([[west, south], [east, south], [east, north], [west, north], [west, south]])


def signed_area(ring: np.ndarray) -> float:
    """Return a closed ring's area by the shoelace formula: positive if it runs anticlockwise."""
    x, y = (ring - ring[0]).T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2
