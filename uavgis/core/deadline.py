"""The time that a search may take."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field, replace

from .progress import Progress, Stop, TimeRecord

# The grace period: steps that finish a plan may start this late,
# and the run still ends within a second of its limit.
_GRACE_S = 0.5


class OutOfTimeError(Exception):
    """Raised inside a long step when its deadline passes. Whoever started the step catches it."""


@dataclass(frozen=True)
class Deadline:
    """A moment on the monotonic clock. By default it never comes.

    A deadline that is found to have passed marks the search's time record, as does any share of
    it. So ask `expired`, `overdue` or `must_stop` only where the answer can cut work short.
    """

    planned: float = math.inf
    stop: Stop = field(default_factory=Stop)
    record: TimeRecord = field(default_factory=TimeRecord)

    @classmethod
    def after(cls, seconds: float, progress: Progress) -> Deadline:
        """Return a deadline so many seconds from now, or when the caller stops the search."""
        return cls(stop=progress.stop, record=progress.time_record).within(seconds)

    @property
    def at(self) -> float:
        return min(self.planned, self.stop.at)

    @property
    def remaining_s(self) -> float:
        return max(self.at - time.monotonic(), 0.0)

    @property
    def expired(self) -> bool:
        return self._has_passed(self.at)

    @property
    def overdue(self) -> bool:
        """Whether the grace period is over too, so that even finishing steps are skipped."""
        return self._has_passed(self.at + _GRACE_S)

    def fraction_spent(self, allowed_s: float) -> float:
        """Return the fraction that has passed of the time that a step had at its start."""
        return 1 - self.remaining_s / allowed_s if 0 < allowed_s < math.inf else 0.0

    def must_stop(self, has_answer: bool) -> bool:
        """Return whether a search must stop. One with no answer yet may use the grace period."""
        return self.expired if has_answer else self.overdue

    def enforced(self, progress: Progress) -> Progress:
        """Return a progress whose ticks raise `OutOfTimeError` once this deadline is overdue."""

        def report(fraction: float) -> bool | None:
            if self.overdue:
                raise OutOfTimeError
            return None if progress.callback is None else progress.callback(fraction)

        return replace(progress, callback=report)

    def within(self, seconds: float) -> Deadline:
        """Return this deadline, or one in `seconds` if that is sooner."""
        return replace(self, planned=min(self.planned, time.monotonic() + seconds))

    def share(self, fraction: float) -> Deadline:
        """Return the deadline of a step that gets this fraction of the time that is left."""
        return self.within(self.remaining_s * fraction)

    def _has_passed(self, moment: float) -> bool:
        passed = time.monotonic() >= moment
        if passed:
            self.record.mark()
        return passed
