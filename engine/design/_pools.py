"""A guess at a sample's pools, and what any plan for a decay or a recovery makes of it."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from .._arrays import Flags, Floats
from .._checks import check_choice, check_within
from .._decay import DecayKind
from .._errors import InputError, quoted
from .._result import record
from .._units import format_number, format_time
from ..fitting._model import jacobian, predict
from ..relaxation._exponentials import MAX_POOLS, Exponentials, fit_exponentials
from ..relaxation._gates import gates_for
from ..relaxation._kernel import INVERSION_RANGE, PERFECT_INVERSION
from ..relaxation._resolution import AveragingKernels, Resolution
from ..simulate._noise import noise_draws
from ..uncertainty._cramer_rao import covariance_from_jacobian, standard_deviations
from ._plan import Estimand, Plan

Want: TypeAlias = Literal["times", "shares", "both"]

POOL_TIMES = (1e-7, 1e5)
SEPARATION = 3.0
"""Two pools are told apart when their gap and both their amplitudes are this many SDs from 0."""

_LEAST_SHARE = 1e-6
_KERNEL_REACH = 15
_VAGUEST, _SECOND_ORDER = 0.11, 0.3


@dataclass(frozen=True)
class PoolGuess:
    """What a sample is expected to hold, and which of it is wanted.

    Attributes
    ----------
    pools
        Pairs of an amplitude, in any unit, and a relaxation time in seconds.
    want, of
        The pools' ``"times"``, their ``"shares"`` of the signal or ``"both"``; and of which pools,
        counted from 0. By default of all. What is not wanted must still be fitted.
    offset
        Whether a constant baseline will be fitted too.
    inversion
        The expected ``k`` of ``1 - k exp(-t/T1)``, which will then be fitted too. With None the
        inversion is known to be perfect.
    """

    pools: Sequence[tuple[float, float]]
    kind: DecayKind = "t2"
    _: KW_ONLY
    want: Want = "times"
    of: Sequence[int] | None = None
    offset: bool = False
    inversion: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "pools", _checked_pools(self.pools))
        count = len(self.pools)
        chosen = tuple(range(count) if self.of is None else self.of)
        object.__setattr__(self, "of", chosen)
        check_choice("kind of decay", self.kind, get_args(DecayKind))
        check_choice("quantity to want", self.want, get_args(Want))
        if not chosen or not set(chosen) <= set(range(count)):
            raise InputError(f"No pool of the {count} is wanted; choose at least one of them.")
        if self.want == "shares" and count == 1:
            raise InputError("A single pool's share is always 1; want its time, or add a pool.")
        if self.inversion is not None:
            check_within("The inversion factor", self.inversion, INVERSION_RANGE)
        if self.offset and self.fits_inversion:
            raise InputError("An offset and the inversion factor look alike; fit one of the two.")

    @cached_property
    def times(self) -> Floats:
        return np.array([time for _, time in self.pools])

    @cached_property
    def shares(self) -> Floats:
        amplitudes = np.array([amplitude for amplitude, _ in self.pools])
        return amplitudes / amplitudes.sum()

    @property
    def fits_inversion(self) -> bool:
        return self.kind == "t1-ir" and self.inversion is not None

    @property
    def unknowns(self) -> int:
        return 2 * len(self.pools) + self.offset + self.fits_inversion

    @cached_property
    def estimands(self) -> tuple[Estimand, ...]:
        """Each pool's time, then each one's share if there are several."""
        symbol = "T2" if self.kind == "t2" else "T1"
        if len(self.pools) == 1:
            return (Estimand(symbol, self.times[0], "s", True),)
        return tuple(
            Estimand(
                f"{what} of the {format_time(self.times[pool])} pool",
                float(values[pool]),
                unit,
                pool in (self.of or ()) and self.want in (want, "both"),
            )
            for what, values, unit, want in (
                (symbol, self.times, "s", "times"),
                ("share", self.shares, "", "shares"),
            )
            for pool in range(len(self.pools))
        )

    @property
    def wanted(self) -> Flags:
        return np.array([each.is_wanted for each in self.estimands])

    def model(self, times: Floats, weights: Floats | float = 1.0) -> Exponentials:
        inversion = None if self.fits_inversion else PERFECT_INVERSION
        return Exponentials(times, self.kind, inversion, self.offset, weights=weights)

    def parameters(self, times: Floats, amplitudes: Floats) -> tuple[Floats, Floats]:
        """The model's parameters for ``(guesses, pools)`` relaxation times."""
        count = len(self.pools)
        nonlinear = np.full((len(times), count + self.fits_inversion), self.inversion or 0.0)
        linear = np.zeros((len(times), count + self.offset))
        nonlinear[:, :count], linear[:, :count] = np.log(times), amplitudes
        return nonlinear, linear

    def gradients(self, amplitudes: Floats) -> Floats:
        """``(..., estimands, unknowns)``: the slope of each estimand's logarithm."""
        count = len(self.pools)
        slopes = np.zeros((*amplitudes.shape[:-1], 2 * count, self.unknowns))
        first = count + self.fits_inversion
        slopes[..., :count, :count] = np.eye(count)
        slopes[..., count:, first : first + count] = (
            np.eye(count) / amplitudes[..., None] - 1 / amplitudes.sum(axis=-1)[..., None, None]
        )
        return slopes[..., : len(self.estimands), :]

    def covariance(self, model: Exponentials, times: Floats, amplitudes: Floats) -> Floats:
        """The Cramér-Rao bound at an SNR of 1, for each of ``(guesses, pools)`` times."""
        return covariance_from_jacobian(jacobian(model, *self.parameters(times, amplitudes)), 1.0)

    def unit_sd(self, model: Exponentials, times: Floats, amplitudes: Floats) -> Floats:
        """``(guesses, estimands)`` relative SDs at an SNR of 1."""
        slopes = self.gradients(amplitudes)
        return standard_deviations(slopes @ self.covariance(model, times, amplitudes) @ slopes.T)


