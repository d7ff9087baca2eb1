"""The one way in for every file."""

from __future__ import annotations

from typing import Literal, Protocol, TypedDict, Unpack, overload

import numpy as np

from .._decay import Decay, DecayKind
from .._errors import InputError, quoted
from .._signal import Signal
from .._volume import Volume
from . import _limits as limits
from ._bundle import File, Source, gather
from ._content import Content, Curves, Expect, Recording, Request
from ._decays import Decays, Entry, entries_of
from ._experiments import data_files
from ._signals import signal_of
from ._volume import load_volume
from .formats import (
    _foreign,
    _geospec,
    _jcamp,
    _jmrui,
    _lcmodel,
    _minispec,
    _nifti,
    _philips,
    _plain,
    _prospa,
    _siemens,
    _topspin,
    _varian,
    _workbook,
)


class Format(Protocol):
    def recognises(self, file: File) -> bool: ...
    def load(self, file: File, request: Request) -> Content: ...


# The first to recognise a file reads it, so the least particular come last.
_FORMATS: tuple[Format, ...] = (
    _nifti,
    _prospa,
    _siemens,
    _varian,
    _workbook,
    _philips,
    _topspin,
    _foreign,
    _geospec,
    _jcamp,
    _jmrui,
    _lcmodel,
    _minispec,
    _plain,
)


class Options(TypedDict, total=False):
    """The keywords of `read` other than `expect`."""

    kind: DecayKind | None
    time_unit: str | None
    column: int | None
    dwell: float | None
    mhz: float | None
    nucleus: str | None
    centre_ppm: float | None
    dead_time: float | None
    mirror: bool


@overload
def read(source: Source, *, expect: Literal["decay"], **options: Unpack[Options]) -> Decay: ...
@overload
def read(source: Source, *, expect: Literal["decays"], **options: Unpack[Options]) -> Decays: ...
@overload
def read(source: Source, *, expect: Literal["signal"], **options: Unpack[Options]) -> Signal: ...
@overload
def read(source: Source, *, expect: Literal["volume"], **options: Unpack[Options]) -> Volume: ...
@overload
def read(source: Source, *, expect: None = None, **options: Unpack[Options]) -> Decay | Signal: ...
def read(
    source: Source,
    *,
    expect: Expect | None = None,
    kind: DecayKind | None = None,
    time_unit: str | None = None,
    column: int | None = None,
    dwell: float | None = None,
    mhz: float | None = None,
    nucleus: str | None = None,
    centre_ppm: float | None = None,
    dead_time: float | None = None,
    mirror: bool = False,
) -> Decay | Decays | Signal | Volume:
    """Read a relaxation curve, an FID or an echo. The format is found from the content.

    Parameters
    ----------
    source
        A file, an instrument's folder or a zip of one; or ``{file name: bytes}``, which can
        reach no file on disk. Parameter files beside a data file are read too.
    expect
        ``"decay"`` for one relaxation curve, ``"decays"`` for all that there are, ``"signal"`` for
        an FID or an echo, ``"volume"`` for a spectroscopic image. Anything else is then refused.
        By default the content decides between a decay and a signal.
    kind
        ``"t2"``, ``"t1-ir"`` or ``"t1-sr"``, in place of what the file says or its shape suggests.
    time_unit
        ``"s"``, ``"ms"`` or ``"us"``: the unit of a table's times.
    column
        Which of several curves, from 1.
    dwell, mhz, nucleus, centre_ppm
        The seconds between samples, the spectrometer frequency, the nucleus (``"31P"``) and the
        shift at that frequency, in place of the file's.
    dead_time
        Seconds from the excitation to the first sample.
    mirror
        Flip a spectrum that was stored the other way round.

    Returns
    -------
    Decay, Decays, Signal or Volume
        ``origin.facts`` says what was read, and ``origin.warnings`` what was guessed.

    Raises
    ------
    InputError
        With the cause and the cure, for anything that cannot be read.

    Examples
    --------
    >>> table = b"Zeit [ms];Signal\\n10;8,2\\n20;6,7\\n40;4,5\\n80;2,0"
    >>> read({"core.csv": table}).times
    array([0.01, 0.02, 0.04, 0.08])
    """
    request = Request(
        expect, kind, time_unit, column, dwell, mhz, nucleus, centre_ppm, dead_time, mirror
    )
    files = data_files(gather(source))
    # Damaged numbers overflow on their way to the checks that refuse them.
    with np.errstate(all="ignore"):
        return _volume(files, request) if expect == "volume" else _read_all(files, request)


def _load(file: File, request: Request) -> Content:
    if file.size == 0 or (file.size < 100 and file.opening.isspace()):
        raise InputError(f"{file.quoted} is empty; export it again.")
    reader = next((each for each in _FORMATS if each.recognises(file)), None)
    if reader is None:
        raise InputError(
            f"{file.quoted} is in no format that echolens knows; export it as a table of text or "
            "as NIfTI-MRS, and keep an instrument's parameter files beside its data."
        )
    content = reader.load(file, request)
    if request.wants_decay and isinstance(content, Recording):
        raise InputError(
            f"{file.quoted} holds an FID or an echo, not a relaxation curve; "
            "use echolens fit or echolens wavelet for an FID, and echolens echo for an echo."
        )
    if request.expect == "signal" and isinstance(content, Curves):
        raise InputError(
            f"{file.quoted} holds a relaxation curve, not the complex samples of an FID or an "
            "echo; use echolens relax."
        )
    return content


def _read_all(files: dict[str, File], request: Request) -> Decay | Decays | Signal:
    """The one signal among the files, or else all their curves."""
    limits.check_size(sum(file.size for file in files.values()), limits.MAX_FILE_BYTES, "The data")
    recordings: dict[str, Recording] = {}
    entries: list[Entry] = []
    has_curves = False
    for name, file in files.items():
        try:
            content = _load(file, request)
        except InputError as error:
            entries.append(Entry(name, reason=str(error)))
            continue
        if isinstance(content, Recording):
            recordings[name] = content
            _check_single(list(recordings), "signals")
        else:
            has_curves = True
            entries += entries_of(content, name, request)
            limits.check_count(len(entries), limits.MAX_CURVES, "curves")
    for name, recording in recordings.items():
        return signal_of(recording, name, request)
    if not has_curves:
        raise InputError(entries[0].reason)
    decays = Decays(tuple(entries))
    return decays if request.expect == "decays" else decays.pick(request.column)


def _volume(files: dict[str, File], request: Request) -> Volume:
    images = {name: file for name, file in files.items() if _nifti.recognises(file)}
    _check_single(list(images), "images")
    if images:
        return load_volume(next(iter(images.values())), request)
    name, file = next(iter(files.items()))
    content = _load(file, request)
    cure = "relax" if isinstance(content, Curves) else "fit, wavelet or echo"
    raise InputError(
        f"{quoted(name)} is not a NIfTI-MRS image of many voxels; use echolens {cure}."
    )


def _check_single(names: list[str], what: str) -> None:
    if len(names) > 1:
        raise InputError(
            f"There are several {what} there, such as {quoted(names[0])} and {quoted(names[1])}; "
            "choose one."
        )
