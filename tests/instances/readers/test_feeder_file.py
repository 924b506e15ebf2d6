import random

import numpy as np
import pytest

from breakset.api.faults import faults
from breakset.api.feeder_protection import feeder_groups, protect_feeder
from breakset.instances.readers.feeder_file import read_feeder
from breakset.models.base.errors import BreaksetError, InputError

FEEDER = """version = 1
base_kv = 20
infeeds = [{ bus = "A", name = "north", mva = 200, x = 1 }, { bus = "E" }]
generators = [{ bus = "变电站", mva = 2 }]
lines = [
  { name = "L1", from = "A", to = "B", r_ohm = 2, x_ohm = 4, ieds = ["e1", "e2"] },
  { from = "B", to = 3, x = 0.2 },
  { name = "spur", from = "B", to = "变电站", x = 0.1, ieds = ["e3"] },
  { name = "L4", from = "D", to = "E", x = 0.1 },
]
switches = [{ name = "K", from = 3, to = "D", open = true }]
loads = [{ bus = 3, mw = 1.5 }, { bus = 3, mw = 0.5 }]
"""


def saved(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "town.toml"
    path.write_text(text, encoding)
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_hand_written_feeder(tmp_path, encoding):
    path = saved(tmp_path, FEEDER, encoding)
    data = read_feeder(path).electrical
    np.testing.assert_allclose(data.r + 1j * data.x, [0.05 + 0.1j, 0.2j, 0.1j, 0.1j, 0])
    assert [group.ieds for group in feeder_groups(path)] == [
        ("e1", "e2"),
        ("B→3", "3→B"),
        ("e3",),
        ("D→E", "E→D"),
    ]
    assert faults(path, bus="D").z_pu == pytest.approx([0.3j])
    result = protect_feeder(path, "L1")
    assert (result.tripped, result.ties_closed, result.load_restored_mw) == (("e1", "e2"), ("K",), 2)


def test_recorded_signals_need_no_impedances(tmp_path):
    path = saved(tmp_path, FEEDER.replace(", x = 0.2", ""))
    assert protect_feeder(path, signals={"e1": 1}).faulted == ("L1",)
    with pytest.raises(InputError, match=r"branch 2 \(B-3\) has no impedance"):
        protect_feeder(path, "L1")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 2", "format version 2"),
        ("version = 1", "", "starts with `version = 1`"),
        ("base_kv = 20", "base_kv = ", r"not valid TOML.*line 2"),
        ("base_kv = 20", "", "entry 1 of lines: an impedance in ohms needs `base_kv`"),
        ("generators", "generator", "did you mean 'generators'"),
        ('bus = "E"', 'bus = "F"', "entry 2 of infeeds: no line or switch ends at bus 'F'"),
        ("x = 0.2", 'x = "0.2"', "entry 2 of lines: 'x' must be a finite number"),
        ("x = 0.2", "x = nan", "finite"),
        ("x = 0.2", "x = 0.2, x_ohm = 1", "both per unit and in ohms"),
        ("to = 3, x", 'to = "B", x', "same bus"),
        ('["e3"]', '["e1"]', "two IEDs or sources are named 'e1'"),
        ('["e3"]', '"e3"', "'ieds' lists"),
        ('["e1", "e2"]', '["e1"]', "L1 needs an IED at bus B"),
        ('"L4"', '"L1"', "two lines or switches are named 'L1'"),
        ("open = true", "open = 1", "true or false"),
        ("infeeds = [", "# [", "needs an infeed"),
    ],
)
def test_mistakes(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        feeder_groups(saved(tmp_path, FEEDER.replace(old, new)))


def test_damaged_files_give_only_our_errors(tmp_path):
    rng, words, refused = random.Random(0), FEEDER.split(" "), 0
    for _ in range(150):
        damaged = list(words)
        place = rng.choice([k + 1 for k, word in enumerate(words) if word == "="])
        damaged[place] = rng.choice(["0", "-1", "[]", "{}", '""', "true", "1e400", '"B"']) + "," * damaged[
            place
        ].endswith(",")
        try:
            assert protect_feeder(saved(tmp_path, " ".join(damaged)), 1).events
        except BreaksetError:
            refused += 1
    assert 0 < refused < 150
