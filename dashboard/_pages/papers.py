"""The papers, recomputed."""

from collections.abc import Sequence

import pandas as pd

from ...engine._export import cell_text
from ...engine.labs._papers import PapersLab
from ...engine.papers._row import Row
from .._drawing import table
from .._shell.page import Page


def _readable(rows: Sequence[Row]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Paper": [row.paper for row in rows],
            "Item": [row.item for row in rows],
            "Published": [cell_text(row.published) for row in rows],
            "Ours": [cell_text(row.ours) for row in rows],
            "Tolerance": [row.tolerance for row in rows],
            "Agrees": ["✓ yes" if row.agrees else "✗ no" for row in rows],
            "Note": [row.note for row in rows],
        }
    )


@table(size="wide", tab="Every row")
def rows(lab: PapersLab) -> pd.DataFrame | None:
    """Published beside ours."""
    found = lab.reproduction.result
    return None if found is None else _readable(found.rows)


@table(size="wide", tab="Disagreements")
def disagreements(lab: PapersLab) -> pd.DataFrame | None:
    """Rows that disagree, with what is known of the cause."""
    found = lab.reproduction.result
    return None if found is None else _readable(found.disagreeing).drop(columns="Agrees")


@table(size="wide", tab="References")
def references(lab: PapersLab) -> pd.DataFrame:
    """References."""
    return pd.DataFrame(lab.citations.items(), columns=["Paper", "Reference"])


class PapersPage(Page):
    """The published figures of the papers behind the methods, beside ours."""

    lab_type = PapersLab
    route = "/papers"
    title = "Papers"
    position = 8
    figures = (rows, disagreements, references)
    how_it_works = r"""
Each row sets up a simulation as its paper describes it, runs it through the same code as the other
pages, and compares the answer with the printed one. Where a paper prints no number, the row holds
its claim in words.

A figure that rests on noise draws scatters, in the paper as here. An RMSE from $n$ draws has a
relative SD of $1/\sqrt{2n}$, so fewer draws get a wider tolerance. A row that disagrees stays in
the table. The command `echolens reproduce` prints the same rows.
"""
