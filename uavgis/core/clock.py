"""The time limit, progress and cancelling of long work."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace
from typing import Callable, Optional

from .errors import CancelledError

#: Called often with the fraction done. A true return value cancels the work.
Progress = Callable[[float], Optional[bool]]
_GRACE_S = 0.5


@dataclass(frozen=True)
class Clock:
    """A deadline, and the stretch of the progress bar that belongs to one piece of work."""

    progress: Progress | None = None
    deadline: float = math.inf
    start: float = 0.0
    end: float = 1.0

    @property
    def remaining_s(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    @property
    def expired(self) -> bool:
        return time.monotonic() >= self.deadline

    @property
    def overdue(self) -> bool:
        """So far past the deadline that even the steps which finish a plan are left out."""
        return time.monotonic() >= self.deadline + _GRACE_S

    def tick(self, fraction: float = 0.0) -> None:
        """Report progress, and stop here if the caller has cancelled."""
        if self.progress is not None and self.progress(self._overall(fraction)):
            raise CancelledError("Cancelled.")

    def part(self, start: float, end: float) -> Clock:
        """The clock of a step that takes progress from `start` to `end` of this one."""
        return replace(self, start=self._overall(start), end=self._overall(end))

    def within(self, seconds: float) -> Clock:
        """The same clock, expiring in `seconds` at the latest."""
        return replace(self, deadline=min(self.deadline, time.monotonic() + seconds))

    def share(self, fraction: float) -> Clock:
        """The same clock, with only this fraction of the time that is left."""
        return self.within(self.remaining_s * fraction)

    def _overall(self, fraction: float) -> float:
        return self.start + (self.end - self.start) * min(max(fraction, 0.0), 1.0)


def forward_only(progress: Progress | None) -> Progress | None:
    """Wrap a callback so that the fraction it sees never falls."""
    if progress is None:
        return None
    reached = 0.0

    def report(fraction: float) -> bool | None:
        nonlocal reached
        reached = max(reached, fraction)
        return progress(reached)

    return report
