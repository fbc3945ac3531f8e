"""How far long work has come, and the caller's chance to cancel it or cut it short."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field, replace
from typing import Callable, Optional

from .bound_check import BoundCheck
from .errors import CancelledError

#: Called often with the fraction done. A true return value cancels the work.
ProgressCallback = Callable[[float], Optional[bool]]


class Stop:
    """Lets the caller end a search early and keep its best plan, as if its time had run out."""

    at = math.inf

    def now(self) -> None:
        self.at = min(self.at, time.monotonic())


class TimeRecord:
    """Whether any deadline of some work was found to have passed. Its deadlines write it."""

    def __init__(self, outer: TimeRecord | None = None) -> None:
        self.ran_out = False
        self._outer = outer

    def mark(self) -> None:
        """Record that time ran out, here and for the work that this is a part of."""
        self.ran_out = True
        if self._outer is not None:
            self._outer.mark()


@dataclass(frozen=True)
class Progress:
    """What a piece of work reports to: its part of the progress bar, and the caller's hooks.

    Each step hands a `part` of its own range, from `start` to `end`, to the steps within it.
    """

    callback: ProgressCallback | None = None
    start: float = 0.0
    end: float = 1.0
    stop: Stop = field(default_factory=Stop)
    #: Called with the incumbent's weight and the upper bound, whenever a search has news.
    on_best: Callable[[float, float], None] | None = None
    #: Shared by all the steps of a search, so that a fault in any one voids the proof.
    bound_check: BoundCheck = field(default_factory=BoundCheck)
    #: Shared by all the deadlines of a search, so that no step is cut short unreported.
    time_record: TimeRecord = field(default_factory=TimeRecord)

    def tick(self, fraction: float = 0.0) -> None:
        """Report progress, and stop here if the caller has cancelled."""
        if self.callback is not None and self.callback(self._overall(fraction)):
            raise CancelledError("Cancelled.")

    def report_best(self, weight: float, bound: float) -> None:
        """Report the weight of the best plan so far, and the upper bound."""
        if self.on_best is not None:
            self.on_best(weight, bound)

    def offset_by(self, served: float, pruned_bound: float = 0.0) -> Progress:
        """Return the progress of a search that sees only some users, which reports for them all.

        Parameters
        ----------
        served
            The weight that is served already. It is added to every report.
        pruned_bound
            The bound for the region that the search does not see. No reported bound is lower.
        """
        return replace(
            self,
            on_best=lambda w, bound: self.report_best(
                w + served, max(bound, pruned_bound) + served
            ),
        )

    def with_own_time_record(self) -> Progress:
        """Return the progress of a search that is to know whether it, itself, ran out of time."""
        return replace(self, time_record=TimeRecord(self.time_record))

    def unreported(self) -> Progress:
        """Return the progress of a step whose incumbents are not plans, and go unreported."""
        return replace(self, on_best=None)

    def part(self, start: float, end: float) -> Progress:
        """Return the progress of a step that goes from `start` to `end` of this one."""
        return replace(self, start=self._overall(start), end=self._overall(end))

    def paused_at(self, fraction: float) -> Progress:
        """Return the progress of a step of unknown length: cancellable, with the bar at rest."""
        return self.part(fraction, fraction).unreported()

    def forward_only(self) -> Progress:
        """Return this progress with a fraction that never falls."""
        callback = self.callback
        reached = 0.0
        if callback is None:
            return self

        def report(fraction: float) -> bool | None:
            nonlocal reached
            reached = max(reached, fraction)
            return callback(reached)

        return replace(self, callback=report)

    def _overall(self, fraction: float) -> float:
        return self.start + (self.end - self.start) * min(max(fraction, 0.0), 1.0)


#: For work that nobody watches.
UNWATCHED = Progress()
