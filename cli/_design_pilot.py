"""The pilot measurement that every ``design`` command takes in place of a typed guess."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from ..engine._errors import InputError
from ._options import time_option


@dataclass(frozen=True)
class PilotFile:
    path: Path | None
    reading: dict[str, Any]

    def read_with(self, **reading: Any) -> "PilotFile":
        return PilotFile(self.path, {**self.reading, **reading})

    def lab(self, kind: str | None, **typed: Any) -> Any:
        """The designer with the pilot loaded, or None without one. `typed` is what it replaces."""
        if self.path is None:
            return None
        if given := [name for name, value in typed.items() if value is not None]:
            flags = ", ".join(f"--{name.replace('_', '-')}" for name in given)
            raise InputError(f"The pilot gives the guess and the SNR; drop {flags}.")
        from ..engine.labs._design.lab import DesignLab

        lab = DesignLab()
        lab.load(self.path, file_kind=kind, **self.reading)
        return lab


def pilot_options(
    *,
    pilot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A measurement that gives the guess and the SNR."),
    ] = None,
    pilot_averages: Annotated[int, typer.Option(metavar="N", help="How many the pilot had.")] = 1,
    pilot_tr: Annotated[
        float | None, time_option(help="Its TR; by default it was fully relaxed.")
    ] = None,
) -> PilotFile:
    return PilotFile(pilot, {"pilot_averages": pilot_averages, "pilot_tr": pilot_tr})
