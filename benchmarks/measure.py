"""Timing a piece of work in a process of its own, which gives its peak memory too."""

from __future__ import annotations

import multiprocessing
import re
import statistics
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

#: A heading row, then the rows.
Rows = Iterator[list[str]]


@dataclass(frozen=True)
class Measured:
    seconds: float
    peak_mb: float
    outcome: Any

    @property
    def cells(self) -> list[str]:
        return [duration(self.seconds), f"{self.peak_mb:,.0f} MB"]


def duration(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def measure(work: Callable[..., Any], *arguments: Any, **options: Any) -> Measured:
    """The median of as many runs as fit in two seconds. Imports are made before the clock."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_repeat, work, arguments, options).result()


def peak_mb() -> float:
    """This process's own high-water mark, on Linux; `getrusage` would include its parent's."""
    status = Path("/proc/self/status")
    found = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(found[1]) / 1024 if found else float("nan")


def _repeat(work: Callable[..., Any], arguments: Any, options: Any) -> Measured:
    times: list[float] = []
    while sum(times) < 2:
        started = time.perf_counter()
        outcome = work(*arguments, **options)
        times.append(time.perf_counter() - started)
    return Measured(statistics.median(times), peak_mb(), outcome)
