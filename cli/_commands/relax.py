"""``echolens relax``: spectra, bounds and pools of relaxation curves."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ...engine._errors import InputError, quoted
from ...engine._units import format_number, format_time, parse_time_range
from .._options import (
    Column,
    Json,
    Kind,
    Out,
    Plot,
    Scheduler,
    TimeRange,
    TimeUnit,
    number_or_word,
    time_option,
)
from .._output import emit, progress_bar, write_report

if TYPE_CHECKING:
    from ...engine.io._decays import Decays
    from ...engine.io._read import Options
    from ...engine.relaxation._analysis import Analyses, Analysis, DecayRecipe

_SHOWN_COLUMNS = r"^(curve|name|points|total|log_mean_s|chi2|noise_sd|share_.*|bound_.*|pool_.*)$"


def register(app: typer.Typer) -> None:
    app.command()(relax)


def relax(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Data files, folders or zips.")
    ],
    kind: Kind = None,
    time_unit: TimeUnit = None,
    column: Column = None,
    method: Annotated[
        Literal["smooth", "spikes", "sparse", "blocky", "flat"],
        typer.Option(help="Which of the acceptable spectra to give."),
    ] = "smooth",
    t_range: TimeRange = None,
    grid: Annotated[int, typer.Option(help="How many relaxation times the spectrum has.")] = 100,
    noise: Annotated[
        float | None, typer.Option(metavar="SD", help="One point's noise, in the data's units.")
    ] = None,
    offset: Annotated[bool, typer.Option("--offset", help="Fit a constant baseline.")] = False,
    nonlinearity: Annotated[
        float, typer.Option(metavar="A", help="The known A of e − A e³.")
    ] = 0.0,
    inversion: Annotated[
        float | None, typer.Option(metavar="K", help="Hold the k of 1 − k e instead of fitting it.")
    ] = None,
    magnitude: Annotated[
        bool | None,
        typer.Option("--magnitude/--signed", help="Say whether the data are magnitudes."),
    ] = None,
    echoes: Annotated[
        Literal["all", "skip-first", "pair", "even"],
        typer.Option(help="Drop a low first echo, or cure echoes that alternate."),
    ] = "all",
    penalty: Annotated[
        Literal["slope", "curvature", "energy"], typer.Option(help="What smoothing penalises.")
    ] = "slope",
    mu: Annotated[
        str,
        typer.Option(help="The smoothing: light, misfit, factor, gcv, l-curve, or a weight."),
    ] = "light",
    bound: Annotated[
        list[str] | None,
        typer.Option(metavar="LO:HI", help="Bound the signal in this interval. Repeatable."),
    ] = None,
    sds: Annotated[
        float, typer.Option(help="Accept a misfit this many SDs above that of noise.")
    ] = 2.0,
    variation: Annotated[
        float | None,
        typer.Option(help="Bound only spectra within this multiple of the least variation."),
    ] = None,
    shift: Annotated[
        str | None,
        typer.Option(metavar="LO:HI", help="Of two curves: must the peak here have moved?"),
    ] = None,
    pools: Annotated[
        str | None, typer.Option(metavar="K|auto", help="Also fit 1 to 4 exponentials.")
    ] = None,
    cutoff: Annotated[
        float | None, time_option(help="Report the shares on either side of this T.")
    ] = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """The relaxation spectrum of each curve, and what all acceptable spectra agree on."""
    from ...engine.relaxation._analysis import DecayRecipe, analyse_decays
    from ...engine.relaxation._smooth import Smoothing

    recipe = DecayRecipe(
        method=method,
        smoothing=Smoothing(penalty, number_or_word(mu)),
        sds=sds,
        model={
            "t_range": None if t_range is None else parse_time_range(t_range),
            "grid_points": grid,
            "offset": offset,
            "nonlinearity": nonlinearity,
            "inversion": inversion,
            "magnitude": magnitude,
        },
        noise_sd=noise,
        echoes=echoes,
        bounds=tuple(map(parse_time_range, bound or ())),
        variation=variation,
        pools=_pool_count(pools),
        cutoff=cutoff,
    )
    curves = _curves(files, column, {"kind": kind, "time_unit": time_unit})
    moved = {} if shift is None else _shift(curves, parse_time_range(shift), recipe)
    with progress_bar("Inverting") as progress:
        analyses = analyse_decays(curves, recipe, scheduler=scheduler, progress=progress)
    if plot is not None:
        _report(plot, curves, analyses, recipe)
    _answer(analyses, moved, as_json, out)


def _report(path: Path, curves: Decays, analyses: Analyses, recipe: DecayRecipe) -> None:
    """The page of the first good curve, with a table of them all if there are more."""
    from ...engine.labs._relaxation.lab import RelaxationLab

    good = (number for number, each in enumerate(analyses.outcomes, 1) if each.analysis)
    if (column := next(good, None)) is not None:
        lab = RelaxationLab.following(recipe, curves, column)
        if lab.has_many_curves:
            lab.all_curves.run()
        write_report(lab, path)


def _pool_count(text: str | None) -> int | None:
    counts = {None: 0, "auto": None, "1": 1, "2": 2, "3": 3, "4": 4}
    if text not in counts:
        raise InputError(f"--pools {quoted(text)} is no number of pools; give 1 to 4, or auto.")
    return counts[text]


def _curves(files: list[Path], column: int | None, options: Options) -> Decays:
    """Every curve of every file. One that cannot be read keeps its place, with its reason."""
    from ...engine.io._decays import Decays, Entry
    from ...engine.io._read import read

    entries: list[Entry] = []
    for path in files:
        try:
            found = read(path, expect="decays", **options)
            picked = None if column is None else found.pick(column)
            entries += [Entry(picked.origin.name, picked)] if picked else found.entries
        except InputError as error:
            entries.append(Entry(path.name, reason=str(error)))
    return Decays(tuple(entries))


def _shift(curves: Decays, between: tuple[float, float], recipe: DecayRecipe) -> dict[str, Any]:
    from ...engine.relaxation._bounds import required_shift

    if len(curves.entries) != 2:
        raise InputError(
            f"--shift compares two curves, not {len(curves.entries)}; "
            "give two files, with --column if each holds several."
        )
    first, second = (recipe.prepared(curves.pick(number)) for number in (1, 2))
    found = required_shift(
        first, second, between, sds=recipe.sds, variation=recipe.variation, **recipe.model
    )
    return {
        "required": found.is_required,
        "sentence": found.sentence,
        "measurements": found.to_frame().to_dict("records"),
        "warnings": found.warnings,
    }


def _answer(analyses: Analyses, shift: dict[str, Any], as_json: bool, out: Path | None) -> None:
    """The first good curve stands at the top of the JSON; if there are more, `curves` has all."""
    outcomes = analyses.outcomes
    first = next((each.analysis for each in outcomes if each.analysis), None)
    if first is None:
        raise InputError(outcomes[0].reason)
    payload, warnings = _payload(first, out is not None), list(first.warnings)
    if len(outcomes) == 1:
        headline = "\n".join(_summary(first))
        shown = {
            name: table
            for name, table in first.tables().items()
            if name in ("peaks", "pools", "bounds")
        }
    else:
        payload["curves"] = [
            {"name": each.name, "failure": each.reason or None}
            | (_payload(each.analysis, out is not None) if each.analysis else {})
            for each in outcomes
        ]
        warnings = _gathered_warnings(analyses)
        headline = analyses.sentence
        shown = {"results": analyses.to_frame().filter(regex=_SHOWN_COLUMNS)}
    if shift:
        told = {note for each in outcomes if each.analysis for note in each.analysis.warnings}
        warnings += [f"For the shift: {note}" for note in shift.pop("warnings") if note not in told]
        payload["shift"], headline = shift, f"{headline}\n{shift['sentence']}"
    written = analyses.tables() if out else None
    emit(
        payload,
        warnings=warnings,
        as_json=as_json,
        headline=headline,
        shown=shown,
        out=out,
        written=written,
    )


def _payload(analysis: Analysis, with_decay: bool) -> dict[str, Any]:
    spectrum, pools = analysis.spectrum, analysis.pools
    return {
        "name": spectrum.decay.origin.name,
        "method": spectrum.method,
        **analysis.figures(),
        "summary": " ".join(_summary(analysis)),
        "spectrum": spectrum.to_frame().to_dict("list"),
        "peaks": spectrum.peak_frame().to_dict("records"),
        "bounds": [bounds.to_frame().to_dict("records")[0] for bounds in analysis.bounds],
        "pools": pools.to_frame().to_dict("records") if pools else [],
        "pools_proposed": pools.proposed if pools else None,
        **({"decay": spectrum.fit_frame().to_dict("list")} if with_decay else {}),
        "warnings": analysis.warnings,
    }


def _summary(analysis: Analysis) -> list[str]:
    spectrum = analysis.spectrum
    lines = [spectrum.sentence, analysis.resolving_limit]
    if spectrum.inversion is not None:
        lines.append(f"The inversion factor is {format_number(spectrum.inversion)}.")
    if spectrum.offset:
        lines.append(f"The baseline is {format_number(spectrum.offset)}.")
    if analysis.cutoff is not None:
        below = spectrum.share_below(analysis.cutoff)
        lines.append(
            f"{below:.1%} lies below {format_time(analysis.cutoff)}, {1 - below:.1%} above."
        )
    return [line for line in (*lines, *(bounds.sentence for bounds in analysis.bounds)) if line]


def _gathered_warnings(analyses: Analyses) -> list[str]:
    """Each warning once, with the curves that it is about."""
    about: dict[str, list[str]] = {}
    for number, outcome in enumerate(analyses.outcomes, 1):
        for warning in outcome.analysis.warnings if outcome.analysis else (outcome.reason,):
            about.setdefault(warning, []).append(str(number))
    return [
        warning
        if len(numbers) == len(analyses.outcomes)
        else f"Curve{'s' * (len(numbers) > 1)} {', '.join(numbers)}: {warning}"
        for warning, numbers in about.items()
    ]
