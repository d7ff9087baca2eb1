"""White Gaussian noise of unit SD in each channel."""

import numpy as np

from .._arrays import Seed


def unit_noise(shape: tuple[int, ...], seed: Seed, *, is_complex: bool = True) -> np.ndarray:
    """One draw. With the same seed, a longer first axis only adds to a shorter one."""
    rng = np.random.default_rng(seed)
    if is_complex:
        return rng.standard_normal((*shape, 2)).view(complex)[..., 0]
    return rng.standard_normal(shape)


def noise_draws(
    shape: tuple[int, ...], seed: int, draws: range, *, is_complex: bool = True
) -> np.ndarray:
    """Some draws of a study, stacked. Each depends on its number alone, not on the chunking."""
    seeds = (np.random.SeedSequence(seed, spawn_key=(draw,)) for draw in draws)
    return np.stack([unit_noise(shape, own, is_complex=is_complex) for own in seeds])
