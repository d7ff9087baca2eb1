"""The workbench's read-outs, and its sentence on the weakest link of the chain."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..._units import format_number, format_time
from ..._wording import listed
from ...relaxation._spectrum import log_mean_of
from ...simulate._echo import EchoLine
from .._summary import Readout, Summary

if TYPE_CHECKING:
    from .lab import WorkbenchLab

# With a thousand channels, noise alone moves the echo's χ²/N by about 0.05.
_POOR_ECHO_FIT = 1.3
_COSTLY_GRID = 0.05
_COARSE_T_STEP = 1.25
_COUNTS = ("No", "One", "Two", "Three", "Four", "Five", "Six", "Seven", "Eight")


def summarise(lab: WorkbenchLab) -> Summary:
    spectrum, line = lab.spectrum, lab.true_line
    readouts = [
        Readout("Total", spectrum.total, truth=line.amplitude if line else None),
        Readout("Log-mean T", spectrum.log_mean or "none", unit="s", truth=_true_log_mean(line)),
        *_share(lab, line),
        *_local_average(lab, line),
        Readout("Decay χ²/N", spectrum.chi2 / len(spectrum.fit)),
    ]
    if line is None:
        noise = Readout(f"Noise ({spectrum.noise_source})", spectrum.noise_sd)
        sentence = _coarse_t_grid(lab) or f"{_peaks(lab)} {_blur(lab)}"
        return Summary((*readouts, noise), sentence, spectrum.warnings)
    sentence = _weak_echo_fit(lab, line) or _coarse_t_grid(lab)
    sentence = sentence or f"The echo is fitted down to its noise. {_peaks(lab)} {_blur(lab)}"
    return Summary(
        (Readout("Echo χ²/N", lab.echo_fit.chi2), *readouts), sentence, spectrum.warnings
    )


def _true_log_mean(line: EchoLine | None) -> float | None:
    if line is None:
        return None
    amplitudes, times = np.transpose(line.pools)
    return log_mean_of(times, amplitudes)


def _share(lab: WorkbenchLab, line: EchoLine | None) -> list[Readout]:
    """The share of the shortest pool, cut off midway in ln T to the next."""
    times = sorted({t2 for _, t2 in line.pools}) if line else []
    if line is None or len(times) < 2:
        return []
    cutoff = float(np.sqrt(times[0] * times[1]))
    truth = 100 * sum(amplitude for amplitude, t2 in line.pools if t2 < cutoff) / line.amplitude
    return [
        Readout("Short pool's share", 100 * lab.spectrum.share_below(cutoff), unit="%", truth=truth)
    ]


def _local_average(lab: WorkbenchLab, line: EchoLine | None) -> list[Readout]:
    kernels = lab.kernels
    assert kernels.averages is not None
    assert kernels.average_sd is not None
    middle, axis = len(kernels.centres) // 2, np.log(kernels.relaxation_times)
    truth = None
    if line is not None:
        amplitudes, times = np.transpose(line.pools)
        truth = float(amplitudes @ np.interp(np.log(times), axis, kernels.kernels[middle]))
    label = f"Average near {format_time(kernels.centres[middle])}"
    return [Readout(label, kernels.averages[middle], kernels.average_sd[middle], truth=truth)]


def _weak_echo_fit(lab: WorkbenchLab, line: EchoLine) -> str:
    fit = lab.echo_fit
    error = lab.spectrum.total / line.amplitude - 1
    total = f"the total is {abs(error):.1%} {'low' if error < 0 else 'high'}"
    attainable = fit.chi2 if lab.refine_top else min(fit.chi2, _lowest_between(*lab.top_search))
    grid_cost = fit.chi2 - attainable
    if grid_cost > _COSTLY_GRID and grid_cost > attainable - 1:
        miss = format_time(abs(fit.shifts[0] - lab.top_offset), 2)
        return (
            f"The τ grid is too coarse: its best point misses the top by {miss}, which raises the "
            f"misfit from {attainable:.3g} to {fit.chi2:.3g} times the noise, and {total}."
        )
    if fit.chi2 > _POOR_ECHO_FIT:
        knots = "One knot underfits" if lab.knots == 1 else f"{_COUNTS[lab.knots]} knots underfit"
        return f"{knots}: the misfit is {format_number(fit.chi2, 2)} times the noise and {total}."
    return ""


def _lowest_between(shifts: np.ndarray, misfits: np.ndarray) -> float:
    """The bottom of the parabola through the best trial and its neighbours."""
    best = int(np.clip(misfits.argmin(), 1, len(shifts) - 2))
    left, middle, right = misfits[best - 1 : best + 2]
    bend = left - 2 * middle + right
    return max(1.0, middle - (right - left) ** 2 / (8 * bend)) if bend > 0 else float(misfits.min())


def _coarse_t_grid(lab: WorkbenchLab) -> str:
    spectrum = lab.spectrum
    count, step = len(spectrum.fit), spectrum.relaxation_times[1] / spectrum.relaxation_times[0]
    if step < _COARSE_T_STEP or spectrum.chi2 < count + 3 * np.sqrt(2 * count):
        return ""
    return (
        f"The T grid is too coarse: its times are a factor of {step:.2f} apart, and no mixture of "
        f"them gets the misfit below {format_number(spectrum.chi2 / count, 2)} times the noise."
    )


def _peaks(lab: WorkbenchLab) -> str:
    times = [format_time(time, 2) for time in lab.summits[0]]
    if not times or len(times) > 3:
        return f"The spectrum has {len(times) or 'no'} peaks."
    if len(times) == 1:
        return f"The spectrum has one peak, at {times[0]}."
    return f"The spectrum peaks at {listed(times)}."


def _blur(lab: WorkbenchLab) -> str:
    middle = len(lab.kernels.centres) // 2
    at, width = format_time(lab.kernels.centres[middle]), lab.kernels.widths[middle]
    if width is None:
        return f"At this tradeoff nothing near {at} is resolvable."
    return f"At this tradeoff, pools near {at} blur together unless they differ {width:.1f}-fold."