@record
class DecayPlan(Plan):
    """A plan for a decay or a recovery, sampled at `times` in seconds."""

    guess: PoolGuess
    times: Floats

    @property
    @abstractmethod
    def amplitudes(self) -> Floats:
        """Each pool's signal in the scan, as a share of the whole fully relaxed signal."""

    @property
    def estimands(self) -> tuple[Estimand, ...]:
        return self.guess.estimands

    @property
    def is_steady(self) -> bool:
        # The square of one time's error enters the others, and the bound leaves that out.
        count, sd = len(self.guess.pools), self.relative_sd
        vaguest = sd[:count].max(initial=0, where=~self.wanted[:count])
        return vaguest < min(_VAGUEST, math.sqrt(_SECOND_ORDER * sd[self.wanted].max()))

    def numbers(self) -> dict[str, Any]:
        """`relative_sd` is that of each pool's time."""
        return {"relative_sd": self.relative_sd[: len(self.guess.pools)]}

    def expected(self, times: Floats) -> Floats:
        """The curve without noise."""
        return predict(self.guess.model(times), *self._truth)[0]

    def kernels(self, error: float) -> AveragingKernels:
        """The Backus-Gilbert kernels at the pools, whose averages have about this error.

        They show what the plan could say of a spectrum that is not the one guessed.
        """
        times = self.guess.times
        resolution = Resolution(
            self.times,
            snr=self.averaged_snr * float(self.amplitudes.sum()),
            at=np.sort(times),
            kind=self.guess.kind,
            t_range=(times.min() / _KERNEL_REACH, times.max() * _KERNEL_REACH),
        )
        return resolution.kernels(error=error)

    def trials(self, seed: int, draws: range) -> Floats:
        model, count = self._model, len(self.guess.pools)
        # A long train's noise stays white in its gates, so it is drawn there.
        noise = noise_draws(model.times.shape, seed, draws, is_complex=False) / self.averaged_snr
        found = fit_exponentials(model, predict(model, *self._truth) + noise, count)
        ranks = self.guess.times.argsort().argsort()
        amplitudes = found.linear[:, ranks]
        shares = amplitudes / np.maximum(amplitudes.sum(axis=1, keepdims=True), 1e-300)
        answers = np.hstack([np.exp(found.nonlinear[:, ranks]), shares])[:, : len(self.estimands)]
        return np.where((found.converged & (amplitudes > 0).all(axis=1))[:, None], answers, np.nan)

    @cached_property
    def separations(self) -> Floats:
        """By how many SDs each pool is told apart from the next longer one."""
        return self._separations(self.guess.times[None])[0]

    @cached_property
    def _model(self) -> Exponentials:
        gates = gates_for(self.times)
        return self.guess.model(gates.times, gates.weights)

    @property
    def _truth(self) -> tuple[Floats, Floats]:
        return self.guess.parameters(self.guess.times[None], self.amplitudes)

    def _unit_sd(self, factors: Floats) -> Floats:
        return self.guess.unit_sd(self._model, np.outer(factors, self.guess.times), self.amplitudes)

    def _separations(self, times: Floats) -> Floats:
        order = self.guess.times.argsort()
        covariance = self.guess.covariance(self._model, times, self.amplitudes)
        steps = np.diff(np.eye(self.guess.unknowns)[order], axis=0)
        gap_sd = standard_deviations(steps @ covariance @ steps.T)
        gaps = np.diff(np.log(times[:, order])) / np.maximum(gap_sd, 1e-300)
        first = len(order) + self.guess.fits_inversion
        sizes = self.amplitudes[order] / standard_deviations(covariance)[:, first + order]
        return self.averaged_snr * np.minimum.reduce([gaps, sizes[:, 1:], sizes[:, :-1]])

    def _own_warnings(self) -> list[str]:
        if not (self.separations < SEPARATION).any():
            return []
        pair = self.separations.argmin()
        short, long = np.sort(self.guess.times)[pair : pair + 2]
        needed = self.snr * SEPARATION / max(self.separations[pair], 1e-30)
        # Push the pools on either side of the gap apart, until these settings separate the two.
        pushes = np.geomspace(1.05, 4, 28)
        times = self.guess.times * pushes[:, None] ** np.where(self.guess.times > short, 1, -1)
        enough = pushes[self._separations(times)[:, pair] >= SEPARATION]
        possible = "Plan for them as one pool."
        if enough.size:
            apart = format_time(short / enough[0], 2), format_time(long * enough[0], 2)
            possible = f"It could tell {apart[0]} from {apart[1]}, or measure the two as one pool."
        takes = "no real SNR" if needed > 1e7 else f"an SNR of {format_number(needed, 2)}"
        return [
            f"The noise binds: this plan cannot tell the pools at {format_time(short)} and "
            f"{format_time(long)} apart, and {takes} would. {possible}"
        ]


def _checked_pools(given: Sequence[tuple[float, float]]) -> tuple[tuple[float, float], ...]:
    try:
        pools = tuple((float(amplitude), float(time)) for amplitude, time in given)
    except (TypeError, ValueError):
        pools = ()
    if not 1 <= len(pools) <= MAX_POOLS:
        raise InputError(
            f"The pools are {quoted(given)}; give 1 to {MAX_POOLS} pairs of an amplitude and a "
            "time, as [(0.3, 0.02), (0.7, 0.1)]."
        )
    total = sum(abs(amplitude) for amplitude, _ in pools)
    for index, (amplitude, time) in enumerate(pools):
        check_within("A pool's time", time, POOL_TIMES, "s")
        if not _LEAST_SHARE * total < amplitude < math.inf:
            raise InputError(
                f"The pool at {format_time(time)} has the amplitude {amplitude:g}; "
                "give it over a millionth of the total, or leave it out."
            )
        if any(math.isclose(time, other, rel_tol=1e-3) for _, other in pools[:index]):
            raise InputError(
                f"Two pools are both at {format_time(time)}, so no scan can tell them apart; "
                "plan for one pool with the sum of their amplitudes."
            )
    return pools
