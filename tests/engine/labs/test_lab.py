import pytest

from echolens.engine import InputError
from echolens.engine.labs._inputs import Choice, Count, Entry, Quantity, Switch, Table
from echolens.engine.labs._lab import Lab
from echolens.engine.labs._ladder import ladder
from echolens.engine.labs._stages import stage, study


class Toy(Lab):
    key = "toy"
    presets = {"Wide": {"width": 0.5}}  # noqa: RUF012

    width = Quantity(0.1, bounds=(0.01, 1), unit="s", log=True, label="Width", doc="")
    count = Count(3, bounds=(1, 8), label="Count", doc="")
    doubled = Switch(False, label="Doubled", doc="")
    colour = Choice("red", options={"red": "Red", None: "None"}, label="Colour", doc="")
    rows = Table(
        [(1,)],
        columns={"t": Entry(1, bounds=(0, 9), unit="s", label="T", doc="")},
        rows=(1, 2),
        label="Rows",
        doc="",
    )

    def __init__(self, **inputs):
        super().__init__(**inputs)
        self.calls = []

    @stage
    def first(self):
        self.calls.append("first")
        if self.width > 0.9:
            raise InputError("Too wide; narrow it.")
        return self.width

    @stage
    def second(self):
        self.calls.append("second")
        return self.first * (self.count if self.doubled else 1)

    @study("the sum")
    def total(self, progress):
        count = self.count
        progress(0.5, "half")
        return count * 10


def test_a_stage_runs_again_only_after_an_input_that_it_read():
    lab = Toy()
    assert (lab.second, lab.second, lab.calls) == (0.1, 0.1, ["second", "first"])
    lab.count = 5
    assert (lab.second, len(lab.calls)) == (0.1, 2)
    lab.doubled = True
    assert (lab.second, lab.calls[2:]) == (0.5, ["second"])
    lab.width = 0.2
    assert (lab.second, lab.calls[3:]) == (1.0, ["second", "first"])


def test_a_refusal_is_cached_and_ends_with_its_cause():
    lab = Toy(width=1)
    for _ in range(2):
        with pytest.raises(InputError, match="Too wide"):
            _ = lab.second
    assert lab.calls == ["second", "first"]
    lab.width = 0.3
    assert lab.second == 0.3


def test_a_study_has_a_result_only_for_the_inputs_that_it_read():
    lab, seen = Toy(), []
    assert lab.total.result is None
    assert lab.total.run(lambda fraction, _: seen.append((fraction, lab.total.result))) == 30
    lab.width = 0.5
    assert (seen, lab.total.result) == ([(0.5, "half")], 30)
    lab.count = 4
    assert lab.total.result is None


def test_labs_share_nothing_and_a_copy_starts_warm():
    lab = Toy(count=5)
    _ = lab.second
    twin = lab.copy()
    twin.rows = [(2,), {"t": 3}]
    assert (twin.second, twin.calls, twin.count) == (0.1, [], 5)
    assert lab.rows == Toy().rows == ((1.0,),)


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"width": 2}, "Width cannot be '2 s'; give a number from 10 ms to 1 s."),
        ({"width": float("nan")}, "Width cannot be"),
        ({"width": "0.1"}, "Width cannot be"),
        ({"count": 10**400}, "Count cannot be"),
        ({"count": 2.5}, "whole number"),
        ({"count": True}, "Count cannot be"),
        ({"doubled": 1}, "true or false"),
        ({"colour": "blue"}, "choose from red"),
        ({"rows": []}, "1 to 2 rows"),
        ({"rows": [(1, 2)]}, "give each row as t"),
        ({"widht": 1}, "no input 'widht'"),
    ],
)
def test_a_bad_value_is_refused_and_nothing_is_set(inputs, words):
    lab = Toy()
    with pytest.raises(InputError, match=words):
        lab.update(seed=7, **inputs)
    assert lab.values() == Toy().values()


def test_typed_times_are_in_the_shown_unit_unless_they_name_one():
    entry = Toy.inputs()["rows"].columns["t"]
    assert (entry.parse("40"), entry.parse("1.5 s"), entry.typed(0.04)) == (0.04, 1.5, "40")
    with pytest.raises(InputError, match="point for decimals"):
        entry.parse("1,5")


def test_a_preset_sets_everything():
    lab = Toy(count=8)
    lab.reset("Wide")
    assert repr(lab) == "Toy(width=0.5)"


def test_ladders_are_round_and_keep_their_ends():
    assert ladder(0.018, 0.05, log=True) == [0.018, 0.02, 0.025, 0.03, 0.04, 0.05]
    assert ladder(-0.25, 0.2, step=0.1) == [-0.25, -0.2, -0.1, 0, 0.1, 0.2]
