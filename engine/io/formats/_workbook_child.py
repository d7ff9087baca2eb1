"""Prints the visible sheets of the workbook on standard input as JSON. It runs as a script.

On a damaged file, calamine's Rust can loop, panic or abort, which must not take a server with it.
The arguments are the most cells and the most bytes of memory. Too many cells print ``null``.
"""

import contextlib
import io
import json
import sys
from typing import Any


def visible_sheets(content: bytes, most_cells: int) -> list[tuple[str, list[list[Any]]]] | None:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum, load_workbook

    book = load_workbook(io.BytesIO(content))
    sheets, cells = [], 0
    for about in book.sheets_metadata:
        if (about.typ, about.visible) != (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible):
            continue
        sheet = book.get_sheet_by_name(about.name)
        if sheet.end is not None:
            cells += (sheet.end[0] + 1) * (sheet.end[1] + 1)
            if cells > most_cells:
                return None
            rows = sheet.to_python(skip_empty_area=False)
            sheets.append((about.name, [row if row.count("") < len(row) else [] for row in rows]))
    return sheets


if __name__ == "__main__":
    most_cells, most_bytes = map(int, sys.argv[1:])
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has the cap
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))
    print(json.dumps(visible_sheets(sys.stdin.buffer.read(), most_cells), default=str))
