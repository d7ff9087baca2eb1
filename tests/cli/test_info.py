import json

import numpy as np
import pytest
from nifti_mrs.nifti_mrs import NIFTI_MRS

from support import instrument_files as files


@pytest.fixture
def saved(tmp_path):
    def save(bundle):
        for name, content in bundle.items():
            (tmp_path / name).write_bytes(content)
        return tmp_path / next(iter(bundle))

    return save


@pytest.mark.parametrize(
    ("name", "transients", "peaks"),
    [
        ("brain-64-transients.nii", 64, [2.008, 3.007, 3.191, 3.886]),
        ("brain-4-coils.nii.gz", 16, [1.989, 3.008, 3.196, 3.902]),
        ("brain-processed.nii.gz", 1, [2.005, 3.026, 3.212, 3.924]),
        ("philips.sdat", 1, [1.995, 3.008, 3.191, 3.903]),
        ("siemens.rda", 1, [1.963, 2.971, 3.156, 3.867]),
        ("jmrui.txt", 1, [2.000, 3.020, 3.205, 3.918]),
        ("lcmodel-bruker.RAW", 1, [0.849, 1.318, 1.955, 2.940, 3.883]),
        ("topspin", 1, [1.0901]),
        ("aspirin.dx", 1, [2.294, 7.051, 7.083, 7.280, 8.021]),
    ],
)
def test_the_peaks_of_real_files(echolens, data, name, transients, peaks):
    dwell = ["--dwell", "125us"] if name.endswith(".RAW") else []
    answer = echolens("info", data / "fids" / name, *dwell, "--json").json
    assert answer["transients"] == transients
    assert len(answer["peaks_ppm"]) <= 20
    nearest = [min(answer["peaks_ppm"], key=lambda ours: abs(ours - peak)) for peak in peaks]
    assert nearest == pytest.approx(peaks, abs=0.02)


def test_peaks_come_tallest_first_and_can_be_mirrored(echolens, saved):
    path = saved(files.siemens())
    answer = echolens("info", path, "--json").json
    assert (answer["points"], answer["dwell_s"], answer["frequency_mhz"]) == (256, 5e-4, 123.25)
    shifts = np.array(files.OFFSETS) / files.MHZ
    assert answer["peaks_ppm"] == pytest.approx(4.65 + shifts, abs=0.005)
    mirrored = echolens("info", path, "--mirror", "--centre", "0", "--json").json
    assert mirrored["peaks_ppm"] == pytest.approx(-shifts, abs=0.005)


def test_an_odd_number_of_points_moves_no_peak(echolens, saved):
    odd, even = (
        echolens("info", saved(files.nifti(files.fid(points))), "--json").json["peaks_ppm"]
        for points in (4095, 4096)
    )
    assert odd == pytest.approx(even, abs=1e-5)


def test_what_is_missing_is_asked_for_or_null(echolens, saved):
    path = saved({"fid.txt": files.table(files.fid().real, files.fid().imag)})
    assert "--dwell" in echolens("info", path).refusal
    answer = echolens("info", path, "--dwell", "500us", "--json").json
    assert (answer["frequency_mhz"], answer["peaks_ppm"]) == (None, None)
    assert answer["peaks_hz"] == pytest.approx(files.OFFSETS, abs=0.5)


def test_a_decay_is_described(echolens, saved):
    path = saved(files.decay_table())
    answer = echolens("info", path, "--json").json
    assert (answer["kind"], answer["points"], answer["dwell_s"]) == ("t2", 40, pytest.approx(2e-3))
    assert "2 curves" in answer["warnings"][0]
    assert "2 ms to 80 ms" in echolens("info", path).out


def test_exports_hold_the_data_and_nothing_personal(echolens, saved, tmp_path):
    path = saved(files.siemens())
    shown = [
        echolens("info", path, "--out", tmp_path / name).out
        for name in ("a.nii", "a.csv", "a.json")
    ]
    assert NIFTI_MRS(str(tmp_path / "a.nii"))[:].ravel() == pytest.approx(files.fid(), rel=1e-6)
    again = echolens(
        "info", tmp_path / "a.csv", "--mhz", files.MHZ, "--nucleus", "1H", "--json"
    ).json
    assert again["peaks_ppm"] == pytest.approx(
        json.loads((tmp_path / "a.json").read_text())["peaks_ppm"]
    )
    everything = (
        b"".join(each.read_bytes() for each in tmp_path.glob("a.*")) + "".join(shown).encode()
    )
    assert b"Surname" not in everything
    assert files.BIRTH.encode() not in everything


def test_a_decay_cannot_become_nifti(echolens, saved, tmp_path):
    assert (
        "echolens relax"
        in echolens("info", saved(files.minispec()), "--out", tmp_path / "a.nii").refusal
    )


def test_the_report_of_a_signal_names_its_peaks(echolens, saved, tmp_path):
    echolens("info", saved(files.siemens()), "--plot", tmp_path / "a.html")
    report = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "Chemical shift (ppm)" in report
    assert f'"{4.65 + files.OFFSETS[0] / files.MHZ:.2f}"' in report
    assert "Surname" not in report


def test_the_report_of_a_decay_keeps_the_warnings(echolens, saved, tmp_path):
    echolens("info", saved(files.decay_table()), "--plot", tmp_path / "a.html")
    report = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "against log time" in report
    assert "2 curves" in report
    assert "The spectrum" not in report
