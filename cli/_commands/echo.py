"""``echolens echo``: line shape, amplitudes and T2 from whole spin echoes."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from .._options import FixTop, Json, Lines, Out, Plot, time_option
from .._output import emit, write_report
from .._preparation import with_reading

_SHOWN = ["frequency_hz", "amplitude", "amplitude_sd", "t2_s", "t2_sd_s", "t2_low_s", "t2_high_s"]


def register(app: typer.Typer) -> None:
    app.command()(echo)


@with_reading
def echo(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="One echo in each.")],
    echo_time: Annotated[
        list[float] | None, time_option(help="The nominal time of the top: one for each file.")
    ] = None,
    lines: Lines = None,
    knots: Annotated[
        str, typer.Option(metavar="N|auto", help="How many knots, or auto, aic, sbc or hqc.")
    ] = "auto",
    lineshape: Annotated[
        Literal["spline", "lorentz"], typer.Option(help="The model of the field's effect.")
    ] = "spline",
    knot_spacing: Annotated[Literal["log", "linear"], typer.Option(help="How they lie.")] = "log",
    groups: Annotated[
        str | None,
        typer.Option(metavar="1,1,2", help="Each line's shape, in rising order of frequency."),
    ] = None,
    fix_top: FixTop = False,
    as_json: Json = False,
    out: Out = None,
    plot: Plot = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Line shape, amplitudes and T2 from one or several whole spin echoes (Raz)."""
    from ...engine.fitting.echo._analysis import fit_echo, parse_groups
    from ...engine.fitting.echo._files import read_echo

    signals = [read_echo(file, **reading) for file in files]
    count: Any = int(knots) if knots.isdecimal() and len(knots) < 9 else knots.lower()
    shared: dict[str, Any] = {"lineshape": lineshape, "fix_top": fix_top}
    fit = fit_echo(
        signals,
        echo_time=echo_time or None,
        lines=lines,
        knots=count,
        knot_spacing=knot_spacing,
        groups=parse_groups(groups or ""),
        **shared,
    )
    if plot is not None:
        from ...engine.labs._echo.lab import EchoLab

        lab = EchoLab(groups=groups or "", spacing=knot_spacing, **shared)
        lab.update(**{"knots": count} if isinstance(count, int) else {})
        lab.update(**{"criterion": count} if count in ("sbc", "hqc") else {})
        nominal = [(window.echo_time,) for window in fit.chosen.model.windows]
        lab.load(tuple(signals), echo_times=nominal, line_count=lines)
        lab.survey.run()
        write_report(lab, plot)
    per_echo = 0 if len(files) == 1 else slice(None)
    emit(
        {
            "echo_time_s": fit.echo_times[per_echo],
            "echo_time_sd_s": fit.echo_time_sds[per_echo],
            "knots": fit.knots,
            "lineshape": fit.lineshape,
            "residual_percent": fit.residual_percent,
            "spline_residual_percent": fit.spline.residual_percent,
            "lorentz_residual_percent": fit.lorentz.residual_percent,
            "noise_sd": fit.chosen.noise_sd,
            "lines": [line.to_row() for line in fit.lines],
        },
        warnings=fit.warnings,
        as_json=as_json,
        headline=fit.sentence,
        shown={"lines": fit.to_frame()[_SHOWN]},
        out=out,
        written=fit.tables() if out else None,
    )
