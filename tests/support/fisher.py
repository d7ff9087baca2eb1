"""Fisher matrices of sums of exponentials, written out without the engine."""

import numpy as np

DEPTHS = {"t2": (0, -1), "t1-sr": (1, 1), "t1-ir": (1, 2)}


def slopes(kind, pools, times):
    """``(times, parameters)``: by each ln T, then by each amplitude. The total amplitude is 1."""
    amplitudes, constants = np.array(pools, float).T
    level, depth = DEPTHS[kind]
    elapsed = np.asarray(times)[:, None] / constants
    left = depth * np.exp(-elapsed)
    return np.hstack([-amplitudes / amplitudes.sum() * elapsed * left, level - left])


def time_sds(kind, pools, times, snr=1.0):
    rows = slopes(kind, pools, times)
    return np.sqrt(np.diag(np.linalg.inv(rows.T @ rows))[: len(pools)]) / snr


def least_error(kind, pools, first, last):
    """A bound that no design of one point in all goes below, at an SNR of 1.

    The multiplicative algorithm comes near the optimum, and the equivalence theorem does the rest.
    """
    rows = slopes(kind, pools, np.geomspace(first, last, 400))
    weights = np.full(len(rows), 1 / len(rows))
    for _ in range(600):
        covariance = np.linalg.inv((rows.T * weights) @ rows)[: len(pools)]
        worth = ((rows @ covariance.T) ** 2).sum(axis=1)
        variance = weights @ worth
        weights *= np.sqrt(worth)
        weights /= weights.sum()
    return variance / np.sqrt(worth.max())


def two_pools(seed):
    """A random kind, pair of pools, and first and last time."""
    rng = np.random.default_rng(seed)
    short, ratio, share = 10 ** rng.uniform(-3, 0), 10 ** rng.uniform(0.3, 2), rng.uniform(0.1, 0.9)
    first, last = short * 10 ** rng.uniform(-3, -0.3), short * ratio * 10 ** rng.uniform(0.5, 1.2)
    return list(DEPTHS)[seed % 3], [(share, short), (1 - share, short * ratio)], first, last
