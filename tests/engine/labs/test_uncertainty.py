import numpy as np
import pytest

from echolens.engine import InputError
from echolens.engine.labs._uncertainty.lab import UncertaintyLab
from support.sheets import AMPLITUDES, csv_bytes, described_fid, rows_with


def test_snr_only_rescales_the_noise_and_the_resamples_never_refit():
    lab = UncertaintyLab(snr=100)
    error, fit = lab.fit.amplitude[0] - 1, lab.fit
    lab.resamples = 200
    assert lab.fit is fit
    lab.snr = 50
    assert lab.fit.amplitude[0] - 1 == pytest.approx(2 * error, rel=0.02)


def test_the_sentence_tells_a_restless_subject_from_a_lost_line():
    lab = UncertaintyLab()
    lab.reset("Restless subject")
    lab.bootstrap.run(), lab.monte_carlo.run()
    assert "too small and the second close to the true scatter" in lab.summary.sentence
    lab.reset("Lost in the noise")
    assert "not detected" in lab.summary.sentence


def test_an_uploaded_sheet_is_used_and_a_broken_one_changes_nothing():
    lab = UncertaintyLab()
    lab.load(described_fid(noise_sd=0.01))
    lab.load_sheet({"mine.csv": csv_bytes(rows_with(), delimiter=";")})
    with pytest.raises(InputError, match="Cell D4"):
        lab.load_sheet({"mine.csv": csv_bytes(rows_with(D4="APT"))})
    np.testing.assert_allclose(lab.fit.amplitude, AMPLITUDES, rtol=0.02)
    lab.show_nearest(4.7)
    assert lab.summary.sentence.startswith("Pi is known to")
    assert lab.tables().keys() >= {"lines", "multiplets", "spectrum", "fid", "correlations"}


def test_a_bootstrap_that_is_refused_leaves_the_fit_standing():
    lab = UncertaintyLab(transients=1, resample="transients")
    assert lab.tables()["lines"]["amplitude_bootstrap_sd"].isna().all()
    with pytest.raises(InputError):
        lab.bootstrap.run()
    assert "already averaged" in lab.summary.warnings[-1]


@pytest.mark.parametrize(
    ("name", "reading", "model"),
    [
        ("philips.sdat", {}, "brain-1h"),
        ("p31/fid.txt", {"dwell": 1e-4, "mhz": 120, "dead_time": 3e-4}, "brain-31p"),
        ("p31/fid.txt", {"dwell": 1e-4}, "free"),
        ("aspirin.dx", {}, "free"),
        ("topspin", {}, "free"),
        ("lcmodel-bruker.RAW", {"dwell": 1.25e-4}, "free"),
    ],
)
def test_a_shipped_sheet_is_chosen_only_where_it_matches(data, name, reading, model):
    lab = UncertaintyLab()
    lab.load(data / "fids" / name, **reading)
    assert lab.chosen_model == model
