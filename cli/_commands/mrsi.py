"""echolens mrsi: metabolite maps from a multi-echo spectroscopic image."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ...engine._errors import InputError, quoted
from .._options import Centre, Dwell, Json, Megahertz, Mirror, Plot, Scheduler, time_option
from .._output import emit, progress_bar, write_report

if TYPE_CHECKING:
    from ...engine._train import Metabolite


def _spatial(text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="Reconstruction", **more)


def register(app: typer.Typer) -> None:
    app.command()(mrsi)


def mrsi(
    file: Annotated[Path, typer.Argument(help="NIfTI-MRS with x, y, z, time and echo.")],
    *,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write the maps here, as NIfTI.")],
    metabolite: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME:PPM[:J]",
            help="Fit these in place of Water, Cho, Cr, NAA and Lac; a bare name picks one of "
            "those. J is a doublet's coupling in Hz, or 'residual' for a phase of its own.",
        ),
    ] = None,
    lineshape: Annotated[
        Literal["auto", "lorentz", "gauss"], typer.Option(help="By default, by misfit.")
    ] = "auto",
    matrix: Annotated[int | None, _spatial("Zero fill x and y to N.", metavar="N")] = None,
    smoothing: Annotated[float, _spatial("Weight k-space's edge by exp(-S).", metavar="S")] = 0.0,
    circular: Annotated[bool, _spatial("Drop the corners of k-space.", "--circular")] = False,
    encoded_once: Annotated[
        bool, _spatial("Conjugate the encoding of every second echo.", "--encoded-once")
    ] = False,
    lipid: Annotated[bool, _spatial("Extrapolate the scalp's fat.", "--lipid")] = False,
    mask: Annotated[
        float, _spatial("Fit only above this share of the intensity.", metavar="SHARE")
    ] = 0.0,
    dwell: Dwell = None,
    mhz: Megahertz = None,
    centre: Centre = None,
    start: Annotated[
        float | None, time_option(help="The first sample's time from the top.")
    ] = None,
    mirror: Mirror = False,
    fits: Annotated[
        bool, typer.Option("--fits", help="Also write the data, fit and residual as NIfTI-MRS.")
    ] = False,
    scheduler: Scheduler = None,
    as_json: Json = False,
    plot: Plot = None,
) -> None:
    """Fit the echo train in every voxel, and write maps of amplitude, T2 and B0."""
    from ...engine._train import BRAIN_METABOLITES
    from ...engine.imaging._maps import metabolite_maps
    from ...engine.imaging._reconstruct import Reconstruction
    from ...engine.io._read import read
    from ...engine.io._write import write_nifti_mrs

    if out.is_file():
        raise InputError(f"{quoted(out.name)} is a file; give --out a folder for the maps.")
    table = tuple(map(_metabolite, metabolite)) if metabolite else BRAIN_METABOLITES
    spatial = Reconstruction(
        matrix=matrix,
        smoothing=smoothing,
        circular=circular,
        encoded_once=encoded_once,
        lipid=lipid,
    )
    reading: dict[str, Any] = {"dwell": dwell, "mhz": mhz, "centre_ppm": centre, "mirror": mirror}
    fitting: dict[str, Any] = {"lineshape": lineshape, "mask": mask}
    volume = read(file, expect="volume", dead_time=start, **reading)
    out.mkdir(parents=True, exist_ok=True)
    with progress_bar("Fitting voxels") as progress:
        maps = metabolite_maps(
            volume, table, reconstruction=spatial, scheduler=scheduler, progress=progress, **fitting
        )
    files = maps.write(out)
    if fits:
        volumes = (maps.volume, *maps.fitted_and_residual())
        for name, each in zip(("data", "fit", "residual"), volumes, strict=True):
            files.append(f"trains_{name}.nii.gz")
            write_nifti_mrs(each, out / files[-1])
    if plot:
        from ...engine.labs._multi_echo.lab import MultiEchoLab

        lab, rows = MultiEchoLab(), [asdict(each) for each in table]
        lab.load(file, metabolites=rows, start=start, **reading, **fitting, **asdict(spatial))
        lab.known_maps = maps
        write_report(lab, plot)
    emit(
        {
            "voxels": maps.volume.voxels,
            "failed": maps.failed,
            "fitted": maps.fitted,
            "reasons": maps.fit.failures,
            "shape": maps.volume.shape,
            "metabolites": maps.medians(),
            "steps": maps.steps,
            "files": files,
        },
        warnings=maps.warnings,
        as_json=as_json,
        headline=" ".join(
            [
                *maps.steps,
                f"{maps.fitted:,} of {maps.volume.voxels:,} voxels have a fit.",
                f"Wrote {len(files)} files to {out}.",
            ]
        ),
        shown=None if as_json else {"Medians where each is present": maps.to_frame()},
    )


def _metabolite(text: str) -> Metabolite:
    from ...engine._train import BRAIN_METABOLITES, Metabolite

    known = {each.name.lower(): each for each in BRAIN_METABOLITES}
    if text.lower() in known:
        return known[text.lower()]
    name, *parts = text.split(":")
    is_residual = parts[-1:] == ["residual"]
    try:
        numbers = [float(part) for part in parts[: len(parts) - is_residual]]
    except ValueError:
        numbers = []
    if not 1 <= len(numbers) <= 2:
        raise InputError(
            f"{quoted(text)} is not a metabolite; "
            "write NAA:2.01, Lac:1.33:7.35 or Fat:1.3:residual."
        )
    return Metabolite(name, numbers[0], sum(numbers[1:]), is_residual)
