"""Counts and lists in sentences."""

from collections.abc import Iterable


def counted(count: int, noun: str) -> str:
    """A number with its noun.

    >>> counted(1, "pool"), counted(1200, "average")
    ('1 pool', '1,200 averages')
    """
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(items: Iterable[str], last: str = "and") -> str:
    """Items with commas between them, and a word before the last.

    >>> listed(["t2", "t1-ir", "t1-sr"], "or")
    't2, t1-ir or t1-sr'
    """
    items = list(items)
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
