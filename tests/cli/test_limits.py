"""Past a limit, a command refuses at once: tried in a process with little memory and time."""

import gzip
import json
import subprocess
import sys
import zipfile

import nibabel
import numpy as np
import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="caps memory in Linux's way")

MEMORY_BYTES, CPU_SECONDS = 1_500_000_000, 40
SCRIPT = f"""
import contextlib, io, json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, ({MEMORY_BYTES}, {MEMORY_BYTES}))
resource.setrlimit(resource.RLIMIT_CPU, ({CPU_SECONDS}, {CPU_SECONDS}))
from echolens.cli import main
for command in sys.argv[1:]:
    with contextlib.redirect_stderr(io.StringIO()) as said:
        try:
            main(command.split())
        except SystemExit as stop:
            print(json.dumps([command, stop.code, said.getvalue()]), flush=True)
"""
SAMPLING = "--first 1ms --last 1s --snr 99"
TOO_MUCH = [
    "relax huge.csv",
    "relax bomb.zip",
    "info bomb.nii.gz",
    "mrsi bomb.nii.gz --out maps",
    "relax long.csv",
    "relax wide.csv",
    "fit fid.csv --lines 1 --bootstrap 999999999",
    "fit fid.csv --lines 999999",
    "wavelet fid.csv --lines 999999",
    "echo fid.csv --echo-time 30ms --knots 999999",
    f"resolution --points 9999999999 --spacing log {SAMPLING} --at 9ms --error 0.1",
    f"design sampling --kind t2 --pool 1:50ms --points 9999999999 {SAMPLING}",
    f"design sampling --kind t2 --pool 1:50ms --points 9 {SAMPLING} --rehearse 9999999999",
    "phantom big.nii --matrix 99999",
]


def write_files(folder):
    with (folder / "huge.csv").open("wb") as sparse:
        sparse.truncate(3_000_000_000)
    with (
        zipfile.ZipFile(folder / "bomb.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as bomb,
        bomb.open("data.csv", "w") as inside,
    ):
        for _ in range(150):
            inside.write(b"1,1\n" * 1_000_000)
    header = nibabel.Nifti2Header()
    header.set_data_dtype(np.complex64)
    header.set_data_shape((1, 1, 1, 2**20, 2**20))
    header["vox_offset"], header["pixdim"][4] = 544, 1e-3
    (folder / "bomb.nii.gz").write_bytes(gzip.compress(header.binaryblock + bytes(10**6)))
    (folder / "long.csv").write_text("".join(f"{row},1\n" for row in range(2_100_000)))
    (folder / "wide.csv").write_text(
        "".join(f"{row}" + f",{9 - row}" * 5000 + "\n" for row in range(1, 9))
    )
    times = np.arange(256) * 1e-3
    fid = np.exp((300j - 20) * times) + np.random.default_rng(0).normal(0, 0.01, 512).view(complex)
    np.savetxt(folder / "fid.csv", np.c_[times, fid.real, fid.imag], header="time (s)", comments="")


def test_too_much_of_anything_gets_one_sentence(tmp_path):
    write_files(tmp_path)
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, *TOO_MUCH], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    answers = [json.loads(line) for line in done.stdout.splitlines()]
    assert [(command, status, said.count("\n")) for command, status, said in answers] == [
        (command, 2, 1) for command in TOO_MUCH
    ]
