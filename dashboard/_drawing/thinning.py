"""Cutting long curves down to what a screen can show, without losing their extremes."""

import numpy as np

MAX_POINTS = 4096
_BUCKETS = 1000


def visible_points(x: np.ndarray, y: np.ndarray, *, log: bool) -> np.ndarray | slice:
    """The indices to draw: the lowest and the highest point in each narrow band of x."""
    if x.size <= MAX_POINTS:
        return slice(None)
    spaced = np.geomspace(1, x.size + 1, _BUCKETS) - 1 if log else np.linspace(0, x.size, _BUCKETS)
    starts = np.unique(spaced[:-1].astype(int))
    bucket = np.repeat(np.arange(starts.size), np.diff(starts, append=x.size))
    kept = [np.array([0, x.size - 1])]
    for extreme in (np.fmin, np.fmax):
        hits = np.flatnonzero(y == extreme.reduceat(y, starts)[bucket])
        kept.append(hits[np.diff(bucket[hits], prepend=-1) > 0])
    return np.unique(np.concatenate(kept))
