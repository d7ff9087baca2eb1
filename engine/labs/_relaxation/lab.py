"""The relaxation lab: five spectra of one decay, and what all acceptable spectra agree on."""

from __future__ import annotations

from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from ..._arrays import Floats
from ..._parallel import chunked_map
from ..._progress import Progress
from ..._units import format_time
from ...relaxation._analysis import Analyses, DecayRecipe, analyse_decays
from ...relaxation._bounds import bound_row, bound_signal, bound_times, required_shift
from ...relaxation._distortions import misfit_against_offset, spectra_against_nonlinearity
from ...relaxation._extremes import IntervalMaxima, Shift, SignalBounds, TimeBounds
from ...relaxation._invert import invert
from ...relaxation._pools import PoolFit, pools_of, resolving_limit
from ...relaxation._programs import AcceptableSpectra
from ...relaxation._spectrum import Method, Spectrum, log_mean_of
from .._stages import stage, study
from .._summary import Readout, Summary
from .data import RelaxationData

if TYPE_CHECKING:
    import pandas as pd

ASSUMED_NONLINEARITIES = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5)
_OFFSETS_IN_SDS = np.linspace(-10, 20, 16)
_INTERVALS_IN_A_ROW = 25


class RelaxationLab(RelaxationData):
    """How different the spectra that fit one decay are, and what they all agree on.

    Examples
    --------
    >>> lab = RelaxationLab(low=0.04, high=0.2)
    >>> share = lab.bounds.run().share
    >>> share.min < 0.56 < share.max
    True
    """

    key = "relaxation"

    @stage
    def smooth(self) -> Spectrum:
        return invert(self.problem, "smooth", self._smoothing())

    @stage
    def spikes(self) -> Spectrum:
        return invert(self.problem, "spikes")

    @study("the linear programs", automatic=True)
    def programmed(self, progress: Progress) -> dict[str, Spectrum]:
        """The sparse, blocky and flat spectra."""
        problem, sds = self.problem, self.sds
        found: dict[str, Spectrum] = {}
        for method in get_args(Method)[2:]:
            progress(len(found) / 3, found or None)
            found = {**found, method: invert(problem, method, sds=sds)}
        return found

    @study("the bounds", automatic=True)
    def bounds(self, progress: Progress) -> SignalBounds:
        interval = self.interval
        return bound_signal(self._acceptable(progress), interval)

    @study("the bounds on the mean T", automatic=True)
    def time_bounds(self, progress: Progress) -> TimeBounds:
        interval = self.interval
        return bound_times(self._acceptable(progress), interval)

    @study("the row of maxima", automatic=True)
    def maxima(self, progress: Progress) -> IntervalMaxima:
        count = min(_INTERVALS_IN_A_ROW, self.grid_points)
        return bound_row(self._acceptable(progress), count, "share", progress)

    @study("the comparison", automatic=True)
    def shift(self, progress: Progress) -> Shift:
        """Whether the signal in the interval must have moved in a second measurement."""
        compared = self.decay, self.second_decay, self.interval
        limits: dict[str, Any] = {"sds": self.sds, "variation": self.variation}
        model = self._model()
        progress(0, None)
        return required_shift(*compared, **limits, **model)

    @study("the fit of exponentials", automatic=True)
    def pool_fit(self, progress: Progress) -> PoolFit:
        fit, problem = partial(pools_of, pools=self.exponentials), self.problem
        progress(0, None)
        (found,) = chunked_map(fit, [problem])
        return found

    @study("every curve")
    def all_curves(self, progress: Progress) -> Analyses:
        """The present settings applied to each curve that was loaded."""
        recipe = DecayRecipe(
            smoothing=self._smoothing(),
            sds=self.sds,
            model=self._model(),
            noise_sd=self.noise_sd,
            echoes=self.echoes,
            bounds=(self.interval,),
            variation=self.variation,
            pools=self.exponentials or 0,
            cutoff=self.cutoff,
        )
        curves = self.curves
        progress(0, None)
        return analyse_decays(curves, recipe, progress=progress)

    @stage
    def offset_scan(self) -> tuple[Floats, Floats]:
        """Baselines added to the data, and the least chi² of a model that has none."""
        # An offset shows once its sum over the points stands out from chi²'s own scatter.
        unit = self.problem.noise.sd * (100 / len(self.decay.times)) ** 0.25
        offsets = unit * _OFFSETS_IN_SDS
        return offsets, misfit_against_offset(self.problem, offsets)

    @stage
    def nonlinearity_scan(self) -> list[Spectrum]:
        """The best spectrum for each of `ASSUMED_NONLINEARITIES`."""
        return spectra_against_nonlinearity(self.problem, ASSUMED_NONLINEARITIES)

    @stage
    def summary(self) -> Summary:
        smooth, bounds, (low, high) = self.smooth, self.bounds.result, self.interval
        truths: list[Any] = [None] * 4
        if self.truth:
            total = self._true_total()
            log_mean = log_mean_of(*np.transpose([(p.time, p.amplitude) for p in self.truth]))
            below = 100 * self.true_share_below(np.array([low, high, self.cutoff]))
            truths = [total, log_mean, round(below[1] - below[0], 1), round(below[2], 1)]
        inside = "…" if bounds is None else bounds.share_text
        readouts = (
            Readout("Total", smooth.total, truth=truths[0]),
            Readout("Log-mean", smooth.log_mean or "none", unit="s", truth=truths[1]),
            Readout("In the interval", inside, unit="%", truth=truths[2]),
            Readout(
                f"Below {format_time(self.cutoff)}",
                round(100 * smooth.share_below(self.cutoff), 1),
                unit="%",
                truth=truths[3],
            ),
            Readout(f"Noise SD ({smooth.noise_source})", smooth.noise_sd),
        )
        share = smooth.share_below(high) - smooth.share_below(low)
        found = (
            bounds.sentence
            if bounds
            else (
                f"The smooth spectrum has {share:.0%} of its signal between {format_time(low)} and "
                f"{format_time(high)}."
            )
        )
        warnings = dict.fromkeys(smooth.warnings + (bounds.warnings if bounds else ()))
        return Summary(readouts, f"{found} {self.blurring}".strip(), tuple(warnings))

    @stage
    def blurring(self) -> str:
        """A sentence on which pools are not resolved."""
        peaks = self.smooth.peaks
        for pair in pairwise(self.truth):
            if any(peak.low <= pair[0].time < pair[1].time <= peak.high for peak in peaks):
                first, second = (format_time(pool.time) for pool in pair)
                fit = self.pool_fit.result if (self.exponentials or 0) > 1 else None
                if fit is None or not fit.is_resolved:
                    return f"The pools at {first} and {second} are not resolved."
                return (
                    f"The spectrum merges the pools at {first} and {second}, but a fit of "
                    f"{self.exponentials} exponentials gives {fit.times_text}."
                )
        return resolving_limit(self.problem, self.smooth)

    @property
    def spectra(self) -> dict[str, Spectrum]:
        """The five spectra, or as many as are ready."""
        return {"smooth": self.smooth, "spikes": self.spikes, **(self.programmed.result or {})}

    def tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        # What is missing is computed on a copy, so that exporting changes nothing on the page.
        finished = self.copy()
        if len(finished.spectra) < len(get_args(Method)):
            finished.programmed.run()
        spectra = finished.spectra
        figures = [(name, s.total, s.log_mean, s.chi2) for name, s in spectra.items()]
        tables = {
            "methods": pd.DataFrame(figures, columns=["method", "total", "log_mean_s", "chi2"]),
            "peaks": self.smooth.peak_frame(),
            "bounds": (finished.bounds.result or finished.bounds.run()).to_frame(),
        }
        for name in ("time_bounds", "maxima", "shift", "pool_fit", "all_curves"):
            if (memo := self._current(name)) and memo.value is not None:
                tables[name] = memo.value.to_frame()
        others = {name: s.amplitudes for name, s in spectra.items() if name != "smooth"}
        return tables | {
            "spectrum": self.smooth.to_frame().assign(**others),
            "decay": self.smooth.fit_frame(),
        }

    def _acceptable(self, progress: Progress) -> AcceptableSpectra:
        # HiGHS lets go of the interpreter while it solves, so these studies need no other process.
        problem, sds, variation = self.problem, self.sds, self.variation
        progress(0, None)
        return AcceptableSpectra(problem, sds=sds, variation=variation)
