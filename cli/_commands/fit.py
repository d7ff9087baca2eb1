"""``echolens fit``: the lines of an FID by least squares, with their error bars."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ...engine._errors import InputError
from ...engine.preparation._options import Preparation
from .._options import Json, Out, Plot, Scheduler, Seed, Window, number_or_word, parse_window
from .._output import emit, progress_bar, write_report
from .._preparation import with_preparation, with_reading

if TYPE_CHECKING:
    import pandas as pd

    from ...engine.fitting.lines._result import LineFit
    from ...engine.uncertainty._bootstrap import Bootstrap


def register(app: typer.Typer) -> None:
    app.command()(with_reading(with_preparation(fit)))


def fit(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An FID: a file, folder or zip.")],
    *,
    lines: Annotated[
        int | None, typer.Option(metavar="K", help="Find K lines in the data.")
    ] = None,
    prior: Annotated[
        str | None, typer.Option(metavar="SHEET", help="An AMARES sheet, brain-1h or brain-31p.")
    ] = None,
    bootstrap: Annotated[int, typer.Option(metavar="N", help="Refit N resamples.")] = 0,
    resample: Annotated[
        Literal["transients", "residuals"] | None,
        typer.Option(help="What to resample; by default the transients, if there are any."),
    ] = None,
    monte_carlo: Annotated[
        int, typer.Option(metavar="N", help="Check the error bars on N simulations of the fit.")
    ] = 0,
    lineshape: Annotated[
        Literal["lorentz", "gauss", "voigt", "amares"] | None,
        typer.Option(help="By default Lorentzian, or the sheet's g; amares frees that g."),
    ] = None,
    window: Window = None,
    baseline: Annotated[
        int | None, typer.Option(metavar="N", help="Terms in the window's baseline.")
    ] = None,
    noise: Annotated[
        str | None,
        typer.Option(metavar="SD|transients|residual|tail", help="The noise for Cramér-Rao."),
    ] = None,
    max_shift: Annotated[
        float, typer.Option(metavar="PPM", help="How far the spectrum may lie from the sheet.")
    ] = 0.35,
    seed: Seed = 0,
    scheduler: Scheduler = None,
    as_json: Json = False,
    out: Out = None,
    plot: Plot = None,
    reading: dict[str, Any],
    preparation: Preparation,
) -> None:
    """Fit an FID's lines, freely or with prior knowledge, and give their error bars."""
    if (lines is None) == (prior is None):
        raise InputError("Say what to fit; give either --lines K or --prior SHEET.")
    from ...engine.fitting.lines._domain import FitWindow
    from ...engine.fitting.lines._fit import fit_lines
    from ...engine.fitting.prior._sheet import read_prior
    from ...engine.io._read import read
    from ...engine.preparation._prepare import prepare
    from ...engine.uncertainty._bootstrap import bootstrap_lines
    from ...engine.uncertainty._monte_carlo import monte_carlo_lines

    sheet = None if prior is None else read_prior(prior)
    signal = read(file, expect="signal", **reading)
    if sheet and sheet.nucleus and not signal.nucleus:
        reading["nucleus"] = sheet.nucleus
        signal = read(file, expect="signal", **reading)
    settings: dict[str, Any] = {
        "lineshape": lineshape,
        "window": FitWindow(*parse_window(window), baseline)
        if window
        else FitWindow(baseline=baseline),
        "noise_sd": number_or_word(noise),
        "max_shift_ppm": max_shift,
    }
    found = fit_lines(prepare(signal, preparation), sheet or lines or 0, **settings)
    spread: dict[str, Any] = {"seed": seed, "scheduler": scheduler}
    resampled, checks = None, {}
    if bootstrap:
        with progress_bar("Bootstrap") as progress:
            resampled = bootstrap_lines(
                found, resamples=bootstrap, resample=resample, progress=progress, **spread
            )
    if monte_carlo:
        with progress_bar("Monte Carlo") as progress:
            study = monte_carlo_lines(found, draws=monte_carlo, progress=progress, **spread)
        checks["monte_carlo"] = study.to_frame()
    if plot is not None:
        from ...engine.labs._preparation import preparation_inputs
        from ...engine.labs._uncertainty.inputs import fit_inputs
        from ...engine.labs._uncertainty.lab import UncertaintyLab

        lab = UncertaintyLab(seed=seed, resample=resample)
        inputs = fit_inputs(prior or lines or 0, resamples=bootstrap, **settings)
        lab.load(file, **reading, **preparation_inputs(preparation), **inputs)
        write_report(lab, plot)
    _answer(found, resampled, checks, as_json=as_json, out=out)


def _answer(
    found: LineFit,
    resampled: Bootstrap | None,
    checks: dict[str, pd.DataFrame],
    *,
    as_json: bool,
    out: Path | None,
) -> None:
    from ...engine.uncertainty._tables import line_table, line_tables, readable_table

    payload = {
        "lines": line_table(found, resampled).to_dict("records"),
        "multiplets": found.totals().to_dict("records"),
        **{name: table.to_dict("records") for name, table in checks.items()},
        "rss": found.rss,
        "noise_sd": found.noise.sd,
        "noise_source": found.noise.source,
        "noise_estimates": found.noise.estimates,
        "shift_ppm": found.shift_ppm,
        "resamples": resampled.resamples if resampled else 0,
        "resampled": resampled.resampled if resampled else None,
        "preparation": found.prepared.steps,
        "summary": found.summary,
    }
    told = [*found.prepared.steps, found.summary]
    if resampled:
        told.append(
            f"The bootstrap took {resampled.resamples:,} resamples of the {resampled.resampled}."
        )
    titled = {name.replace("_", " ").title(): table for name, table in checks.items()}
    emit(
        payload,
        warnings=[*found.warnings, *(resampled.warnings if resampled else ())],
        as_json=as_json,
        headline="\n".join(told),
        shown={"": readable_table(found, resampled), **titled},
        out=out,
        written=line_tables(found, resampled) | checks if out else None,
    )
