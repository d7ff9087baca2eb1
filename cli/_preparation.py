"""The options that read and prepare a signal, declared once for every command that takes one."""

import math
from typing import Annotated, Any

import typer

from ..engine._errors import InputError, quoted
from ..engine.preparation._options import WATER_PPM, Preparation
from ._options import (
    Centre,
    Command,
    Dwell,
    Megahertz,
    Mirror,
    TimeUnit,
    expanded,
    parse_band,
    time_option,
)


def _option(*names: str, **settings: Any) -> Any:
    return typer.Option(*names, rich_help_panel="Preparation", **settings)


def _reading(
    *,
    dwell: Dwell = None,
    mhz: Megahertz = None,
    nucleus: Annotated[str | None, typer.Option(metavar="X", help="Such as 1H or 31P.")] = None,
    centre: Centre = None,
    dead_time: Annotated[
        float | None, time_option(help="From the excitation to the first sample.")
    ] = None,
    time_unit: TimeUnit = None,
    mirror: Mirror = False,
) -> dict[str, Any]:
    return {
        "dwell": dwell,
        "mhz": mhz,
        "nucleus": nucleus,
        "centre_ppm": centre,
        "dead_time": dead_time,
        "time_unit": time_unit,
        "mirror": mirror,
    }


def _preparation(
    *,
    drop_last: Annotated[int, _option(metavar="N", help="Cut N points from the end.")] = 0,
    coil: Annotated[int | None, _option(metavar="N", help="Use this coil alone.")] = None,
    condition: Annotated[
        str | None, _option(metavar="N|sum|difference", help="What to take of edited data.")
    ] = None,
    align: Annotated[bool, _option(help="Align the transients in frequency and phase.")] = True,
    reject: Annotated[bool, _option("--reject", help="Leave out bad transients.")] = False,
    reference: Annotated[
        float | None, _option(metavar="PPM", help="Put the tallest peak near PPM on it.")
    ] = None,
    remove_water: Annotated[bool, _option("--remove-water", help="Subtract it by HSVD.")] = False,
    water: Annotated[
        str | None, _option(metavar="LO:HI", help="Remove this band of ppm, in place of 4.2:5.1.")
    ] = None,
    broaden: Annotated[float, _option(metavar="HZ", help="Apodise by this width.")] = 0.0,
    gaussian: Annotated[bool, _option("--gaussian", help="Apodise by a Gaussian.")] = False,
    phase: Annotated[str, _option(metavar="DEGREES|auto", help="Zero-order phasing.")] = "0",
    delay: Annotated[float, time_option(help="First-order phasing, as a delay.")] = 0.0,
) -> Preparation:
    chosen: Any = int(condition) if condition and condition.isdecimal() else condition
    return Preparation(
        drop_last=drop_last,
        coil=coil,
        condition=chosen,
        align=align,
        reject=reject,
        reference_ppm=reference,
        remove_water=remove_water or water is not None,
        water_ppm=WATER_PPM if water is None else parse_band(water),
        broadening_hz=broaden,
        broadening_shape="gauss" if gaussian else "lorentz",
        delay=delay,
        phase="auto" if phase == "auto" else _radians(phase),
    )


def with_reading(command: Command) -> Command:
    """Give a command the options of `read` in place of its `reading` parameter, a dict of them."""
    return expanded(command, "reading", _reading)


def with_preparation(command: Command) -> Command:
    """Give a command the options of `prepare` in place of its `preparation` parameter."""
    return expanded(command, "preparation", _preparation)


def _radians(degrees: str) -> float:
    try:
        return math.radians(float(degrees))
    except ValueError:
        raise InputError(f"{quoted(degrees)} is not a phase; give degrees or auto.") from None
