import re

import numpy as np

from echolens.dashboard._pages.uncertainty import UncertaintyPage
from support.pages import assert_sound, drawn, settings_of
from support.sheets import csv_bytes, described_fid, rows_with


def test_every_figure_is_drawn_for_a_file_whatever_its_controls_say():
    page = UncertaintyPage(resamples=50)
    lab = page.lab
    lab.load(described_fid(noise_sd=0.05, transients=8))
    lab.load_sheet({"mine.csv": csv_bytes(rows_with())})
    lab.bootstrap.run(), lab.coverage.run()
    cards = drawn(page)
    assert not [name for name, card in cards.items() if card.face.refusal]
    for name in ("shown_line", "lineshape", "noise_source", "whole_fid", "model"):
        for value in settings_of(lab, name):
            lab.update(**{name: value})
            assert_sound(lab, cards.values())


def open_sheet(page, path):
    with page.page.expect_file_chooser() as asked:
        page.page.get_by_role("button", name="Open a sheet").click()
    asked.value.set_files(path)


def test_a_brain_goes_from_upload_to_three_singlets_with_both_error_bars(visit, data, tmp_path):
    page = visit("/uncertainty")
    page.upload(*sorted((data / "fids").glob("brain-64-transients.*")))
    page.page.locator(".readouts").get_by_text(re.compile(r"\(± \d")).first.wait_for()
    page.settle()
    shown = [page.readout(name) for name in ("NAA", "Cr", "Cho")]
    amplitude, bound, spread = np.array([re.findall(r"[\d.]+", text) for text in shown], float).T
    assert amplitude[0] > amplitude[1] > amplitude[2]
    assert ((0.003 * amplitude < bound) & (bound < spread) & (spread < 0.04 * amplitude)).all()
    assert any("top" in layer for layer in page.layers("resample_histogram"))

    (tmp_path / "mine.csv").write_bytes(page.download("Sheet").replace(b"Cho", b"tCho"))
    open_sheet(page, tmp_path / "mine.csv")
    assert page.readout("tCho").startswith(shown[2].split()[0])
    (tmp_path / "broken.csv").write_bytes(csv_bytes(rows_with(D4="APT/2")))
    open_sheet(page, tmp_path / "broken.csv")
    page.page.get_by_text("Cell D4").wait_for()
