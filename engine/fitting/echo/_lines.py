"""Finding an echo's lines when its spectrum's peaks are not simply they.

A poor field splits one line into several peaks and merges two lines into one. The paper's start
comes first; where it leaves a misfit, other starts compete under the same spline.
"""

from collections.abc import Iterator
from functools import partial
from itertools import combinations, islice

import numpy as np

from ..._arrays import Floats
from ._data import Echoes
from ._fit import ROUGH, ShapeChoice, fit_from, shape_for
from ._model import EchoModel
from ._optimum import ShapeFit
from ._start import Peaks, Start, echo_peaks, quick_start, start_at, strongest

MAX_LINES = 24

_FIRST_KNOTS, _RIVAL_KNOTS = 6, 10
_NEGLIGIBLE_MISFIT = 2e-4
_RIVALS = 6
_STEPS_IN_A_HEAT = 6
_UNMISTAKABLE_SDS = 8


class LineSearch:
    """The best trial fits of some echoes with each number of lines, computed when asked for."""

    def __init__(self, echoes: Echoes, *, free_top: bool) -> None:
        self._echoes, self._free_top = echoes, free_top
        self._records, self._windows = echoes.records, echoes.windows
        self._echo = strongest(echoes.records)
        self._record, self._window = echoes.records[self._echo], echoes.windows[self._echo]
        self._peaks = echo_peaks(self._record, self._window)
        self._best: dict[int, ShapeFit] = {}
        self.clear_peaks = int(np.clip(_is_clear(self._peaks).sum(), 1, MAX_LINES))

    def best(self, count: int) -> ShapeFit:
        if count not in self._best:
            self._best[count] = self._search(count)
        return self._best[count]

    def _search(self, count: int) -> ShapeFit:
        """Ever wider searches, up to the first that leaves no doubt."""
        fit = self._from_peaks(count)
        if count <= self.clear_peaks:
            if fit.unexplained > _NEGLIGIBLE_MISFIT:
                fit = self._probe([fit.as_start], _RIVAL_KNOTS)
            if fit.unexplained <= _NEGLIGIBLE_MISFIT:
                return fit
        elif _is_beyond_doubt(fit):
            return fit
        rivals = [*self._other_peaks(count), *self._one_more_line(count)]
        distinct = {tuple(np.sort(found * fit.width).round(2)): found for found in rivals}
        starts = [start_at(self._records, self._windows, found) for found in distinct.values()]
        fits = [fit]
        for kind in ("lorentz", "gauss") if starts else ():
            # An envelope is too stiff to swallow a shoulder, as a spline may.
            fits.append(self._probe([self._probe(starts, kind).as_start], _RIVAL_KNOTS))
            if _is_beyond_doubt(fits[-1]):
                return fits[-1]
        best = min(fits, key=lambda fit: fit.rss)
        return self._probe([best.as_start, *starts], _RIVAL_KNOTS)

    def _from_peaks(self, count: int) -> ShapeFit:
        return self._probe([quick_start(self._records, self._windows, count)], _FIRST_KNOTS)

    def merged_counts(self) -> list[int]:
        """The smaller numbers of clear peaks that smoother spectra have, largest first."""
        counts = {int(_is_clear(peaks).sum()) for peaks in self._smoother_peaks()}
        return sorted((count for count in counts if 0 < count < self.clear_peaks), reverse=True)

    def _smoother_peaks(self) -> Iterator[Peaks]:
        for halvings in range(1, 7):
            reach = max(self._window.sides) / 2**halvings
            if reach > 4 * self._window.dwell:
                yield echo_peaks(self._record, self._window, reach=reach)

    def _other_peaks(self, count: int) -> Iterator[Floats]:
        """The peaks of ever smoother spectra, then other choices among those of the sharpest."""
        for peaks in self._smoother_peaks():
            if _is_clear(peaks).sum() >= count:
                yield peaks.frequencies[:count]
        choices = combinations(self._peaks.frequencies[: min(count + 2, self.clear_peaks)], count)
        yield from map(np.array, islice(choices, 1, _RIVALS))

    def _one_more_line(self, count: int) -> Iterator[Floats]:
        """The best fit of one line fewer, with a line in its residual or a line split in two."""
        if count == 1 or count < self.clear_peaks - 1:
            return
        fewer = (self.best if count > 2 else self._from_peaks)(count - 1)
        residual = fewer.residual[fewer.model.spans[self._echo]]
        left = echo_peaks(residual, self._window).frequencies[:2]
        yield from (np.append(fewer.frequencies, frequency) for frequency in left)
        if len(left):
            line = np.abs(fewer.frequencies - left[0]).argmin()
            others, line_width = np.delete(fewer.frequencies, line), 1 / (4 * fewer.width)
            for split in ((-0.3, 0.3), (-0.7, 0.7), (-0.2, 1.0), (-1.0, 0.2)):
                yield np.append(others, fewer.frequencies[line] + line_width * np.array(split))

    def _probe(self, starts: list[Start], choice: ShapeChoice) -> ShapeFit:
        echoes, width = self._echoes, starts[0].width
        choice = choice if isinstance(choice, str) else min(choice, most_knots(echoes))
        shape = shape_for(echoes.windows, width, choice)
        model = EchoModel(echoes.windows, shape, [0] * len(starts[0].rates))
        reach = top_reach(echoes, width) if self._free_top else 0.0
        fit = partial(fit_from, model, echoes.samples, top_reach=reach, tolerance=ROUGH)
        rows = np.array([start.parameters(model) for start in starts])
        if len(rows) > 1:
            rows = fit(rows, max_iterations=_STEPS_IN_A_HEAT).nonlinear
        return fit(rows, max_iterations=20)


def most_knots(echoes: Echoes) -> int:
    """As many knots as leave a few samples between each two."""
    return max(window.points for window in echoes.windows) // 8


def top_reach(echoes: Echoes, width: float) -> float:
    """How far from nominal a top is sought: within the echo, and within the record."""
    inside = min(min(window.sides) for window in echoes.windows)
    return min(max(width / 2, 4 * echoes.dwell), 0.9 * inside)


def has_unmistakable_lines(fit: ShapeFit) -> bool:
    sds = fit.errors(fit.residual_sd, free_top=False).heights
    return bool((fit.heights > _UNMISTAKABLE_SDS * sds).all())


def _is_beyond_doubt(fit: ShapeFit) -> bool:
    return not fit.excess_rss and has_unmistakable_lines(fit)


def _is_clear(peaks: Peaks) -> np.ndarray:
    """Which peaks are neither noise, nor ripples on another, nor the taper's side lobes."""
    tallest = peaks.heights.max(initial=0.0)
    stands_out = peaks.prominences > np.maximum(0.25 * peaks.heights, 0.03 * tallest)
    return stands_out & (peaks.heights > 4.5 * peaks.floor) & (peaks.prominences > 3 * peaks.floor)
