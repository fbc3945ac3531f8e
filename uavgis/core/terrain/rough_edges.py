"""A quick guess at the grid lines that obstruct paths most, for `diffraction_bound`.

Each path is cut into a few bands, and in each band the sample with the greatest normalised height
gives one line. Any lines give a valid bound. So this works in single precision, reads the nearest
node, and ignores the Earth's bulge. A sample that lies off the grid may even read the wrong node.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .obstruction_grid import ObstructionGrid
from .profiles import SITE_RADIUS_CELLS

# For boxes up to so many cells wide: the bands, and the samples in each. The narrower a box, the
# finer the ridges that can hide all of it.
_EFFORTS = ((10, 6, 10), (30, 3, 9), (np.inf, 2, 7))
# Samples lie closest by the user, where low obstacles matter most: at this power of even steps.
_SPACING_POWER = 2.5


class CentralPaths(NamedTuple):
    """Paths from n users toward their boxes, in the terms of `_PathBundle`. All have shape (n,)."""

    axis: np.ndarray
    sign: np.ndarray
    user_along: np.ndarray
    user_across: np.ndarray
    drift: np.ndarray
    #: The steps to the box's near side, and to its middle.
    near: np.ndarray
    length: np.ndarray
    #: The altitude of the user's antenna, and the rise from there to the box's top.
    antenna_m: np.ndarray
    rise_m: np.ndarray


def rough_lines(grid: ObstructionGrid, paths: CentralPaths, box_cells: float) -> np.ndarray:
    """Return a line in each band of each path, in shape (bands, n), for boxes of some width."""
    bands, per_band = next(effort for widest, *effort in _EFFORTS if box_cells <= widest)
    profile = _RoughProfile(grid, paths, samples=bands * per_band)
    offsets = [
        profile.highest_of(range(band * per_band, (band + 1) * per_band)) for band in range(bands)
    ]
    return paths.sign * (profile.first_line + np.array(offsets))


class _RoughProfile:
    """Samples of n paths. An *offset* counts lines from the first beyond the user's own site."""

    def __init__(self, grid: ObstructionGrid, paths: CentralPaths, samples: int) -> None:
        self._samples = samples
        self._flat_m = grid.grid_m.ravel()
        #: The first line's index, times the path's sign.
        self.first_line = np.ceil(paths.sign * paths.user_along + SITE_RADIUS_CELLS)
        self._first_steps = single(self.first_line - paths.sign * paths.user_along)
        span = np.maximum(paths.near - self._first_steps - SITE_RADIUS_CELLS, 0)
        # Part of the span is spread evenly, so that samples lie on distinct lines if they can.
        self._even_span = np.minimum(span, samples)
        self._uneven_span = span - self._even_span
        self._length = np.maximum(paths.length, self._first_steps + span + SITE_RADIUS_CELLS)

        self._drift = np.clip(paths.drift, -1, 1)
        self._first_across = single(paths.user_across + 0.5) + self._first_steps * self._drift
        strides = grid.strides.astype(np.int32)
        line_stride = strides.take(paths.axis)
        self._first_node = (paths.sign * self.first_line).astype(np.int32) * line_stride
        self._line_stride = paths.sign.astype(np.int32) * line_stride
        self._across_stride = strides.take(1 - paths.axis)
        self._antenna_m = single(paths.antenna_m)
        self._rise_per_step_m = paths.rise_m / self._length

    def highest_of(self, samples: range) -> np.ndarray:
        """Return the offset of the sample with the greatest normalised height on each path."""
        highest_m = np.full(len(self._length), -np.inf, np.float32)
        best_offset = np.zeros_like(highest_m)
        for sample in samples:
            share = sample / self._samples
            offset = np.floor(share * self._even_span + share**_SPACING_POWER * self._uneven_span)
            height_m = self._normalised_m(offset)
            # Offsets only grow, so this keeps that of the last record. It is faster than `where`.
            offset *= height_m > highest_m
            np.maximum(best_offset, offset, out=best_offset)
            np.maximum(highest_m, height_m, out=highest_m)
        return best_offset

    def _normalised_m(self, offset: np.ndarray) -> np.ndarray:
        """Return the normalised height at one offset on each path, over the path's length."""
        node = (self._first_across + offset * self._drift).astype(np.int32)
        node *= self._across_stride
        node += self._first_node
        node += offset.astype(np.int32) * self._line_stride
        steps = self._first_steps + offset
        height_m = self._flat_m.take(node, mode="clip")
        height_m -= self._antenna_m
        height_m -= self._rise_per_step_m * steps
        steps *= self._length - steps
        height_m /= np.sqrt(steps)
        return height_m


def single(values: np.ndarray) -> np.ndarray:
    """Return values in single precision."""
    return values.astype(np.float32)
