"""The one decay kernel: what a pool of unit amplitude gives at each time.

Whittall, Bronskill and Henkelman, J. Magn. Reson. 95, 221 (1991), Eq 3 and 6.
"""

import numpy as np

from .._arrays import Floats
from .._decay import DecayKind
from .._errors import InputError
from .._units import format_time

PERFECT_INVERSION = 2.0
# Real pulses fall short of 2. Below 1 the curve would not start negative at all.
INVERSION_RANGE = (1.0, PERFECT_INVERSION)
TIME_LIMITS = (1e-12, 1e9)
# Beyond this the exponential is nothing, and its subnormal products would slow BLAS down.
_DEEPEST_DECAY = 100.0


def decay_kernel(
    times: Floats,
    relaxation_times: Floats,
    kind: DecayKind = "t2",
    *,
    inversion: float | Floats = PERFECT_INVERSION,
    nonlinearity: float = 0.0,
) -> Floats:
    """``(..., relaxation times, times)``: ``m - nonlinearity * m³`` for each magnetisation ``m``.

    With ``e = exp(-t/T)``, ``m`` is ``e`` for T2, ``1 - inversion * e`` for inversion recovery
    and ``1 - e`` for saturation recovery. A baseline offset is one more row, of ones.
    """
    magnetisation = _magnetisation(np.exp(-_elapsed(times, relaxation_times)), kind, inversion)
    if not nonlinearity:
        return magnetisation
    return magnetisation * (1 - nonlinearity * magnetisation**2)


def kernel_slopes(
    times: Floats,
    relaxation_times: Floats,
    kind: DecayKind,
    *,
    inversion: float | Floats,
    nonlinearity: float,
) -> tuple[Floats, Floats]:
    """The kernel's derivatives by ``ln T`` and by the inversion factor."""
    elapsed = _elapsed(times, relaxation_times)
    left = np.exp(-elapsed)
    if nonlinearity:
        left = left * (1 - 3 * nonlinearity * _magnetisation(left, kind, inversion) ** 2)
    depth = {"t2": -1.0, "t1-sr": 1.0, "t1-ir": inversion}[kind]
    return -depth * left * elapsed, -left


def default_range(times: Floats) -> tuple[float, float]:
    """The relaxation times that a sampling can speak of: a little beyond its first and last."""
    return 0.7 * float(times[times > 0].min()), 3 * float(times.max())


def checked_range(t_range: tuple[float, float]) -> tuple[float, float]:
    low, high = map(float, t_range)
    if not (TIME_LIMITS[0] <= low and 1.01 * low <= high <= TIME_LIMITS[1]):
        raise InputError(
            f"Relaxation times cannot run from {format_time(low)} to {format_time(high)}; "
            "give a positive time and a clearly longer one, such as 1ms:2s."
        )
    return low, high


def _elapsed(times: Floats, relaxation_times: Floats) -> Floats:
    return np.minimum(times / np.asarray(relaxation_times)[..., None], _DEEPEST_DECAY)


def _magnetisation(left: Floats, kind: DecayKind, inversion: float | Floats) -> Floats:
    if kind == "t2":
        return left
    return 1 - (inversion * left if kind == "t1-ir" else left)
