"""Files of pandapower 1, and zero-sequence magnetising branches."""

import json

import numpy as np
import pytest

import breakset


def written(path, settings, **tables):
    frames = {
        name: {
            "_class": "DataFrame",
            "orient": "split",
            "_object": {
                "columns": list(rows[0]),
                "index": list(range(len(rows))),
                "data": [list(row.values()) for row in rows],
            },
        }
        for name, rows in tables.items()
    }
    path.write_text(json.dumps(settings | frames))
    return breakset.load(path).network


BUSES = [{"vn_kv": 110}, {"vn_kv": 20}]
GRID = [{"bus": 0, "s_sc_max_mva": 1000, "rx_max": 0, "x0x_max": 1}]
ENDS = {"hv_bus": 0, "lv_bus": 1, "vn_hv_kv": 110, "vn_lv_kv": 20}


def test_old_names_and_units_give_the_same_network(tmp_path):
    old = written(
        tmp_path / "a.json",
        {"sn_kva": 5000},
        bus=BUSES,
        ext_grid=GRID,
        trafo=[
            ENDS
            | {
                "sn_kva": 4e4,
                "vsc_percent": 10,
                "vscr_percent": 1,
                "tp_side": "hv",
                "tp_pos": 3,
                "tp_mid": 1,
                "tp_st_percent": 2,
            }
        ],
        gen=[{"bus": 1, "p_kw": -8000, "sn_kva": 1e4, "vn_kv": 20, "xdss": 0.1, "rdss": 0.01}],
        load=[{"bus": 1, "p_kw": 700, "q_kvar": 200}],
    )
    new = written(
        tmp_path / "b.json",
        {"sn_mva": 5},
        bus=BUSES,
        ext_grid=GRID,
        trafo=[
            ENDS
            | {
                "sn_mva": 40,
                "vk_percent": 10,
                "vkr_percent": 1,
                "tap_side": "hv",
                "tap_pos": 3,
                "tap_neutral": 1,
                "tap_step_percent": 2,
            }
        ],
        gen=[{"bus": 1, "p_mw": 8, "sn_mva": 10, "vn_kv": 20, "xdss_pu": 0.1, "rdss_ohm": 0.4}],
        load=[{"bus": 1, "p_mw": 0.7, "q_mvar": 0.2}],
    )
    assert breakset.faults(old).z_pu == pytest.approx(breakset.faults(new).z_pu)
    assert (old.electrical.ratio[0], old.electrical.load_mw[1], old.electrical.base_mva) == pytest.approx(
        (1.04, 0.7, 5)
    )


@pytest.mark.parametrize(
    ("group", "zero"),
    [("Yyn", 0.0025 + 0.005), ("Dyn", 0.0025), ("YNyn", 0.0005 + 1 / (1 / 0.005 + 1 / (0.002 + 0.001)))],
)
def test_the_magnetising_branch_carries_zero_sequence_current(tmp_path, group, zero):
    data = {"sn_mva": 40, "vk_percent": 10, "vk0_percent": 10, "mag0_percent": 200, "si0_hv_partial": 0.8}
    network = written(
        tmp_path / "a.json", {}, bus=BUSES, ext_grid=GRID, trafo=[ENDS | data | {"vector_group": group}]
    )
    assert np.abs(breakset.faults(network, "lg").z0_pu[1]) == pytest.approx(zero)
