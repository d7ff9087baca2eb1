"""Bruker minispec ``.dps``: an index, the time in ms, and one or two channels, with no header."""

import re
from dataclasses import replace

from .._bundle import File
from .._content import Content, Curves, Request
from ..tables._cells import grid_of_text
from ..tables._curves import curves_in
from ..tables._layout import tables_in
from . import _plain

_FIRST_ROW = re.compile(r"\s*[01](\t-?\d+[.,]\d{10}){2,3}\s*\n")


def recognises(file: File) -> bool:
    return bool(
        _FIRST_ROW.match(file.opening) or (file.opening and file.path.suffix.lower() == ".dps")
    )


def load(file: File, request: Request) -> Content:
    tables = tables_in(grid_of_text(file.text()))
    curves = curves_in(tables[0], pair=True) if len(tables) == 1 else []
    if len(curves) != 1:
        return _plain.load(file, request)
    return Curves("Bruker minispec", (replace(curves[0], unit=curves[0].unit or "ms"),))
