"""What a format is asked for, and what it hands back before any guess or option is applied."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral
from typing import Literal, TypeAlias, get_args

from .._arrays import Complexes, Floats
from .._checks import check_choice, check_within
from .._decay import DecayKind
from .._errors import InputError, quoted
from .._result import record
from .._units import time_unit_named

Expect: TypeAlias = Literal["decay", "decays", "signal", "volume"]
Facts: TypeAlias = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Request:
    """The options of `read`, checked."""

    expect: Expect | None = None
    kind: DecayKind | None = None
    time_unit: str | None = None
    column: int | None = None
    dwell: float | None = None
    mhz: float | None = None
    nucleus: str | None = None
    centre_ppm: float | None = None
    dead_time: float | None = None
    mirror: bool = False

    def __post_init__(self) -> None:
        if self.expect is not None:
            check_choice("kind of data to expect", self.expect, get_args(Expect))
        if self.kind is not None:
            check_choice("kind of decay", self.kind, get_args(DecayKind))
        if self.time_unit is not None:
            if (unit := time_unit_named(str(self.time_unit))) is None:
                raise InputError(f"{quoted(self.time_unit)} is no unit of time; use s, ms or us.")
            object.__setattr__(self, "time_unit", unit)
        if self.column is not None and not (isinstance(self.column, Integral) and self.column > 0):
            raise InputError(f"There is no curve {quoted(self.column)}; count curves from 1.")
        for what, value, limits, unit in (
            ("The dwell time", self.dwell, (1e-12, 1e4), "s"),
            ("The spectrometer frequency", self.mhz, (1e-6, 1e4), "MHz"),
            ("The centre", self.centre_ppm, (-1e6, 1e6), "ppm"),
            ("The dead time", self.dead_time, (-1e4, 1e4), "s"),
        ):
            if value is not None:
                check_within(what, value, limits, unit)

    @property
    def wants_decay(self) -> bool:
        return self.expect in ("decay", "decays")

    @property
    def wants_signal(self) -> bool:
        return self.expect == "signal" or (self.expect is None and bool(self.dwell or self.mhz))


@record
class Curve:
    """A relaxation curve as stored: in any order, real or complex, with NaN for what is missing.

    `unit` is a key of `SECONDS_IN`. It and `kind` are None where the file does not say.
    """

    times: Floats
    values: Floats | Complexes
    name: str = ""
    unit: str | None = None
    kind: DecayKind | None = None
    warnings: tuple[str, ...] = ()


@record
class Curves:
    """The relaxation curves of one file."""

    format: str
    curves: tuple[Curve, ...]
    facts: Facts = ()


@record
class Recording:
    """An FID or an echo, already turning the way `Signal` does, with None for what is not stated.

    Attributes
    ----------
    start
        The first sample's time from the excitation, if the file gives it.
    group_delay
        How many points, whole or not, a digital filter has delayed the samples.
    """

    format: str
    samples: Complexes
    dwell: float | None = None
    start: float | None = None
    group_delay: float = 0.0
    frequency_mhz: float | None = None
    centre_ppm: float | None = None
    nucleus: str | None = None
    dims: tuple[str, ...] = ()
    echo_time: float | None = None
    facts: Facts = ()
    warnings: tuple[str, ...] = ()


Content: TypeAlias = Curves | Recording
