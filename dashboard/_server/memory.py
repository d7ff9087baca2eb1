"""Giving back the memory of closed pages.

A page is thousands of objects in cycles, which only a full collection frees. That pauses every
visitor for a time that grows with the open pages, so it is run only when enough have closed.
"""

import ctypes
import gc
import sys
from collections.abc import Callable

_CLOSED_SHARE_WORTH_A_PAUSE = 0.3


def settle() -> None:
    """Spare the collector from ever walking the libraries again, and from running on every move."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)


class Sweeper:
    """Call `closed` as each page is dropped, and `sweep` now and then."""

    def __init__(self, count_open: Callable[[], int]) -> None:
        self._count_open, self._closed = count_open, 0

    def closed(self, _: object) -> None:
        self._closed += 1

    def sweep(self) -> None:
        if self._closed > _CLOSED_SHARE_WORTH_A_PAUSE * self._count_open():
            self._closed = 0
            gc.collect()
            # glibc keeps freed pages unless asked.
            if sys.platform == "linux" and (
                trim := getattr(ctypes.CDLL(None), "malloc_trim", None)
            ):
                trim(0)
