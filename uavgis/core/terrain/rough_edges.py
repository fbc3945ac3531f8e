"""A quick guess at the grid lines that obstruct paths most, for `diffraction_bound`.

Each path is cut into two bands, one by the user and one beyond. In each, a few samples are taken,
and then a few more around the one with the greatest normalised height. That gives a line in each
band. Any lines give a valid bound. So this works in single precision, mostly reads the nearest
node, and ignores the Earth's bulge. A sample that lies off the grid may even read the wrong node.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .obstruction_grid import ObstructionGrid
from .profiles import SITE_RADIUS_CELLS


class Effort(NamedTuple):
    """How hard to look for the edges that hide boxes of some width."""

    #: The widest box that it suits, in cells.
    box_cells: float
    #: The first samples in the band by the user, and in the other one.
    near_samples: int
    far_samples: int
    #: How often the spacing is then halved around each band's highest sample.
    halvings: int
    #: Where samples lie across the bundle of paths, from 0 to 1. The lowest of them counts.
    across: tuple[float, ...]
    #: Whether to interpolate the ground by the user, and to bound the loss on both bands' lines
    #: and on the other axis's first. Otherwise only the higher band's line is used.
    thorough: bool


# The narrower a box, the finer the ridges that can hide all of it.
_EFFORTS = (
    Effort(10, 6, 22, 3, (0.5,), thorough=True),
    Effort(24, 4, 12, 3, (0.5,), thorough=False),
    Effort(np.inf, 3, 7, 2, (0.1, 0.9), thorough=False),
)


class Fans(NamedTuple):
    """The paths from n users to their boxes, in the terms of `_PathBundle`. All have shape (n,)."""

    axis: np.ndarray
    sign: np.ndarray
    user_along: np.ndarray
    user_across: np.ndarray
    min_drift: np.ndarray
    max_drift: np.ndarray
    near: np.ndarray
    #: The altitude of the user's antenna, and the rise from there to the box's top.
    antenna_m: np.ndarray
    rise_m: np.ndarray


def effort_for(box_cells: float) -> Effort:
    """Return the effort that pays for boxes of some width."""
    return next(effort for effort in _EFFORTS if box_cells <= effort.box_cells)


def rough_lines(grid: ObstructionGrid, fans: Fans, effort: Effort) -> np.ndarray:
    """Return one or two lines for each fan, in shape (k, n)."""
    profile = _RoughProfile(grid, fans, effort)
    near = range(effort.near_samples)
    far = range(near.stop, near.stop + effort.far_samples)
    # By the user, a fraction of a cell changes a slope much.
    near_offset, near_m = profile.highest_of(near, interpolate=effort.thorough)
    far_offset, far_m = profile.highest_of(far, interpolate=False)
    if effort.thorough:
        offsets = np.array([near_offset, far_offset])
    else:
        offsets = np.where(far_m > near_m, far_offset, near_offset)[None]
    return fans.sign * (profile.first_line + offsets)


class _RoughProfile:
    """Samples of n fans. An *offset* counts lines from the first beyond the user's own site."""

    def __init__(self, grid: ObstructionGrid, fans: Fans, effort: Effort) -> None:
        self._halvings = effort.halvings
        self._flat_m = grid.grid_m.ravel()
        #: The first line's index, times the path's sign.
        self.first_line = np.ceil(fans.sign * fans.user_along + SITE_RADIUS_CELLS)
        self._first_steps = single(self.first_line - fans.sign * fans.user_along)
        span = np.maximum(fans.near - self._first_steps - SITE_RADIUS_CELLS, 0)
        self._last_steps = span + SITE_RADIUS_CELLS
        # Samples lie closest by the user, where low obstacles matter most: their offsets are a
        # cubic in their numbers.
        samples = effort.near_samples + effort.far_samples
        self._linear = np.minimum(span / samples, 1.5)
        self._cubic = (span - self._linear * samples) / samples**3

        spread = fans.max_drift - fans.min_drift
        self._drifts = [np.clip(fans.min_drift + share * spread, -2, 2) for share in effort.across]
        across = single(fans.user_across)
        self._first_across = [across + self._first_steps * drift + 0.5 for drift in self._drifts]
        strides = grid.strides.astype(np.int32)
        line_stride = strides.take(fans.axis)
        self._first_node = (fans.sign * self.first_line).astype(np.int32) * line_stride
        self._line_stride = fans.sign.astype(np.int32) * line_stride
        self._across_stride = strides.sum(dtype=np.int32) - line_stride
        self._rise_per_step_m = fans.rise_m / (self._first_steps + self._last_steps)
        self._first_ray_m = single(fans.antenna_m) + self._rise_per_step_m * self._first_steps

    def highest_of(self, samples: range, interpolate: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return the offset and the value of the greatest normalised height near some samples."""
        highest_m = self._normalised_m(self._offset(samples[0]), interpolate)
        best = np.full_like(highest_m, samples[0])

        def consider(sample: Floats) -> None:
            height_m = self._normalised_m(self._offset(sample), interpolate)
            np.add(best, (sample - best) * (height_m > highest_m), out=best)  # faster than `where`
            np.maximum(highest_m, height_m, out=highest_m)

        for sample in samples[1:]:
            consider(sample)
        for halving in range(1, self._halvings + 1):
            for neighbour in np.abs(best - 0.5**halving), best + 0.5**halving:
                consider(neighbour)
        return self._offset(best), highest_m

    def _offset(self, sample: Floats) -> np.ndarray:
        offset = self._cubic * (sample * sample)
        offset += self._linear
        offset *= sample
        return np.floor(offset, out=offset)

    def _normalised_m(self, offset: np.ndarray, interpolate: bool) -> np.ndarray:
        """Return the normalised height at one offset in each fan, over the fan's length."""
        line = offset.astype(np.int32)
        line *= self._line_stride
        line += self._first_node
        height_m, *others_m = (
            self._ground_m(line, first + offset * drift, interpolate)
            for first, drift in zip(self._first_across, self._drifts)
        )
        for other_m in others_m:
            np.minimum(height_m, other_m, out=height_m)
        height_m -= self._first_ray_m
        height_m -= self._rise_per_step_m * offset
        steps = self._first_steps + offset
        steps *= self._last_steps - offset
        height_m /= np.sqrt(steps, out=steps)
        return height_m

    def _ground_m(self, line: np.ndarray, across: np.ndarray, interpolate: bool) -> np.ndarray:
        """Read the lines that start at some nodes. `across` is half a cell too great, to round."""
        if not interpolate:
            return self._node_m(line, across)
        across -= 0.5
        before_m = self._node_m(line, across)
        return before_m + (self._node_m(line, across + 1) - before_m) * (across - np.floor(across))

    def _node_m(self, line: np.ndarray, across: np.ndarray) -> np.ndarray:
        node = across.astype(np.int32)
        node *= self._across_stride
        node += line
        return self._flat_m.take(node, mode="clip")


def single(values: np.ndarray) -> np.ndarray:
    """Return values in single precision."""
    return values.astype(np.float32)
