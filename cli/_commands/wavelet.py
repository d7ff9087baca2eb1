"""``echolens wavelet``: the lines of an FID, measured on their Morlet ridges."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ...engine.preparation._options import Preparation
from ...engine.wavelet._settings import WaveletSettings
from .._options import Json, Lines, Out, Plot, Window, parse_window, time_option
from .._output import emit, progress_bar, write_report
from .._preparation import with_preparation, with_reading

if TYPE_CHECKING:
    from ...engine._signal import Signal
    from ...engine.preparation._prepare import Prepared
    from ...engine.wavelet._result import WaveletFit

_USUAL = WaveletSettings()


def register(app: typer.Typer) -> None:
    app.command()(wavelet)


@with_preparation
@with_reading
def wavelet(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An FID, or its folder.")],
    lines: Lines = None,
    window: Window = None,
    omega0: Annotated[float, typer.Option(help="The wavelet's frequency.")] = _USUAL.omega0,
    sharpening: Annotated[
        float, typer.Option(help="The most by which the wavelet's band may be narrowed.")
    ] = _USUAL.sharpening,
    filter_time: Annotated[
        float | None, time_option("--filter", help="The exponential filter's time constant.")
    ] = None,
    order: Annotated[
        Literal["strongest", "longest"], typer.Option(help="Which line to peel first.")
    ] = _USUAL.order,
    sweeps: Annotated[
        int, typer.Option(help="How often at most to peel all lines again.")
    ] = _USUAL.sweeps,
    compare: Annotated[
        bool, typer.Option("--compare", help="Set two least-squares fits beside the result.")
    ] = False,
    as_json: Json = False,
    out: Out = None,
    plot: Plot = None,
    *,
    reading: dict[str, Any],
    preparation: Preparation,
) -> None:
    """Find and measure the lines of an FID by wavelet transform, with no prior knowledge."""
    from ...engine.io._read import read
    from ...engine.preparation._prepare import prepare
    from ...engine.wavelet._quantify import wavelet_lines

    prepared = prepare(read(file, expect="signal", **reading), preparation)
    signal = prepared.average
    between = _in_hertz(window, signal)
    tuning: dict[str, Any] = {"omega0": omega0, "sharpening": sharpening}
    tuning |= {"order": order, "sweeps": sweeps}
    settings = WaveletSettings(filter_time=filter_time, between=between, **tuning)
    with progress_bar("Peeling") as progress:
        fit = wavelet_lines(
            signal, lines, settings=settings, noise_sd=prepared.noise.sd, progress=progress
        )
    if plot:
        from ...engine.labs._preparation import preparation_inputs
        from ...engine.labs._wavelet.lab import WaveletLab

        ends = map(signal.to_ppm, between or ())
        lab = WaveletLab(**dict(zip(("search_from", "search_to"), ends, strict=False)))
        tuning |= {"line_count": lines, "filter_width": 1 / (math.pi * (filter_time or math.inf))}
        lab.load(file, **reading, **preparation_inputs(preparation), **tuning)
        write_report(lab, plot)
    _answer(fit, prepared, compare=compare, as_json=as_json, out=out)


def _in_hertz(window: str | None, signal: "Signal") -> tuple[float, float] | None:
    low, high, unit = parse_window(window or "whole")
    if (low, high) == (-math.inf, math.inf):
        return None
    return (low, high) if unit == "Hz" else (signal.to_hertz(low), signal.to_hertz(high))


def _answer(
    fit: "WaveletFit", prepared: "Prepared", *, compare: bool, as_json: bool, out: Path | None
) -> None:
    from ...engine.wavelet._comparison import compare_methods

    payload = {
        "lines": fit.records(),
        "misfit": fit.misfit,
        "noise_sd": fit.noise_sd,
        "noise_source": prepared.noise.source,
        "shift_ppm": prepared.shift_ppm,
        "preparation": prepared.steps,
    }
    shown = {"lines": fit.to_frame()}
    if compare:
        shown["comparison"] = compare_methods(fit).to_frame()
        payload["comparison"] = shown["comparison"].to_dict("records")
    noise = f"The noise was estimated from {prepared.noise.words}."
    emit(
        payload,
        warnings=(*prepared.warnings, *fit.warnings),
        as_json=as_json,
        headline="\n".join([*prepared.steps, noise, fit.sentence]),
        shown=shown,
        out=out,
        written=shown | fit.tables() if out else None,
    )
