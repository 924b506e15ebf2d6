import copy
import json
import sys

import numpy as np
import pytest

from breakset.instances.loading import load
from breakset.models.base.errors import InputError

pp = pytest.importorskip("pandapower")


def line(net, u, v, **options):
    return pp.create_line_from_parameters(net, u, v, 2, 0.1, 0.4, 10, 1, **options)


@pytest.fixture(scope="module")
def substation():
    net = pp.create_empty_network(sn_mva=10)
    a, b, c, d = (pp.create_bus(net, 110, name=name) for name in ("A", "B", "C", "母线"))
    middle, low = pp.create_bus(net, 20, name="M"), pp.create_bus(net, 10, name="L")
    dead = pp.create_bus(net, 110, name="X", in_service=False)
    line(net, a, b, parallel=2)
    line(net, b, c)
    pp.create_switch(net, a, line(net, d, a), "l", closed=False)
    line(net, a, dead)
    pp.create_switch(net, c, d, "b")
    pp.create_switch(net, a, c, "b", closed=False)
    taps = {"tap_neutral": 0, "tap_pos": 2, "tap_step_percent": 1.5, "tap_changer_type": "Ratio"}
    pp.create_transformer_from_parameters(
        net, d, middle, 40, 115, 21, 0.3, 12, 0, 0, 150, tap_side="lv", tap_step_degree=20, **taps
    )
    pp.create_transformer3w_from_parameters(
        *(net, b, middle, low, 115, 20, 10.5, 60, 40, 20, 12, 9, 14, 0.3, 0.2, 0.4, 0, 0, 150, 30),
        tap_side="mv",
        **taps,
    )
    pp.create_impedance(net, a, c, 0.01, 0.2, 50)
    pp.create_dcline(net, a, c, 0, 0, 0, 1, 1, in_service=False)
    pp.create_ext_grid(net, a, s_sc_max_mva=2000, rx_max=0.75)
    pp.create_load(net, d, 4, 2, scaling=0.5)
    pp.create_load(net, low, 5, 1)
    pp.create_shunt(net, middle, q_mvar=-2)
    net.line["owner"] = "us"
    return net


@pytest.fixture(params=["memory", "json"])
def network(request, substation, tmp_path):
    if request.param == "memory":
        return load(substation).network
    pp.to_json(substation, str(tmp_path / "net.json"))
    return load(tmp_path / "net.json").network


def test_switches_circuits_and_windings(network):
    assert network.buses == ("A", "B", "C", "M", "L", "X", "TB-M-L")
    rows = [f"{network.buses[u]} {network.buses[v]}" for u, v in network.ends]
    assert rows == ["A B", "B C", "C A", "A X", "C M", "B TB-M-L", "M TB-M-L", "L TB-M-L", "A C", "A B"]
    assert np.flatnonzero(~network.in_service).tolist() == [2, 3]
    assert "1 DC line left out: DC forms no coordination loop" in network.notes
    (source,) = network.electrical.sources
    assert (source.base_mva, source.impedance) == (2000, pytest.approx(0.6 + 0.8j))


def test_our_data_balances_pandapowers_own_power_flow(substation):
    net = copy.deepcopy(substation)
    net.line.loc[[2, 3], "in_service"] = False  # pandapower keeps charging a line that is open at one end.
    pp.runpp(net, numba=False, calculate_voltage_angles=True)
    network = load(net).network
    data, results = network.electrical, net.res_bus.loc[[0, 1, 2, 4, 5, 6]].fillna(0)
    voltage = np.append(results.vm_pu * np.exp(1j * np.radians(results.va_degree)), 0)
    y = np.diag(data.shunt_mw + 1j * data.shunt_mvar) / data.base_mva
    for row in network.live:
        series, half = 1 / complex(data.r[row], data.x[row]), 0.5j * data.charging[row]
        tap = data.ratio[row] * np.exp(1j * np.radians(data.shift[row]))
        block = [[(series + half) / abs(tap) ** 2, -series / tap.conjugate()], [-series / tap, series + half]]
        y[np.ix_(network.ends[row], network.ends[row])] += block
    voltage[6] = -(y[6] @ voltage) / y[6, 6]  # No current enters the star point.
    injected = voltage * (y @ voltage).conjugate() * data.base_mva
    assert injected[1:] == pytest.approx(-(data.load_mw + 1j * data.load_mvar)[1:], abs=1e-5)
    assert data.load_mw.sum() == 7


