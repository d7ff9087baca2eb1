import numpy as np

from echolens.dashboard._pages.echo import EchoPage
from echolens.engine import Signal
from support.pages import drawn


def test_the_study_fills_its_charts():
    page = EchoPage(draws=10, points=256)
    assert drawn(page)["rate_rmse"].face.is_empty
    page.lab.monte_carlo.run()
    legend = drawn(page)["rate_rmse"].face.legend
    assert [key.label for key in legend] == ["2 knots", "4 knots", "6 knots", "Lorentzian"]


def test_a_negative_part_of_the_field_is_marked():
    page, times = EchoPage(), np.linspace(-0.02, 0.02, 256)
    assert "Negative" not in [key.label for key in drawn(page)["field"].face.legend]
    flat_top = np.exp(-((times / 0.003) ** 4) + 900j * times)  # No field gives this shape.
    page.lab.load(Signal(flat_top, times[1] - times[0], 0.08, echo_time=0.1), line_count=1)
    page.lab.survey.run()
    assert "Negative" in [key.label for key in drawn(page)["field"].face.legend]


def test_sliders_refit_and_a_measured_echo_is_fitted_in_the_background(visit, data):
    page = visit("/echo")
    assert page.press("SNR") == page.press("Knots") == {"modulus", "real_part", "spectrum", "psi"}
    page.click("Reset")
    page.upload(data / "echoes" / "spoiled.csv")
    page.page.get_by_text("against the Lorentzian's 3.9%").wait_for()
    assert "not determined" in page.readout("T2 at")
