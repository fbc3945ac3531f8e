"""Separation: the altitudes along a track that other UAVs and their routes close."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .altimeter import Altimeter, Interval
from .altitude_profile import AltitudeProfile

#: Another UAV's route is sampled at least this finely.
_SAMPLE_SPACING_M = 5.0
#: Two bases count as one if they are less than this many separations apart. Their routes then
#: need not keep apart within the second number of separations from the base.
_SHARED_BASE_SEPARATIONS = 1.5
_EXEMPT_SEPARATIONS = 2.6
_STEPS_AT_ONCE = 64


@dataclass(frozen=True)
class Traffic:
    """The other UAVs that one route must keep its separation from.

    UAVs that share a base cannot keep apart over it. They take off one at a time. They
    keep apart by indicated altitude, since altimeters that were set at one base err alike.
    """

    base: complex
    altimeter: Altimeter
    #: Shape (m, 3): the x, y and altitude of each other UAV's position, and of each existing site.
    hovering: np.ndarray
    sites: np.ndarray
    #: The routes planned so far, each as rows of x, y and altitude that start at its base.
    routes: Sequence[np.ndarray]
    separation_m: float
    #: Frame metres to a ground metre.
    scale_factor: float

    def with_no_other_uav(self) -> Traffic:
        """Return the traffic of a UAV that flies alone: only the existing sites."""
        return replace(self, hovering=np.zeros((0, 3)), routes=[])

    def closed_intervals(self, profile: AltitudeProfile) -> list[list[Interval]]:
        """Return for each step the indicated altitudes too near a site, a UAV or a route."""
        steps = _Steps(profile.points)
        closed: list[list[Interval]] = [[] for _ in steps.middle]
        if not self.separation_m:
            return closed
        every_step = np.ones(len(closed), bool)
        for position in self.sites:
            self._close_spheres(closed, steps, every_step, position[None], self.separation_m)
        # A mast stands at a true altitude. The hover position itself is left as it was planned.
        closed[:-1] = [list(map(self.altimeter.to_avoid, spans)) for spans in closed[:-1]]
        for position in self.hovering:
            self._close_spheres(closed, steps, every_step, position[None], self.separation_m)
        # No point of a route is more than half the spacing from a sample.
        radius_m = self.separation_m + _SAMPLE_SPACING_M / 2
        for route in self._route_samples:
            applies = self._must_keep_apart(steps, other_base=complex(*route[0, :2]))
            self._close_spheres(closed, steps, applies, route, radius_m)
        return closed

    @cached_property
    def _route_samples(self) -> list[np.ndarray]:
        return [_densified(route) for route in self.routes]

    def _must_keep_apart(self, steps: _Steps, other_base: complex) -> np.ndarray:
        """Return which steps must keep apart from a route: all but those near a shared base."""
        from_base_m = np.abs(steps.middle - self.base)
        if other_base == self.base:
            exempt_m = (self.separation_m + _SAMPLE_SPACING_M) * self.scale_factor
            return from_base_m > exempt_m + steps.half_m
        shared_within_m = _SHARED_BASE_SEPARATIONS * self.separation_m * self.scale_factor
        if abs(other_base - self.base) < shared_within_m:
            exempt_m = _EXEMPT_SEPARATIONS * self.separation_m + _SAMPLE_SPACING_M
            return from_base_m > exempt_m * self.scale_factor - 1e-9
        return np.ones(len(from_base_m), bool)

    def _close_spheres(
        self,
        closed: list[list[Interval]],
        steps: _Steps,
        applies: np.ndarray,
        centres: np.ndarray,
        radius_m: float,
    ) -> None:
        """Add to `closed`, for each step that spheres reach, one interval that spans them all.

        Parameters
        ----------
        applies : bool, shape (n,)
            The steps to look at.
        centres : shape (m, 3)
            The x, y and altitude of each sphere.
        """
        x, y, altitude_m = centres.T
        middle = steps.middle
        beyond_box_x = np.maximum(x.min() - middle.real, middle.real - x.max())
        beyond_box_y = np.maximum(y.min() - middle.imag, middle.imag - y.max())
        reach_m = radius_m * self.scale_factor + steps.half_m
        near_box = np.maximum(beyond_box_x, beyond_box_y) < reach_m

        points = x + 1j * y
        candidates = np.flatnonzero(applies & near_box)
        for start in range(0, len(candidates), _STEPS_AT_ONCE):
            batch = candidates[start : start + _STEPS_AT_ONCE]
            anchor = middle[batch[len(batch) // 2]]
            span_m = (np.abs(middle[batch] - anchor) + reach_m[batch]).max()
            near = np.flatnonzero(np.abs(points - anchor) <= span_m)
            if not len(near):
                continue
            to_step_m = steps.distance_m(batch, points[near]) / self.scale_factor
            reached = to_step_m < radius_m
            half_chord_m = np.sqrt(np.maximum(radius_m**2 - to_step_m**2, 0))
            low_m = np.where(reached, altitude_m[near] - half_chord_m, np.inf).min(axis=1)
            high_m = np.where(reached, altitude_m[near] + half_chord_m, -np.inf).max(axis=1)
            for index in np.flatnonzero(reached.any(axis=1)).tolist():
                closed[batch[index]].append((low_m[index], high_m[index]))


class _Steps:
    """The middle of each step of a profile as x + iy, and half its length in frame metres."""

    def __init__(self, points: np.ndarray) -> None:
        self.middle = (points[:-1] + points[1:]) / 2
        self.half_m = np.abs(np.diff(points)) / 2
        self._heading = np.exp(1j * np.angle(np.diff(points)))

    def distance_m(self, steps: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Return the distance on the map from some steps to points x + iy: (steps, points)."""
        step = steps[:, None]
        offset_m = (points - self.middle[step]) / self._heading[step]
        beyond_end_m = np.maximum(np.abs(offset_m.real) - self.half_m[step], 0)
        return np.hypot(beyond_end_m, offset_m.imag)


def _densified(route: np.ndarray) -> np.ndarray:
    """Return samples along a route, as rows of x, y and altitude."""
    legs = [
        np.linspace(start, end, math.ceil(math.dist(start, end) / _SAMPLE_SPACING_M) + 1)
        for start, end in zip(route, route[1:])
    ]
    return np.vstack(legs)
