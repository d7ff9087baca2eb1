"""The library's reference and its docstrings keep up with the public names."""

import inspect
import re
from pathlib import Path

from echolens import dashboard, engine
from echolens.engine import labs

REFERENCE = Path(__file__).parent.parent / "docs" / "library.md"


def test_the_reference_holds_every_public_name():
    named = set(re.findall(r"`(\w+)`", REFERENCE.read_text(encoding="utf-8")))
    assert {*engine.__all__, *labs.__all__, *dashboard.__all__} - named == set()


def test_every_public_name_has_more_than_a_line_of_docstring():
    assert [
        name for name in engine.__all__ if "\n" not in inspect.getdoc(getattr(engine, name))
    ] == []
