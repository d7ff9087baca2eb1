import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from echolens.engine import InputError
from echolens.engine.labs import WorkbenchLab
from echolens.engine.labs._stages import study
from echolens.engine.labs._summary import Readout, Summary
from echolens.lessons._formula import Formula, Scope
from echolens.lessons._quantities import parse_amount, quantities_of
from support.toy_lessons import ToyLab


def value(text, lab=None, **options):
    lab = lab or ToyLab()
    return Formula.parse(text, 7, quantities_of(type(lab))).value(Scope(lab, **options))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2 + 3 * 2^3 - -1", 27),
        ("t2 / 20ms + 1min / 30 s + 1e3us / 1ms", 7),
        ("decay[2] / decay[-1]", math.exp(7 / 8)),
        ("sum(decay[:2])", 1 + math.exp(-1 / 8)),
        ("decay[argmin(decay) - 9] + count(decay)", 11),
        ("max(1, snr, 3) + min(decay[:1])", 11),
        ("pools[0].time", 0.05),
        ('truth("T2") / error("T2")', 10),
        ("at(sd, averages=4, snr=2 * snr) / sd", 0.25),
        ("slow", 20),
        ("1 < snr <= 10 and not offset and shape == 'no'", True),
        ("near(104, 100, 0.05) and not near(106, 100, 0.05)", True),
    ],
)
def test_formulas_agree_with_closed_forms(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text",
    [
        *("spectrum.__class__", "spectrum._headline", "spectrum.to_frame()", "spectrum.to_frame"),
        *("open('x')", "update", "param", "seed", "files", "decay.times.base", "field.upper"),
        *("[x for x in pools]", "lambda: 1", "f'{snr}'", "(snr := 1)", "snr if 1 else 2", "sqrt"),
        *("'a' * 10^9", "pools[9]", "snr[0]", "1, 2", "at(snr, spectrum=1)", "1+" * 300 + "1"),
    ],
)
def test_anything_but_arithmetic_on_public_data_is_refused_with_its_line(text):
    with pytest.raises(InputError, match=r"^Line 7: "):
        value(text, WorkbenchLab())


@given(
    st.lists(st.sampled_from([*"+-*/^()[],:<0 ", "9e99", "snr", "decay", "pools", "max(", "'a'"]))
)
def test_any_jumble_gives_a_finite_number_or_a_refusal(pieces):
    try:
        number = Formula.parse("".join(pieces), 1, ["snr", "decay", "pools"]).number(
            Scope(ToyLab())
        )
    except InputError:
        return
    assert math.isfinite(number)


def test_a_live_read_out_never_starts_a_study():
    with pytest.raises(InputError, match="run it first"):
        value("slow", patient=False)


def test_amounts_are_read_in_any_unit_of_their_kind():
    for text in ("80", " 80ms", "0.08 s", "8e4 µs", "+80 MS"):
        assert parse_amount(text, "ms") == pytest.approx(0.08)
    assert parse_amount("−1.5 kHz", "Hz") == -1500
    for text in ("", "eighty", "80 Hz", "8,5", "1.2.3", "nan", "1e999", "80 furlongs"):
        with pytest.raises(InputError):
            parse_amount(text, "ms")


def test_a_read_out_that_waits_for_an_automatic_study_gets_it():
    class Waiting(ToyLab):
        later = study("the study", automatic=True)(lambda lab, progress: 3 * lab.snr)

        @property
        def summary(self):
            return Summary((Readout("Late", self.later.result or "…"),), "")

    assert value('readout("Late")', Waiting()) == 30
