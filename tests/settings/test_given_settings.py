"""`check_settings` takes settings from memory as it takes them from a file."""

import numpy as np
import pandas as pd
import pytest

import breakset


@pytest.fixture(scope="module")
def best():
    return breakset.relay_settings("docr-8bus")


def test_every_shape_gives_the_same_verdict(best):
    frame = pd.DataFrame(
        [(str(r.relay), r.plug, r.dial) for r in best.relays], columns=["relay", "plug", "TMS"]
    )
    for given in (
        frame,
        frame.set_index("relay"),
        frame.set_index("relay").rename_axis(None),
        frame.to_dict("list"),
        {r.relay: np.array([r.plug, r.dial]) for r in best.relays},
        {int(r.relay.relay): {"pickup_a": r.pickup_a, "dial": r.dial} for r in best.relays},
    ):
        found = breakset.check_settings(best, given)
        assert (found.status, found.total_seconds) == ("valid", pytest.approx(8.42712, abs=1e-5))
    assert breakset.check_settings(best, best.to_frame()).status == "valid"
    assert breakset.check_settings(best, frame.assign(TMS=0.1)).status == "invalid"


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ([1, 2], "not list"),
        (None, "not NoneType"),
        ({}, "is empty"),
        ({"1": 0.5}, "'1' has 0.5"),
        ({"1": (2, float("nan"))}, "relay 1 has no dial"),
        ({"1": (2, "fast")}, "row 2.*'fast'"),
        ({"relay": ["1", "2"], "dial": [0.1]}, "a cell for each relay"),
    ],
)
def test_anything_else_is_refused(best, given, cause):
    with pytest.raises(breakset.InputError, match=cause):
        breakset.check_settings(best, given)
