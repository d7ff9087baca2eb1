"""What a benchmark reports, and how it takes times.

A benchmark is a module of this package whose ``run()`` yields `Ratio` rows.
"""

import statistics
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Ratio:
    """A measured ratio with its target. With neither limit it is only reported."""

    name: str
    value: float
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    @property
    def is_met(self) -> bool:
        too_low = self.at_least is not None and not self.value >= self.at_least
        return not too_low and (self.at_most is None or self.value <= self.at_most)

    @property
    def target(self) -> str:
        limits = (("≥", self.at_least), ("≤", self.at_most))
        return ", ".join(f"{sign} {limit:.3g}" for sign, limit in limits if limit is not None)


def cpu_seconds(*jobs: Callable[[], object], repeats: int = 7) -> list[float]:
    """The median CPU time of each job, taken in turns so that all meet the same machine."""
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(repeats):
        for job, taken in zip(jobs, times, strict=True):
            before = time.process_time()
            job()
            taken.append(time.process_time() - before)
    return [statistics.median(taken) for taken in times]


def peak_bytes(job: Callable[[], object]) -> int:
    """The most memory that a job's Python and NumPy objects held at once."""
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
