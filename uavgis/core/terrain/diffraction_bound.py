"""A lower bound on the diffraction loss between a user and any UAV position in a box.

Take a grid line that lies between the user and the whole box. Every path from the user into the
box is sampled on that line, somewhere within the bundle of those paths. So its ground there is at
least the line's lowest within the bundle, and its ray is no higher than the one to the box's
highest altitude. That bounds both of Bullington's slopes from below, and with them the diffraction
parameter ν and the loss.

The bound holds for any choice of lines. If they pass through a path's points of greatest slope,
it converges to that path's loss as the box shrinks.
"""

from __future__ import annotations

from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from ..geometry.grids import clamp
from .diffraction import (
    EFFECTIVE_RADIUS_M,
    NO_LOSS_NU,
    bullington_loss_db,
    effective_clearance_m,
    slopes,
)
from .ground import EdgeHint
from .obstruction_grid import NO_GROUND, RangeMinimumTable
from .profiles import SITE_RADIUS_CELLS, Receivers
from .rough_edges import Effort, Fans, effort_for, rough_lines, single

_COARSE_SAMPLES = 32  # points of the coarse profile from which lines are chosen
_COARSE_FRACTIONS = (np.arange(_COARSE_SAMPLES, dtype=np.float32) / _COARSE_SAMPLES)[:, None]


class _Precision(NamedTuple):
    """A type of float, and allowances that more than cover its rounding."""

    dtype: type
    #: A box is widened by these cells, and by this share of its distance from the user.
    cells: float
    share: float
    #: The ground is lowered by these metres, and the loss by these decibels.
    height_m: float
    loss_db: float

    def rounded(self, values: np.ndarray) -> np.ndarray:
        return values.astype(self.dtype, copy=False)


_DOUBLE = _Precision(np.float64, cells=1e-9, share=1e-12, height_m=0.0, loss_db=1e-9)
# Only lengths and heights from the user are rounded to single precision, each by 6e-8 of itself.
_SINGLE = _Precision(np.float32, cells=1e-3, share=4e-6, height_m=0.02, loss_db=0.01)


class GridBoxes(NamedTuple):
    """Position boxes on the DEM's grid: b neighbouring ones for each of n users."""

    #: Shape (2, b, n): the least column and row, and the greatest.
    low: np.ndarray
    high: np.ndarray
    #: Shape (b, n): the highest ground, and the greatest height above the ground.
    ground_m: np.ndarray
    height_m: np.ndarray


class _SlopeBounds(NamedTuple):
    """Lower bounds on the factors of ν, of shape (b, n). L is the path's length in metres."""

    #: The greatest slope from the user, over L. It is valid where it is positive.
    from_user: np.ndarray
    #: The greatest slope from the UAV. It is valid where `from_user` is.
    from_uav: np.ndarray
    #: The greatest normalised height, over sqrt(L). It is valid elsewhere.
    line_of_sight: np.ndarray

    def raised_to(self, other: _SlopeBounds) -> _SlopeBounds:
        return _SlopeBounds(*map(np.maximum, self, other))


def least_loss_db(
    minima: RangeMinimumTable,
    users: Receivers,
    boxes: GridBoxes,
    edges: EdgeHint,
    wavelength_m: float,
) -> np.ndarray:
    """Return a lower bound on the loss from each user to each of its boxes, in shape (b, n).

    Parameters
    ----------
    edges : shape (2, 2, n), or None
        From `profiles.trace`, for a path to some point in or near each user's boxes. The columns
        and the rows through them are used. Without them, a coarse profile chooses the lines.
        With `ROUGH_EDGES`, `rough_edges` does, and the bound is worked in single precision.
    """
    precision = _SINGLE if isinstance(edges, str) else _DOUBLE
    boxes = _from_users(boxes, users, precision)
    columns_away, rows_away = np.abs((boxes.low + boxes.high).sum(axis=1))
    crosses_rows = rows_away > columns_away
    major = _PathBundle(minima, users, boxes, crosses_rows, precision)
    on_minor_axis = partial(_PathBundle, minima, users, boxes, ~crosses_rows, precision)
    if isinstance(edges, str):  # ROUGH_EDGES
        effort = effort_for(float((major.far - major.near).max(initial=0)))
        bounds = major.slope_bounds(major.rough_lines(effort), wavelength_m)
        if effort.thorough:
            minor = on_minor_axis()
            bounds = bounds.raised_to(minor.slope_bounds(minor.first_lines(), wavelength_m))
    elif edges is None:
        bounds = major.slope_bounds(major.likeliest_lines(), wavelength_m)
    else:
        minor = on_minor_axis()
        bounds = major.slope_bounds(major.lines_through(edges), wavelength_m)
        bounds = bounds.raised_to(minor.slope_bounds(minor.lines_through(edges), wavelength_m))
    obstructed = np.sqrt(np.maximum(bounds.from_user, 0) * np.abs(bounds.from_uav))
    nu = np.where(bounds.from_user > 0, obstructed, bounds.line_of_sight)
    nu *= np.sqrt(2 / wavelength_m)
    loss_db = bullington_loss_db(nu, major.near * major.min_step_m)
    return np.maximum(loss_db - precision.loss_db, 0)


