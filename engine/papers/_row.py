"""One published figure beside ours.

A paper is a module of this package with a ``CITATION`` and a ``rows(*, full: bool)`` that yields
these as they are computed. Without `full` it takes about 8 s.
"""

from dataclasses import dataclass

from .._units import format_number


@dataclass(frozen=True)
class Row:
    """A number or a claim of a paper, and whether our own computation agrees.

    Attributes
    ----------
    paper
        The first author's surname.
    published
        The number as printed, or the claim in words where the paper prints none.
    tolerance
        What counts as agreement, in words.
    note
        What is known of the cause where they disagree, or how the set-up differs.
    """

    paper: str
    item: str
    published: float | str
    ours: float | str
    tolerance: str
    agrees: bool
    note: str = ""


def compared(
    paper: str,
    item: str,
    published: float,
    ours: float,
    *,
    absolute: float = 0.0,
    relative: float = 0.0,
    note: str = "",
) -> Row:
    """The row for a printed number, which agrees within the wider of two tolerances."""
    allowed = max(absolute, relative * abs(published))
    agrees = bool(abs(ours - published) <= allowed)
    return Row(paper, item, published, float(ours), f"± {format_number(allowed, 2)}", agrees, note)