def test_an_open_switch_takes_out_one_winding_and_repeated_names_give_way_to_indices(substation):
    net = copy.deepcopy(substation)
    pp.create_switch(net, 5, 0, "t3", closed=False)
    net.bus["name"] = "same"
    network = load(net).network
    assert network.in_service[5:8].tolist() == [True, True, False]
    assert network.buses[:3] == ("0", "1", "2")


def test_what_a_file_names_is_never_imported(substation, tmp_path, monkeypatch):
    (tmp_path / "planted.py").write_text("class Thing: ...")
    monkeypatch.syspath_prepend(tmp_path)
    document = json.loads(pp.to_json(substation))
    document["_object"]["extra"] = {"_module": "planted", "_class": "Thing", "_object": "{}"}
    document["_object"]["bus"]["_module"] = "planted"
    (tmp_path / "net.json").write_text(json.dumps(document))
    assert load(tmp_path / "net.json").size == 16
    assert "planted" not in sys.modules


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        ("line", "to_bus", 99, "line 0: to_bus is 99, which is not a bus"),
        ("line", "length_km", "long", "line 0: length_km is 'long'"),
        ("line", "in_service", "no", "line 0: in_service is 'no'"),
        ("line", "parallel", 10**9, "line 0: parallel is"),
        ("switch", "element", 77, "switch 0: it is on line 77, which does not exist"),
    ],
)
def test_a_wrong_value_names_its_element(substation, tmp_path, table, column, value, message):
    document = json.loads(pp.to_json(substation))
    frame = json.loads(document["_object"][table]["_object"])
    frame["data"][0][frame["columns"].index(column)] = value
    document["_object"][table]["_object"] = json.dumps(frame)
    (tmp_path / "net.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=message):
        load(tmp_path / "net.json")


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_sequence_impedances_equal_those_of_pandapowers_fault_study():
    from pandapower.shortcircuit import calc_sc

    net = pp.create_empty_network()
    high, low, far = (pp.create_bus(net, kv) for kv in (110, 20, 20))
    grid = {"s_sc_{}_mva": 2000, "rx_{}": 0.1, "x0x_{}": 1.2, "r0x0_{}": 0.2}
    pp.create_ext_grid(net, high, **{key.format(c): grid[key] for key in grid for c in ("min", "max")})
    zero = {"vk0_percent": 11, "vkr0_percent": 0.3, "mag0_percent": 1e6, "mag0_rx": 0, "si0_hv_partial": 0.9}
    pp.create_transformer_from_parameters(
        net, high, low, 40, 110, 20, 0.3, 12, 0, 0, 150, vector_group="Dyn", xn_ohm=2, **zero
    )
    line(net, low, far, r0_ohm_per_km=0.4, x0_ohm_per_km=1.1, c0_nf_per_km=0, endtemp_degree=20)
    data = load(net).network.electrical
    calc_sc(net, fault="1ph", case="min")  # The minimum case has a voltage factor of 1, as we do.
    theirs = (net.res_bus_sc.rk0_ohm + 1j * net.res_bus_sc.xk0_ohm) / net.bus.vn_kv**2
    assert theirs[high] == pytest.approx(data.sources[0].zero_impedance / 2000, rel=1e-4)
    assert theirs[far] == pytest.approx(complex(data.r0.sum(), data.x0.sum()), rel=1e-4)
    assert data.winding == (None, "Dyn")
