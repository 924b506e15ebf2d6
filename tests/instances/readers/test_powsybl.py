"""IEEE 14 in each format that pypowsybl reads."""

import json

import pytest

import breakset
from breakset.instances.readers import powsybl

pypowsybl = pytest.importorskip("pypowsybl")
CASE = breakset.load("case14").network
BRANCHES = [(k, u + 1, v + 1) for k, (u, v) in enumerate(CASE.ends.tolist())]
DATA = CASE.electrical


def common_data_format():
    lines = [
        " 01/01/26 BREAKSET             100.0  2026 W IEEE 14",
        "BUS DATA FOLLOWS                            14 ITEMS",
    ]
    for bus in range(1, 15):
        numbers = f"{1:<6.3f}{0:6.1f}{0:9.1f}{0:9.1f}{0:9.1f}{0:8.1f}{138:8.1f}{1:7.3f}"
        numbers += f"{0:8.1f}{0:8.1f}{0:6.1f}{0:7.1f}"
        lines.append(f"{bus:4d} {f'Bus {bus}':12} {1:2d}{1:3d} {3 * (bus == 1):2d} {numbers}{0:9d}")
    lines += ["-999", "BRANCH DATA FOLLOWS                         20 ITEMS"]
    for k, u, v in BRANCHES:
        rest = f"{0:5d} {0:5d} {0:5d} {0:4d} 0{0:5.1f}{0:10.1f}{0:4.1f}{0:7.1f}{0:8.1f}{0:7.1f}{0:6.1f}"
        lines.append(f"{u:4d} {v:4d}  1  1 1 0{DATA.r[k]:10.5f}{DATA.x[k]:11.5f}{0:10.4f}{rest}")
    ends = [
        "LOSS ZONES FOLLOWS 0 ITEMS",
        "-99",
        "INTERCHANGE DATA FOLLOWS 0 ITEMS",
        "-9",
        "TIE LINES FOLLOWS 0 ITEMS",
    ]
    return "\n".join([*lines, "-999", *ends, "-999", "END OF DATA", ""])


def ucte():
    nodes = [f"FBUS{bus:02d}11 {'':12} 0 0 400.00 0.00000 0.00000 0.00000 0.00000" for bus in range(1, 15)]
    lines = [
        f"FBUS{u:02d}11 FBUS{v:02d}11 1 0 1.0000 {10 * DATA.x[k]:6.4f} 0.000000    480"
        for k, u, v in BRANCHES
    ]
    return "\n".join(["##C 2007.05.01", "##N", "##ZFR", *nodes, "##L", *lines, ""])


def rawx():
    tables = {
        "caseid": {
            "fields": ["ic", "sbase", "rev", "xfrrat", "nxfrat", "basfrq", "title1"],
            "data": [0, 100, 35, 0, 0, 60, ""],
        },
        "bus": {
            "fields": ["ibus", "name", "baskv", "ide"],
            "data": [[k, f"B{k}", 138, 1] for k in range(1, 15)],
        },
        "acline": {
            "fields": ["ibus", "jbus", "ckt", "rpu", "xpu"],
            "data": [[u, v, "1", DATA.r[k], DATA.x[k]] for k, u, v in BRANCHES],
        },
    }
    return json.dumps({"network": tables})


@pytest.mark.parametrize(
    ("name", "text"),
    [("a.txt", common_data_format), ("a.cdf", common_data_format), ("a.uct", ucte), ("a.rawx", rawx)],
)
def test_formats_written_here(tmp_path, name, text):
    (file := tmp_path / name).write_text(text())
    assert (breakset.solve(file).size, breakset.info(file).buses) == (9, 14)


@pytest.mark.parametrize(("name", "form"), [("a.zip", "CGMES"), ("a.xiidm", "XIIDM"), ("a.biidm", "BIIDM")])
def test_formats_that_it_writes_keep_the_fault_currents(tmp_path, name, form):
    grid = pypowsybl.network.create_ieee14()
    grid.update_generators(id=list(grid.get_generators().index), rated_s=[100.0] * 5)
    grid.save(file := tmp_path / name, form)
    assert breakset.solve(file).size == 9
    assert sorted(breakset.faults(file).current_pu) == pytest.approx(
        sorted(breakset.faults(CASE).current_pu), rel=1e-3
    )


def test_switches_decide_the_buses(tmp_path):
    grid = pypowsybl.network.create_four_substations_node_breaker_network()
    for opened in (False, True):
        grid.update_switches(id="S1VL2_COUPLER", open=opened)
        grid.save(file := tmp_path / "a.xiidm", "XIIDM")
        assert breakset.info(file).buses == len(grid.get_buses())


def test_a_wrong_file_and_a_missing_extra_are_named(tmp_path, monkeypatch):
    (file := tmp_path / "a.uct").write_text("nothing")
    with pytest.raises(breakset.InputError, match="cannot be read as UCTE"):
        breakset.load(file)
    monkeypatch.setattr(powsybl, "find_spec", lambda _: None)
    with pytest.raises(breakset.InputError, match="reading UCTE needs the extra `powsybl`"):
        breakset.load(file)
