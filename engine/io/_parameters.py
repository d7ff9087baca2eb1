"""Headers and parameter files of ``name = value`` lines."""

from __future__ import annotations

import math
import re

from ._bundle import File
from ._limits import MAX_PARAMETER_BYTES
from .tables._numbers import parse_number


class Parameters:
    """Values by name, in any letter case. The first of a repeated name counts.

    Headers hold names and dates of birth too, so only what is asked for by name ever leaves.
    """

    def __init__(self, file: File, text: str | None = None, *, mark: str = "=") -> None:
        self._file = file
        self._values: dict[str, str] = {}
        text = file.text(MAX_PARAMETER_BYTES) if text is None else text[:MAX_PARAMETER_BYTES]
        for line in text.split("\n"):
            name, found, value = line.partition(mark)
            if found:
                self._values.setdefault(name.strip(' \t#$"').lower(), value.split("$$")[0].strip())

    def text(self, *names: str) -> str:
        """The first of these values that is there, without its quotes, or nothing."""
        values = (self._values.get(name.lower(), "").strip("\"'<>;, \t") for name in names)
        return next(filter(None, values), "")

    def number(self, *names: str) -> float | None:
        """The first of these that is a finite number. Prospa ends some in ``d``."""
        for name in names:
            text = re.sub(r"(?<=\d)[df]$", "", self.text(name))
            number = parse_number(text, "," if "." not in text else ".")
            if (
                number is not None
                and math.isfinite(number)
                and (number == 0 or 1e-30 < abs(number) < 1e30)
            ):
                return number
        return None

    def positive(self, *names: str, times: float = 1.0) -> float | None:
        """The first of these that is above zero, scaled. Zero is how headers say "not set"."""
        numbers = (self.number(name) for name in names)
        return next((number * times for number in numbers if number and number > 0), None)

    def count(self, *names: str, default: int | None = None) -> int:
        """A whole number above zero, without which the file cannot be read."""
        number = self.positive(*names) or default
        if number is None or number % 1:
            raise self._file.damaged(f"it gives no usable {names[0]}")
        return int(number)
