import nibabel
import numpy as np
import pytest

from echolens.engine.io._read import read
from support.echo_trains import LINES, as_stored, noisy, random_image, save_nifti

AFFINE = np.array([[0, -8.0, 0, 120], [7.5, 0, 1, -90], [-1, 0, 15, 12], [0, 0, 0, 1]])


def loaded(folder, name):
    image = nibabel.load(folder / f"{name}.nii.gz")
    assert image.affine == pytest.approx(AFFINE)
    return image.get_fdata()


def test_a_32_by_32_map_is_accurate_and_counts_its_bad_voxels(echolens, tmp_path):
    image, b0 = random_image((32, 32, 1))
    image[0, :2], image[1, :3], image[2, 0] = np.nan, 0, noisy(0 * image[2, 0], 1 / 7)
    path = save_nifti(tmp_path / "brain.nii.gz", as_stored(3e4 * image), affine=AFFINE)
    answer = echolens("mrsi", path, "--out", tmp_path / "maps", "--json").json
    assert (answer["voxels"], answer["failed"]) == (1024, 6)
    assert list(answer["reasons"].values()) == [2, 3, 1]
    assert len(answer["warnings"]) == 3
    good = loaded(tmp_path / "maps", "status") == 0
    for name, allowed in (("NAA", 0.04), ("Cho", 0.08), ("Cr", 0.08)):
        for kind, truth in (("amplitude", 3e4 * LINES[name][1]), ("t2", LINES[name][2])):
            values = loaded(tmp_path / "maps", f"{name}_{kind}")
            assert np.median(abs(values[good] / truth - 1)) < allowed
    assert abs(loaded(tmp_path / "maps", "b0") - b0)[good].max() < 1


def test_a_phantom_goes_from_k_space_to_maps_fits_and_a_report(echolens, tmp_path):
    path, out = tmp_path / "tubes.nii", tmp_path / "maps"
    made = echolens("phantom", path, "--sample", "compartments", "--matrix", 10, "--snr", 10)
    assert "simulated" in made.out
    options = ["--matrix", 16, "--smoothing", 0.5, "--mask", 0.1, "--fits"]
    table = [f"--metabolite={text}" for text in ("naa", "cr", "tCho:3.22", "H2O:4.7:residual")]
    done = echolens("mrsi", path, "--out", out, *options, *table, "--plot", tmp_path / "a.html")
    assert done.status == 0
    assert "Gaussian" in done.out
    assert nibabel.load(out / "tCho_amplitude.nii.gz").shape == (16, 16, 1)
    data, fit, residual = (
        read(out / f"trains_{name}.nii.gz", expect="volume").voxel(5, 11)
        for name in ("data", "fit", "residual")
    )
    assert data == pytest.approx(fit + residual, abs=1e-5)
    assert residual.std() < 0.1 * data.std()
    assert "amplitude_map" in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_a_single_echo_gives_no_t2_map(echolens, tmp_path):
    echolens("phantom", tmp_path / "a.nii", "--sample", "ramps", "--matrix", 4, "--echo-count", 1)
    answer = echolens("mrsi", tmp_path / "a.nii", "--out", tmp_path, "--json").json
    assert answer["failed"] == 0
    assert "t2_star.nii.gz" in answer["files"]
    assert "NAA_t2.nii.gz" not in answer["files"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--metabolite", "NAA:two"], "NAA:2.01"),
        (["--smoothing", "nan"], "smoothing"),
        (["--mask", "1"], "share"),
        (["--matrix", "100000"], "matrix"),
        (["--scheduler", "nowhere"], "tcp://HOST:8786"),
    ],
)
def test_refusals(echolens, tmp_path, options, words):
    path = save_nifti(tmp_path / "a.nii", as_stored(random_image((2, 2, 1))[0]))
    assert words in echolens("mrsi", path, "--out", tmp_path / "maps", *options).refusal
