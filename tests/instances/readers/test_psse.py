import math

import pytest

from breakset.instances.loading import load
from breakset.models.base.errors import InputError

RATINGS = ",".join(["0"] * 12)


def raw(version=33, name="'ONE'", transformers="", switches="", facts="", dc="", third_bus=1):
    """Three buses in a ring whose last line is out, and a fourth at another voltage."""

    def line(ends, status):
        middle = f"'L',{RATINGS}" if version >= 34 else "0,0,0"
        return f"{ends},'1 ',0.01,0.1,0.02,{middle},0,0,0,0,{status},1,0"

    sections = ['GENERAL, THRSHZ=0.0001\nRATING, 1, "RATE1 ", "SET 1"'] if version >= 34 else []
    sections += [
        f"@! I,'NAME'\n1,{name},230,3,7\n2,'TWO',230,1\n3,'THREE',230,{third_bus}\n4,'FOUR',20",
        "2,'1',1,1,1,10,5,1,1,2,-2\n2,'2',0,1,1,99,99",
        "3,'1',1,0.5,20",
        f"1,'G',0,0,0,0,1,0,{'0,' if version >= 35 else ''}200,0.01,0.25,0,0.1,1,1",
        "\n".join([line("1,2", 1), line("2,-3", 1), line("3,1", 0)]),
        *([switches] if version >= 34 else []),
        transformers,
        *("1,1,0,10,'AREA'", dc, "", "", "", "", "", "", "", facts),
        "3,'1',1,0,1,1,1,0,0,100,'',5" if version >= 35 else "3,1,0,1,1,1,0,100,'',5",
    ]
    body = "".join(f"{section}\n0 / END\n".lstrip("\n") for section in sections)
    return f"0, 100.0, {version}, 0, 1, 60 / made up\n0 is a title\n\n{body}Q\n"


@pytest.fixture
def read(tmp_path):
    def call(text, encoding="utf-8"):
        (tmp_path / "a.RAW").write_text(text, encoding=encoding)
        return load(tmp_path / "a.RAW").network

    return call


@pytest.mark.parametrize("version", [32, 33, 34, 35])
def test_each_version_gives_the_same_network(read, version):
    network = read(raw(version, transformers="1,4,0,'1'\n0,0.1\n1.05,0,30\n1"))
    data = network.electrical
    assert (network.buses, network.base_kv.tolist()) == (("1", "2", "3", "4"), [230, 230, 230, 20])
    assert network.ends.tolist() == [[0, 1], [1, 2], [2, 0], [0, 3]]
    assert network.in_service.tolist() == [True, True, False, True]
    assert (data.ratio[3], data.shift[3], data.charging[0]) == (1.05, 30, 0.02)
    assert (data.load_mw[1], data.load_mvar[1], data.shunt_mvar[2]) == (13, 8, 25)
    (source,) = data.sources
    assert (source.base_mva, source.infeed, source.impedance) == (200, True, pytest.approx(0.01 + 0.35j))


@pytest.mark.parametrize(
    "name",
    ["'O'BRIEN'", "'A, B'", "'A/B'", "'A' 1 B'", "'A'/B'", '"IT\'S"', "''", "", "ONE", "'SÜD'", "'X''"],
)
def test_names_do_not_shift_the_fields(read, name):
    network = read(raw(name=name), encoding="cp1252")
    assert (network.base_kv[0], network.areas[0]) == (230, "7")


def test_blanks_may_part_the_fields(read):
    network = read(raw(name="'O N E'").replace(",", "  "))
    assert (network.base_kv[0], network.in_service.tolist()) == (230, [True, True, False])


@pytest.mark.parametrize(
    "record",
    [
        "1,4,0,'1',1,1\n0.006,0.008\n1.1\n1.05",
        "1,4,0,'1',2,2\n0.003,0.004,50\n253\n21",
        "1,4,0,'1',3,3\n150000,0.005,50\n1,253\n1.05,0",
    ],
)
def test_transformer_codes_describe_one_transformer(read, record):
    data = read(raw(transformers=record)).electrical
    assert complex(data.r[3], data.x[3]) == pytest.approx((0.006 + 0.008j) * 1.05**2)
    assert data.ratio[3] == pytest.approx(1.1 / 1.05)


@pytest.mark.parametrize(
    ("status", "arms"), [(0, [0, 0, 0]), (1, [1, 1, 1]), (2, [1, 0, 1]), (3, [1, 1, 0]), (4, [0, 1, 1])]
)
def test_three_winding_transformer_is_a_star(read, status, arms):
    record = f"1,2,4,'1',1,1,1,0,0,2,'T',{status},,,,,,,,,'YNyn0d1'\n0,0.3,100,0,0.5,100,0,0.4,100\n1\n1\n1"
    network = read(raw(transformers=f"{record}\n{record}"))
    assert network.buses[4:] == ("T1-2-4", "T1-2-4.2")
    assert network.ends[3:6].tolist() == [[0, 4], [1, 4], [3, 4]]
    assert network.in_service[3:6].tolist() == arms
    assert network.electrical.x[3:6] == pytest.approx([0.1, 0.2, 0.3])
    assert network.electrical.winding[3:6] == ("YNyn", "YNyn", "Dyn")


def test_a_tap_in_kv_without_a_bus_voltage_is_unknown(read):
    text = raw(transformers="1,4,0,'1',2\n0,0.1\n230\n20").replace("'FOUR',20", "'FOUR',0")
    assert math.isnan(read(text).electrical.ratio[3])


@pytest.mark.parametrize(("status", "buses"), [(0, ("1", "2", "3", "4")), (1, ("1", "2", "4"))])
def test_a_closed_switch_fuses_its_buses(read, status, buses):
    network = read(raw(35, switches=f"3,1,'1',0.0001,{RATINGS},{status},1,1,2,'CB'"))
    assert (network.buses, len(network.ends)) == (buses, 3)
    assert network.electrical.shunt_mvar.sum() == 25


def test_dc_lines_and_isolated_buses_are_left_out_and_series_devices_kept(read):
    network = read(raw(dc="'DC',1\n1,2\n3,2", facts="'F1',1,2,1\n'F2',1,0,1", third_bus=4))
    assert network.in_service.tolist() == [True, False, False, True]
    notes = " ".join(network.notes)
    assert all(note in notes for note in ("1 DC line", "1 isolated bus", "1 series FACTS", "1 shunt FACTS"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("100.0, 33", "100.0, 26", "line 1: RAW version 26"),
        ("100.0, 33, 0, 1, 60 /", "100.0 / PSS/E-23.0", "line 1: RAW version 23"),
        ("0, 100.0", "1, 100.0", "line 1: IC is 1"),
        ("2,-3", "2,9", "line 18: bus 9 is not in the bus data"),
        ("2,'TWO'", "1,'TWO'", "line 6: bus 1 is listed a second time"),
        ("'TWO',230", "'TWO',high", "line 6: BASKV .* is 'high', not a number"),
        ("'TWO'", "'TWO", "line 6: a quoted name is never closed"),
        ("99,99\n0 / END", "99,99\n0 / BEGIN GENERATOR DATA", "line 12: generator data is announced"),
    ],
)
def test_a_wrong_file_names_line_and_cause(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(raw().replace(old, new))


def test_a_file_cut_before_its_transformers_end_is_refused(read):
    text = raw(transformers="1,4,0,'1'\n0,0.1\n1.05\n1.00")
    for length in range(text.index("1.00\n0") + 5):
        with pytest.raises(InputError):
            read(text[:length])
