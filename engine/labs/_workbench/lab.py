"""One experiment from echo to relaxation spectrum.

The first echo of a CPMG train is fitted; its line shapes are a matched filter for every echo; one
line's decay is inverted; and the same times and noise give the averaging kernels.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._arrays import Complexes, Floats, real_and_imaginary
from ..._decay import Decay
from ..._errors import InputError
from ..._signal import Signal
from ...fitting.echo._fit import ShapeFit, TopGrid, fit_spline
from ...fitting.echo._matched_filter import line_decays
from ...relaxation._invert import relaxation_spectrum
from ...relaxation._kernel import PERFECT_INVERSION, default_range
from ...relaxation._resolution import AveragingKernels, Resolution, Tradeoff
from ...relaxation._spectrum import Spectrum
from ...simulate._echo import EchoLine, EchoSetup
from ...simulate._field import FIELDS, named_field
from ...simulate._noise import unit_noise
from ...wavelet._scalogram import Scalogram, scalogram
from .._inputs import Choice, Count, Entry, Quantity, Switch, Table
from .._reading import DecayLab
from .._stages import stage
from .._summary import Summary
from .summary import summarise

if TYPE_CHECKING:
    import pandas as pd

_POINTS = 512
_LONGEST_DWELL = 1 / 32_000
_WINDOW_SHARE = 0.8
_TOP_REACH = 120e-6
_MAX_LINES = 3
_LEAST_NAMED_SHARE = 0.03
_USUAL_ECHOES, _MAX_SIMULATED_ECHOES = 48, 300
_TRADEOFFS = (1e-5, 1e2)
_TRADEOFF_CURVE = np.geomspace(*_TRADEOFFS, 43)
# Where the kernels stand unless told, as shares of the way from the first echo to the last in ln t.
_KERNEL_PLACES = np.array([0.18, 0.415, 0.653])

_NEEDS_WHOLE_ECHOES = "Needs whole echoes; your file has their tops."


def _time(default: float | None, label: str, **declared: Any) -> Entry:
    return Entry(default, bounds=(1e-6, 1e3), unit="s", label=label, **{"doc": "", **declared})


class WorkbenchLab(DecayLab):
    """The chain from a CPMG train, simulated or measured, to its spectrum and kernels.

    Examples
    --------
    >>> lab = WorkbenchLab(knots=6)
    >>> round(lab.spectrum.total, 2)
    1.0
    """

    key = "workbench"
    presets = {
        "Two lines, three pools": {},
        "Brain white matter": {
            "pools": [(0, 0.15, 0.02), (0, 0.8, 0.08), (0, 0.05, 0.6)],
            "spacing": 0.01,
            "field_width": 5,
            "snr": 50,
            "echo_count": 80,
        },
        "Methanol phantom": {
            "pools": [(910, 0.3, 0.21), (-340, 0.8, 0.45)],
            "echo_count": 80,
            "snr": 200,
        },
        "Two pools too close to part": {"pools": [(250, 0.5, 0.07), (250, 0.5, 0.09)], "snr": 20},
        "A badly shimmed magnet": {"field": "shim", "knots": 6, "snr": 300},
    }

    knots = Count(
        4, bounds=(1, 8), label="Knots", doc="How freely the line shape may bend.", only="simulated"
    )
    tau_step = Quantity(
        20e-6,
        bounds=(5e-6, _TOP_REACH),
        steps=[step * 1e-6 for step in (12, 15, 20, 25, 30, 50, 60, 100)] + [_TOP_REACH],
        unit="s",
        label="τ grid",
        doc="The step of the search for the echo top.",
        only="simulated",
    )
    t_points = Count(
        100,
        bounds=(8, 200),
        log=True,
        label="T grid",
        doc="How many relaxation times the spectrum has.",
    )
    snr = Quantity(
        100,
        bounds=(2, 1e4),
        log=True,
        label="SNR",
        doc="The echo's peak over the noise.",
        only="simulated",
    )
    echo_count = Count(
        _USUAL_ECHOES,
        bounds=(4, 10**7),
        log=True,
        label="Echo count",
        doc="The length of the train.",
    )
    tradeoff = Quantity(
        0.03,
        bounds=_TRADEOFFS,
        log=True,
        label="Tradeoff",
        doc="Larger μ: sharper kernels, larger error.",
    )

    refine_top = Switch(
        False,
        label="Refine τ",
        doc="Search between the grid's points too.",
        place="more",
        only="simulated",
    )
    pools = Table(
        [(250, 0.35, 0.04), (250, 0.65, 0.25), (-550, 0.4, 0.09)],
        columns={
            "frequency": Entry(250, bounds=(-2000, 2000), unit="Hz", label="Line", doc=""),
            "amplitude": Entry(0.3, bounds=(1e-6, 1e6), label="Amplitude", doc=""),
            "t2": Entry(0.6, bounds=(1e-3, 100), unit="s", label="T2", doc=""),
        },
        rows=(1, 8),
        label="Lines and pools",
        doc="Pools at one frequency make one line.",
        place="more",
        only="simulated",
    )
    line = Count(
        1,
        bounds=(1, _MAX_LINES),
        label="Line to invert",
        doc="Counted in the table's order.",
        place="more",
        only="simulated",
    )
    field = Choice(
        "mixture",
        options={name: name.capitalize() for name in FIELDS},
        label="Field distribution",
        doc="The mixture is that of Raz's simulations.",
        place="more",
        only="simulated",
    )
    field_width = Quantity(
        3.2,
        bounds=(1, 12),
        log=True,
        label="Field spread",
        doc="In multiples of Raz's: more narrows the echo.",
        place="more",
        only="simulated",
    )
    spacing = Quantity(
        0.02,
        bounds=(0.005, 0.1),
        unit="s",
        log=True,
        label="Echo spacing",
        doc="From one echo's top to the next.",
        place="more",
        only="simulated",
    )
    top_offset = Quantity(
        40e-6,
        bounds=(-100e-6, 100e-6),
        step=10e-6,
        unit="s",
        label="Timing error",
        doc="How late each top really comes.",
        place="more",
        only="simulated",
    )
    shortest_t = _time(
        None, "Shortest T", empty="automatic", doc="Where the T grid starts.", place="more"
    )
    longest_t = _time(
        None, "Longest T", empty="automatic", doc="Where the T grid ends.", place="more"
    )
    kernel_positions = Table(
        [],
        columns={"at": _time(0.1, "T")},
        rows=(0, 5),
        label="Kernel positions",
        doc="With none listed, three that suit the train.",
        place="more",
    )

    @stage
    def setup(self) -> EchoSetup:
        """The simulated sample, field and window."""
        if self.is_measured:
            raise InputError("A measured decay has no whole echoes; switch to the simulation.")
        frequencies = dict.fromkeys(pool.frequency for pool in self.pools)
        if len(frequencies) > _MAX_LINES:
            raise InputError(
                f"The pools lie at {len(frequencies)} frequencies; use at most {_MAX_LINES} here, "
                "or the spin-echo page."
            )
        lines = [
            EchoLine(at, tuple((p.amplitude, p.t2) for p in self.pools if p.frequency == at))
            for at in frequencies
        ]
        dwell = min(_LONGEST_DWELL, _WINDOW_SHARE * self.spacing / _POINTS)
        field = named_field(self.field, speed=self.field_width)
        return EchoSetup(lines, field, self.spacing, _POINTS, dwell, self.top_offset)

    @property
    def true_line(self) -> EchoLine | None:
        """The simulated line whose decay is inverted."""
        return (
            None
            if self.is_measured
            else self.setup.lines[min(self.line, len(self.setup.lines)) - 1]
        )

    @stage
    def echo(self) -> Signal:
        """The first echo."""
        noise = self._noise_sd * unit_noise((_POINTS,), self.seed)
        return self.setup.signal(self.setup.train(1)[0] + noise)

    @stage
    def echo_fit(self) -> ShapeFit:
        """The spline model of the first echo, at the best trial top."""
        grid = TopGrid(self.tau_step, _TOP_REACH, self.refine_top)
        return fit_spline(self.echo, lines=len(self.setup.lines), knots=self.knots, grid=grid)

    @stage
    def scalogram(self) -> Scalogram:
        """The first echo in time and frequency."""
        reach = 700 + max(abs(line.frequency) for line in self.setup.lines)
        width = _POINTS * self.echo.dwell / 20
        return scalogram(self.echo, between=(-reach, reach), rows=80, columns=128, width=width)

    @stage
    def decay(self) -> Decay:
        """The chosen line's height in each echo, or the first echoes of the file."""
        if (line := self.true_line) is None:
            return self.measured.first(self.echo_count)
        train = self._clean_train + self._noise_sd * self._unit_noise
        # Which fitted line to show is the viewer's choice; the fit itself never sees the truth.
        nearest = abs(self.echo_fit.frequencies - line.frequency).argmin()
        return line_decays(self.echo_fit, train)[nearest]

    @stage
    def t_range(self) -> tuple[float, float]:
        """The ends of the T axis. They do not move with the echo count."""
        shortest, longest = default_range(self._full_span)
        return self.shortest_t or shortest, self.longest_t or longest

    @stage
    def spectrum(self) -> Spectrum:
        """The smooth non-negative spectrum."""
        return relaxation_spectrum(
            self.decay,
            t_range=self.t_range,
            grid_points=self.t_points,
            magnitude=None if self.is_measured else False,
        )

    @stage
    def summits(self) -> tuple[Floats, Floats, Floats]:
        """Where each sizeable peak of the spectrum is highest, its height there, and its area."""
        grid, density = self.spectrum.relaxation_times, self.spectrum.density
        peaks = [peak for peak in self.spectrum.peaks if peak.share > _LEAST_NAMED_SHARE]
        tops = [(density * ((grid >= p.low) & (grid <= p.high))).argmax() for p in peaks]
        return grid[tops], density[tops], np.array([peak.amplitude for peak in peaks])

    @stage
    def kernels(self) -> AveragingKernels:
        """Backus and Gilbert's kernels, and the local averages seen through them."""
        return self._resolution.kernels(mu=self.tradeoff, data=self._decay_with_noise)

    @stage
    def tradeoff_curve(self) -> Tradeoff:
        """Each kernel's width and error over the whole reach of the slider."""
        return self._resolution.tradeoff(_TRADEOFF_CURVE)

    @stage
    def summary(self) -> Summary:
        return summarise(self)

    def tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        kernels = self.kernels
        shapes = {
            f"kernel_{at:.4g}_s": row
            for at, row in zip(kernels.centres, kernels.kernels, strict=True)
        }
        tables = {
            "spectrum": self.spectrum.to_frame(),
            "peaks": self.spectrum.peak_frame(),
            "kernels": kernels.to_frame(),
            "kernel shapes": pd.DataFrame({"t_s": kernels.relaxation_times, **shapes}),
            "tradeoff": self.tradeoff_curve.to_frame(),
            "decay": self.spectrum.fit_frame(),
        }
        if not self.is_measured:
            fit = self.echo_fit
            tables["echo"] = self.echo.to_frame().assign(
                **real_and_imaginary(fit=fit.fitted, residual=fit.residual)
            )
            tables["top search"] = pd.DataFrame(
                dict(zip(("shift_s", "chi2_per_point"), self.top_search, strict=True))
            )
        return tables

    @stage
    def top_search(self) -> tuple[Floats, Floats]:
        """Each trial top's shift from nominal, and the echo's χ²/N there."""
        fit = self.echo_fit
        assert fit.search is not None
        return fit.search.shifts, fit.chi2 * fit.search.rss / fit.rss

    def limits(self, name: str) -> tuple[float, float]:
        if name == "echo_count":
            return 4, self._most_echoes
        if name == "line":
            return 1, min(_MAX_LINES, len({pool.frequency for pool in self.pools}))
        return super().limits(name)

    def is_relevant(self, name: str) -> bool:
        # The six sliders are the chain: with a file, those that it skips stay in view and say why.
        return self.inputs()[name].placing.place == "main" or super().is_relevant(name)

    def why_disabled(self, name: str) -> str | None:
        if self.is_measured and name in ("knots", "tau_step"):
            return _NEEDS_WHOLE_ECHOES
        return super().why_disabled(name)

    def _suited(self) -> dict[str, Any]:
        return {"echo_count": self._most_echoes if self.is_measured else _USUAL_ECHOES}

    @property
    def _most_echoes(self) -> int:
        if not self.is_measured:
            return _MAX_SIMULATED_ECHOES
        try:
            return max(4, self.measured.times.size)
        except InputError:
            return self.echo_count

    @property
    def _full_span(self) -> Floats:
        if self.is_measured:
            return self.measured.times[self.measured.times > 0][[0, -1]]
        return self.spacing * np.array([1, _USUAL_ECHOES])

    @stage
    def _noise_sd(self) -> float:
        return self.setup.noise_sd(self.snr)

    @stage
    def _clean_train(self) -> Complexes:
        if self.echo_count > _MAX_SIMULATED_ECHOES:
            raise InputError(
                f"A train of {self.echo_count:,} whole echoes is not simulated; "
                f"lower the echo count to {_MAX_SIMULATED_ECHOES} or fewer."
            )
        return self.setup.train(self.echo_count)

    @stage
    def _unit_noise(self) -> Complexes:
        return unit_noise((self.echo_count, _POINTS), self.seed)

    @stage
    def _decay_with_noise(self) -> Decay:
        if not self.is_measured:
            return self.decay
        return replace(self.spectrum.decay, noise_sd=self.spectrum.noise_sd)

    @stage
    def _resolution(self) -> Resolution:
        decay, (first, last) = self._decay_with_noise, self._full_span
        usual = [float(f"{at:.2g}") for at in first * (last / first) ** _KERNEL_PLACES]
        return Resolution(
            decay.times,
            snr=float(np.clip(abs(decay.values).max() / (decay.noise_sd or 1), 1e-3, 1e9)),
            at=[row.at for row in self.kernel_positions] or usual,
            kind=decay.kind,
            t_range=self.t_range,
            inversion=(self.spectrum.inversion if self.is_measured else None) or PERFECT_INVERSION,
        )
