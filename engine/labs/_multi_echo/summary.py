"""The multi-echo lab's read-outs and its sentence."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..._arrays import Floats
from ..._train import CHO, CR
from ..._units import format_time
from ...fitting.train._result import LACTATE_CAVEAT, TrainFit
from .._summary import Readout, Summary

if TYPE_CHECKING:
    from .lab import MultiEchoLab

_ALIKE = 1.05


def voxel_summary(lab: MultiEchoLab) -> Summary:
    fit, name, held = lab.multiple.fit, lab.shown_name, lab.shown_in_voxel
    amplitude, t2 = (0.0, None) if held is None else lab.contents[held][1:]
    at_top = 0.0 if held is None else lab.voxel.measured_amplitudes(lab.half_echo)[held]
    line, single = fit.names.index(name), lab.single.fit
    loss = lab.t1_losses[1][lab.echo_count - 1]
    readouts = (
        _estimate(f"{name}, train", fit.amplitude[line], fit.amplitude_sd[line], "", amplitude),
        _estimate(
            f"{name} at TE, single echo",
            single.amplitude[line],
            single.amplitude_sd[line],
            "",
            at_top,
        ),
        _estimate(f"{name} T2", fit.t2[line], fit.t2_sd[line], "s", t2),
        _estimate("T2**", fit.t2_field, fit.t2_field_sd, "s", lab.t2_field),
        Readout("T1 loss", "TR too short" if np.isnan(loss) else 100 * loss, unit="%"),
    )
    if not lab.multiple.has_fit:
        sentence = "The train shows nothing that can be fitted: raise the SNR or the amplitudes."
    else:
        sentence = f"{_resolution(lab)} {_comparison(lab)}".strip()
    caveat = [LACTATE_CAVEAT] if fit.metabolites[line].coupling else []
    return Summary(readouts, sentence, tuple(dict.fromkeys([*fit.warnings, *caveat])))


def maps_summary(lab: MultiEchoLab) -> Summary:
    if not lab.images:
        return Summary((), "The maps appear as the voxels are fitted.", lab.origin().warnings)
    ((label, maps),) = lab.images.items()
    fit: TrainFit = lab.picked[label].fit
    name = lab.shown_name
    line, is_train = fit.names.index(name), fit.train.echoes > 1
    readouts = (
        Readout("Voxels fitted", f"{maps.fitted:,} of {maps.volume.voxels:,}"),
        _estimate(name, fit.amplitude[line], fit.amplitude_sd[line]),
        _estimate(f"{name} T2", fit.t2[line], fit.t2_sd[line], "s"),
        _estimate("B0", fit.b0, fit.b0_sd, "Hz"),
        _estimate("T2**" if is_train else "T2*", fit.t2_field, fit.t2_field_sd, "s"),
    )
    sentence = f"The read-outs are for voxel {lab.position}; click a map for another."
    return Summary(readouts, " ".join([sentence, *maps.steps]), maps.warnings)


def _estimate(
    label: str, value: Floats, sd: Floats, unit: str = "", truth: float | None = None
) -> Readout:
    if not np.isfinite(value + sd) or (label.startswith("T2") and sd > value):
        return Readout(label, "not determined", unit=unit, truth=truth)
    return Readout(label, float(value), float(sd), unit, truth)


def _resolution(lab: MultiEchoLab) -> str:
    """What the Fourier transform of one echo makes of the closest pair, if the voxel has it."""
    train = lab.train
    if not {CHO, CR} <= set(lab.voxel.metabolites):
        return ""
    apart, window = (CHO.ppm - CR.ppm) * train.frequency_mhz, train.points * train.dwell
    # The half-height widths of the window's sinc and of the line, which add roughly in squares.
    width = np.hypot(1.21 / window, (1 / lab.t2_field + 1 / lab.shown_t2) / np.pi)
    verb = "merges" if width > apart else "resolves"
    return f"Sampling an echo for {format_time(window)} {verb} Cho and Cr, {apart:.0f} Hz apart."


def _comparison(lab: MultiEchoLab) -> str:
    name, gain = lab.shown_name, lab.gain
    if gain is None:
        return f"The voxel holds no {name}."
    if 1 / _ALIKE < gain < _ALIKE:
        verdict = f"Train and single echo measure {name} equally well"
    elif gain > 1:
        verdict = f"The train measures {name} {gain:.1f} times as precisely as one echo"
    else:
        verdict = f"One echo measures {name} {1 / gain:.1f} times as precisely as the train"
    lost = 100 * (1 - np.exp(-lab.half_echo.echo_times[0] / lab.shown_t2))
    return f"{verdict}, and only the train undoes the {lost:.0f}% lost to T2."
