"""The round values at which a slider stops."""

import math

_TEN_TO_A_DECADE = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
_THREE_TO_A_DECADE = (1, 2, 5)
_MAX_STOPS = 70


def ladder(low: float, high: float, *, log: bool = False, step: float | None = None) -> list[float]:
    """Round values from `low` to `high`, both included.

    >>> ladder(8, 30, log=True)
    [8, 10.0, 12.0, 15.0, 20.0, 25.0, 30]
    """
    if low >= high:
        return [low]
    if log:
        decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)))
        is_short = len(decades) * len(_TEN_TO_A_DECADE) <= _MAX_STOPS
        rungs = _TEN_TO_A_DECADE if is_short else _THREE_TO_A_DECADE
        stops = [rung * 10.0**decade for decade in decades for rung in rungs]
    else:
        step = step or round_up((high - low) / _MAX_STOPS)
        stops = [index * step for index in range(math.ceil(low / step), math.ceil(high / step))]
    tidy = (float(f"{stop:.12g}") for stop in stops)
    return [low, *(stop for stop in tidy if low < stop < high), high]


def round_up(least: float) -> float:
    """The next of 1, 2, 5, 10 and so on."""
    decade = 10.0 ** math.floor(math.log10(least))
    return next(rung * decade for rung in (1, 2, 5, 10) if rung * decade >= least)
