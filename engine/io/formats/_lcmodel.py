"""LCModel ``.RAW`` and ``.H2O``: Fortran namelists, then real and imaginary parts in turn."""

import re

import numpy as np

from .. import _limits as limits
from .._binary import interleaved
from .._bundle import File
from .._content import Recording, Request
from .._parameters import Parameters
from .._signals import WATER_PPM

_NAMELIST = re.compile(r"(?im)^[ \t]*[$&]nmid\b")
_END = re.compile(r"(?im)[$&]end\b|^[ \t]*[/$][ \t]*$|[ \t,]/[ \t]*$")
_ENTRY = re.compile(r"\b(\w{1,12}) *= *('[^'\n]*'|[^\s,]+)")


def recognises(file: File) -> bool:
    return bool(_NAMELIST.search(file.opening))


def load(file: File, request: Request) -> Recording:
    text = file.text()
    start = _NAMELIST.search(text)
    end = _END.search(text[: limits.MAX_PARAMETER_BYTES], start.end()) if start else None
    if end is None:
        raise file.damaged("its header has no $END")
    entries = (f"{name}={value}" for name, value in _ENTRY.findall(text[: end.start()]))
    parameters = Parameters(file, "\n".join(entries))
    values = _values(file, text[end.end() :])
    stated = parameters.positive("NUNFIL", "NumberOfPoints")
    if values.size % 2 or values.size < 2 * (stated or 1):
        raise file.damaged("it ends before its last sample")
    samples = interleaved(values)
    is_bruker = parameters.text("BRUKER").strip(".").upper().startswith("T")
    return Recording(
        "LCModel RAW",
        samples if is_bruker else samples.conj(),
        parameters.positive("DELTAT", "dwellTime"),
        frequency_mhz=parameters.positive("HZPPPM", "HZPPM"),
        centre_ppm=None if request.nucleus else WATER_PPM,
        nucleus="1H",
        echo_time=parameters.positive("ECHOT", times=1e-3),
    )


def _values(file: File, body: str) -> np.ndarray:
    # Fortran's fixed fields may touch, leaving only a sign between two numbers.
    spaced = re.sub(r"(?<=\d)(?=[-+])", " ", body.upper().replace("D", "E").replace("`", " "))
    spaced = spaced.replace(",", " " if "." in spaced else ".")
    words = spaced.split(None, 2 * limits.MAX_POINTS)
    limits.check_count((len(words) + 1) // 2, limits.MAX_POINTS, "points")
    try:
        return np.array([float(word) for word in words])
    except ValueError:
        raise file.damaged("not all of its samples are numbers") from None