def _from_users(boxes: GridBoxes, users: Receivers, precision: _Precision) -> GridBoxes:
    """Return the boxes as measured from each user's cell, foot and antenna, a little widened."""
    cell = users.cell[:, None]
    differences = (
        boxes.low - cell,
        boxes.high - cell,
        boxes.ground_m - users.foot_m,
        boxes.height_m - users.height_m,
    )
    low, high, ground_m, height_m = map(precision.rounded, differences)
    farthest = max(-float(low.min(initial=0)), float(high.max(initial=0)))
    widening = precision.cells + precision.share * farthest
    low -= widening
    high += widening
    return GridBoxes(low, high, ground_m, height_m)


def _along_and_across(values: np.ndarray, by_rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the first and last of `values`, which are for columns and for rows, in axis order."""
    of_columns = values[0]
    of_rows = values[-1]
    return np.where(by_rows, of_rows, of_columns), np.where(by_rows, of_columns, of_rows)


class _PathBundle:
    """All paths from each of n users into each of its b boxes, followed along one grid axis.

    Distances are in cells. *Along* is the coordinate on that axis, and *across* is the other one.
    A *step* takes a path from one grid line to the next.

    Attributes
    ----------
    axis : shape (n,)
        0 where the lines to cross are columns, and 1 where they are rows.
    user_along, user_across : shape (n,)
    sign : shape (n,)
        1 where the boxes lie toward greater coordinates, and otherwise -1.
    near, far : shape (b, n)
        The steps to a box's two sides. Unless the box is wholly ahead of the user, `near` is
        almost 0, so that no line lies between them.
    min_drift, max_drift : shape (b, n)
        The range of a path's move across, in one step.
    min_step_m, max_step_m : shape (b, n)
        The range of a step's length.
    site_steps : shape (b, n)
        The most steps that an antenna's own site takes up.
    ground_change_m, height_change_m : shape (b, n)
        A box's highest ground less the user's, and its greatest height less the user's.
    """

    def __init__(
        self,
        minima: RangeMinimumTable,
        users: Receivers,
        boxes: GridBoxes,
        by_rows: np.ndarray,
        precision: _Precision,
    ) -> None:
        """`boxes` are measured from the users."""
        self.precision = precision
        self.minima = minima
        self.users = users
        self.axis = by_rows.astype(np.intp)
        self.ground_change_m = boxes.ground_m
        self.height_change_m = boxes.height_m
        self.user_along, self.user_across = _along_and_across(users.cell, by_rows)

        low, low_across = _along_and_across(boxes.low, by_rows)
        high, high_across = _along_and_across(boxes.high, by_rows)
        self.sign = np.copysign(1, (low + high).sum(axis=0))
        low *= self.sign
        high *= self.sign
        self.near = np.maximum(np.minimum(low, high), precision.cells)
        self.far = np.maximum(np.maximum(low, high), self.near)
        self.min_drift = np.minimum(low_across / self.near, low_across / self.far)
        self.max_drift = np.maximum(high_across / self.near, high_across / self.far)

        straightest = np.minimum(np.maximum(self.min_drift, 0), self.max_drift)
        site_cells = SITE_RADIUS_CELLS + precision.cells
        self.site_steps = site_cells / np.sqrt(1 + straightest * straightest)
        self.min_step_m, self.max_step_m = self._step_range_m(by_rows)

    def _step_range_m(self, by_rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the range of a step's length, whose square is a convex quadratic in the drift."""
        metric = self.precision.rounded(self.users.metric)
        e, g = _along_and_across(metric, by_rows)
        f = metric[1] * self.sign

        def squared_m2(drift: np.ndarray) -> np.ndarray:
            return e + (2 * f + g * drift) * drift

        shortest = np.minimum(np.maximum(self.min_drift, -f / g), self.max_drift)
        longest_m2 = np.maximum(squared_m2(self.min_drift), squared_m2(self.max_drift))
        return np.sqrt(squared_m2(shortest)), np.sqrt(longest_m2)

    def slope_bounds(self, lines: np.ndarray, wavelength_m: float) -> _SlopeBounds:
        """Bound the slopes of every path by the ground on some grid lines, of shape (lines, n)."""
        each = (self._bounds_from_line(line, wavelength_m) for line in lines)
        return reduce(_SlopeBounds.raised_to, each)

    def _bounds_from_line(self, line: np.ndarray, wavelength_m: float) -> _SlopeBounds:
        """Bound the slopes by one line for each user. Each term is taken at its safe extreme."""
        precision = self.precision
        steps = self.sign * precision.rounded(line - self.user_along)
        not_between = (steps < self.site_steps) | (steps > self.near - self.site_steps)
        steps = np.minimum(
            np.maximum(steps, precision.cells / 4), self.near * (1 - precision.share)
        )
        # The line's fraction t of the way along a path, and its distance from the user.
        min_t = steps / self.far
        max_t = steps / self.near
        min_distance_m = steps * self.min_step_m
        max_distance_m = steps * self.max_step_m

        # The Earth's bulge and the Fresnel zone both grow with the distances to the two antennas.
        clearance_m = np.maximum(self.height_change_m * min_t, self.height_change_m * max_t)
        clearance_m += self.users.height_m
        clearance_m -= (
            min_distance_m * (self.near - steps) * self.min_step_m / (2 * EFFECTIVE_RADIUS_M)
        )
        lossless_m = np.sqrt(NO_LOSS_NU**2 * wavelength_m / 2 * max_distance_m * (1 - min_t))

        low = self.user_across + steps * self.min_drift
        high = self.user_across + steps * self.max_drift
        above_ray_m = precision.rounded(
            self.minima.lowest_m(self.axis, line, low, high) - self.users.foot_m
        )
        above_ray_m -= precision.height_m
        above_ray_m -= np.maximum(self.ground_change_m * min_t, self.ground_change_m * max_t)
        above_ray_m -= effective_clearance_m(clearance_m, lossless_m)
        np.putmask(above_ray_m, not_between, NO_GROUND)
        return _SlopeBounds(
            from_user=above_ray_m / max_distance_m,
            from_uav=above_ray_m / (1 - min_t),
            line_of_sight=above_ray_m / np.sqrt(min_distance_m * (1 - max_t)),
        )

    def lines_through(self, edges: np.ndarray) -> np.ndarray:
        """Return the grid lines that are nearest to each user's two edges, in shape (2, n)."""
        column, row = edges
        return np.rint(np.where(self.axis, row, column))

    def first_lines(self) -> np.ndarray:
        """Return the first line beyond each user's site, toward its first box, in shape (1, n)."""
        return self.sign * np.ceil(self.sign * self.user_along + self.site_steps[:1])

    def rough_lines(self, effort: Effort) -> np.ndarray:
        """Guess the lines that hide each user's first box most, in shape (k, n)."""
        fans = Fans(
            self.axis,
            self.sign,
            self.user_along,
            self.user_across,
            self.min_drift[0],
            self.max_drift[0],
            self.near[0],
            antenna_m=self.users.foot_m + self.users.height_m,
            rise_m=self.ground_change_m[0] + self.height_change_m[0],
        )
        return rough_lines(self.minima.obstructions, fans, effort)

    def likeliest_lines(self) -> np.ndarray:
        """Choose the two lines of greatest slope on a coarse profile to the middle of the boxes.

        The result has shape (2, n). Any lines give a valid bound, so single precision will do.
        """
        length = (self.near + self.far).mean(axis=0) / 2
        # The first line beyond the user's own site, times `sign`.
        first_line = np.ceil(self.sign * self.user_along + SITE_RADIUS_CELLS)
        first_steps = single(first_line - self.sign * self.user_along)
        first_line = single(first_line)
        sign = single(self.sign)

        # Samples lie on distinct lines, and closest by the user, where low obstacles matter most.
        span = np.maximum(single(length) - first_steps - 1, 0)
        every_line = np.minimum(_COARSE_FRACTIONS * _COARSE_SAMPLES, span)
        offset = np.floor(np.maximum(_COARSE_FRACTIONS**2 * span, every_line))
        steps = offset + first_steps

        ground_m = self._nearest_ground_m(sign * (first_line + offset), steps)
        along = np.minimum(steps / single(length), np.float32(0.999))
        steepest = [
            (offset * (slope == slope.max(axis=0))).max(axis=0)  # faster than `argmax`
            for slope in slopes(ground_m - self._central_ray_m(along, length), along)
        ]
        return (sign * (first_line + np.array(steepest))).astype(float)

    def _nearest_ground_m(self, line: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """Return the altitude of the node on each line that is nearest to the central path."""
        grid = self.minima.obstructions
        weight = self.far**2
        drift = ((self.min_drift + self.max_drift) * weight).sum(axis=0) / (2 * weight.sum(axis=0))
        across = single(self.user_across + 0.5) + steps * single(np.clip(drift, -1, 1))
        last = single(grid.last)
        strides = grid.strides.astype(np.int32)
        node = clamp(line, last[self.axis]).astype(np.int32) * strides[self.axis]
        node += clamp(across, last[1 - self.axis]).astype(np.int32) * strides[1 - self.axis]
        return grid.grid_m.ravel().take(node)

    def _central_ray_m(self, along: np.ndarray, length: np.ndarray) -> np.ndarray:
        """Return the altitude of the ray to the boxes' mean top, `length` steps from the user."""
        antenna_m = single(self.users.foot_m + self.users.height_m)
        rise_m = single((self.ground_change_m + self.height_change_m).mean(axis=0))
        bulge_m = single((length * self.min_step_m.min(axis=0)) ** 2 / (2 * EFFECTIVE_RADIUS_M))
        return antenna_m + along * (rise_m - bulge_m * (1 - along))
