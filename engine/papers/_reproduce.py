"""Every paper's published figures beside ours, computed now."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Mapping
from dataclasses import asdict, fields
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from .._errors import InputError, quoted
from .._progress import Progress, quietly
from .._result import Result, record
from ._row import Row

if TYPE_CHECKING:
    import pandas as pd

# A paper does not know its number of rows beforehand; its bar is half full after this many.
_USUAL_ROWS = 20


@record
class Reproduction(Result):
    """The rows of one or more papers, and each paper's reference by its first author."""

    rows: tuple[Row, ...]
    citations: Mapping[str, str]

    @property
    def disagreeing(self) -> tuple[Row, ...]:
        return tuple(row for row in self.rows if not row.agrees)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(
            f"{row.paper}, {row.item}, does not agree. {row.note}".strip()
            for row in self.disagreeing
        )

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(map(asdict, self.rows), columns=[field.name for field in fields(Row)])

    @property
    def sentence(self) -> str:
        agreeing = len(self.rows) - len(self.disagreeing)
        return f"{agreeing} of {len(self.rows)} published figures and claims agree with ours."

    def _headline(self) -> str:
        return self.sentence


@cache
def paper_names() -> tuple[str, ...]:
    """The papers of this package: each is a module ``_surname``, with helpers ``_surname_*``."""
    modules = (module.name[1:] for module in pkgutil.iter_modules([str(Path(__file__).parent)]))
    return tuple(name for name in modules if name.isalpha() and name not in ("row", "reproduce"))


def citation(paper: str) -> str:
    return _module(paper).CITATION


def reproduce(
    paper: str | None = None, *, full: bool = False, progress: Progress = quietly
) -> Reproduction:
    """Recompute the published figures of one paper, or of all.

    Parameters
    ----------
    paper
        The first author's surname, such as ``"raz"``.
    full
        Use as many noise draws as the paper did. By default there are fewer, with tolerances
        widened to suit, and a paper takes about 8 s.
    """
    names = paper_names() if paper is None else (str(paper).lower(),)
    citations = {name.capitalize(): citation(name) for name in names}
    rows: list[Row] = []
    for position, name in enumerate(names):
        for count, row in enumerate(_module(name).rows(full=full), start=1):
            rows.append(row)
            share = (position + count / (count + _USUAL_ROWS)) / len(names)
            progress(share, Reproduction(tuple(rows), citations))
    return Reproduction(tuple(rows), citations)


def _module(paper: str) -> ModuleType:
    if paper not in paper_names():
        raise InputError(f"There is no paper {quoted(paper)}; use {', '.join(paper_names())}.")
    return importlib.import_module(f"._{paper}", __package__)
