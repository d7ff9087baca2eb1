"""``echolens reproduce``: the papers' figures beside ours."""

from dataclasses import asdict
from typing import Annotated

import typer

from .._options import Json, Out, Plot
from .._output import emit, progress_bar, write_report


def register(app: typer.Typer) -> None:
    app.command()(reproduce)


def reproduce(
    paper: Annotated[
        str | None,
        typer.Argument(help="raz, serrai, whittall, kiefer or bolan; by default all of them."),
    ] = None,
    full: Annotated[
        bool, typer.Option("--full", help="Use the papers' own numbers of draws.")
    ] = False,
    as_json: Json = False,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Recompute the published figures of the papers behind the methods."""
    from ...engine.papers._reproduce import reproduce as recompute

    with progress_bar("Recomputing") as progress:
        if plot is None:
            found = recompute(paper, full=full, progress=progress)
        else:
            from ...engine.labs._papers import PapersLab

            lab = PapersLab(paper=paper and paper.lower(), full=full)
            found = lab.reproduction.run(progress)
            write_report(lab, plot)
    frame = found.to_frame()
    emit(
        {"rows": [asdict(row) for row in found.rows], "citations": found.citations},
        warnings=found.warnings,
        as_json=as_json,
        headline=found.sentence,
        shown={
            found.citations[name]: rows.drop(columns=["paper", "note"])
            for name, rows in frame.groupby("paper", sort=False)
        },
        out=out,
        written={"rows": frame},
    )
