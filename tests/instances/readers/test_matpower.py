import random

import numpy as np
import pytest
from scipy.io import savemat

from breakset.instances.loading import load
from breakset.instances.readers.matpower.matlab_arithmetic import evaluate
from breakset.models.base.errors import InputError

CASE = """function mpc = ring
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [
  1 3 0 0 0 0 1 1 0 20 1 1.1 0.9;
  5 1 400 300 0 2 1 1 0 20 1 1.1 0.9;
  3 1 100 0 1 0 2 1 0 20 1 1.1 0.9;
];
mpc.gen = [1 0 0 Inf -Inf 1 50 1 9 0];
mpc.branch = [
  1 5 4 8 0 0 0 0 0 0 1 -360 360;
  5 3 2 4 0 0 0 0 0 0 1 -360 360;
  3 1 1 2 0 0 0 0 0.95 30 1 -360 360;
];
"""
AFTER = CASE.count("\n") + 1


@pytest.fixture
def read(tmp_path):
    def call(text):
        (tmp_path / "ring.m").write_text(text, encoding="utf-8")
        return load(tmp_path / "ring.m").network

    return call


def test_every_table_is_carried_through(read):
    network = read(CASE)
    data = network.electrical
    assert (network.name, network.buses, network.areas) == ("ring", ("1", "5", "3"), ("1", "1", "2"))
    assert network.ends.tolist() == [[0, 1], [1, 2], [2, 0]]
    assert network.transformer.tolist() == [False, False, True]
    assert (data.base_mva, data.r.tolist(), data.x.tolist()) == (10, [4, 2, 1], [8, 4, 2])
    assert (data.ratio.tolist(), data.shift.tolist()) == ([1, 1, 0.95], [0, 0, 30])
    assert (data.load_mvar.tolist(), data.shunt_mvar.tolist()) == ([0, 300, 0], [0, 2, 0])
    assert [(s.bus, s.base_mva, s.infeed) for s in data.sources] == [(0, 50, True)]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("1 5 4 8", "1, 5,4 , 8"),
        ("1 5 4 8", "1 5 ... it's [ a comment\n 4 8"),
        ("1 5 4 8", "1 5 12/3 sqrt(64)"),
        ("1 5 4 8", "1 5 6 - 2 +8"),
        ("1 5 4 8", "1 5 0.4d1 2^3"),
        ("1 5 4 8", "% 1 3 9 9 0 0 0 0 0 0 1 0 0; ];\n 1 5 4 8"),
        ("1 5 4 8", "%{\n1 3 9 9\n%{\n%}\n];\n%}\n 1 5 4 8"),
        ("360;\n", "360\n"),
        ("360;\n", "360; "),
        ("mpc.gen", "mpc.bus_name = {'a ''b'''; '5% ]'; \"it's\"};\nmpc.gen"),
        ("mpc.gen", "t = [1 2]'; u = t'; mpc.gen"),
        ("mpc", "net"),
        ("function mpc = ring", "clear; mpc = struct();"),
        ("\n", "\r\n"),
    ],
)
def test_source_is_read_as_matlab_reads_it(read, old, new):
    plain, changed = read(CASE), read(CASE.replace(old, new))
    assert load(changed).fingerprint == load(plain).fingerprint
    assert (changed.electrical.r.tolist(), changed.electrical.x.tolist()) == ([4, 2, 1], [8, 4, 2])


def test_version_1_returns_its_tables_one_by_one(read):
    text = CASE.replace("function mpc", "function [baseMVA, bus, gen, branch]").replace("mpc.", "")
    assert read(text).electrical.x.tolist() == [8, 4, 2]


def test_ohms_and_kilowatts_are_converted(read):
    data = read(
        CASE
        + """define_constants;
        Vbase = mpc.bus(1, BASE_KV) * 1e3; Sbase = mpc.baseMVA * 1e6;
        mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);
        mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;"""
    ).electrical
    assert data.x == pytest.approx([0.2, 0.1, 0.05])
    assert data.load_mw == pytest.approx([0, 0.4, 0.1])


def test_case33bw_is_in_per_unit_and_case141_splits_its_loads():
    data = load("case33bw").network.electrical  # Baran and Wu: 0.0922 ohm at 12.66 kV, and 3715 kW in all.
    assert data.r[0] == pytest.approx(0.0922 / (12.66**2 / 10))
    assert data.load_mw.sum() == pytest.approx(3.715)
    data = load("case141").network.electrical
    assert data.load_mw.sum() / np.hypot(data.load_mw.sum(), data.load_mvar.sum()) == pytest.approx(0.85)


@pytest.mark.parametrize(
    ("code", "in_service"),
    [
        ("mpc.branch(2, 11) = 0;", [1, 0, 1]),
        ("mpc.branch(2:end, 11) = 0;", [1, 0, 0]),
        ("mpc.branch(1, :) = [];", [1, 1]),
        ("k = mpc.branch(:, 3) > 0; mpc.branch(k, 11) = 0;", [0, 0, 0]),
        ("off = 0;\nif off\n mpc = mystery(mpc);\n if 1, mpc.branch(1, 11) = 0; end\nend", [1, 1, 1]),
        ("if 0, x = 1; elseif 2 > 1, mpc.branch(1, 11) = 0; else mpc.branch(2, 11) = 0; end", [0, 1, 1]),
        ("return\nmpc.branch(1, 11) = 0;", [1, 1, 1]),
        ("end\nfunction other\nmpc.branch(1, 11) = 0;", [1, 1, 1]),
        ("for k = 1:3\n mpc.branch(k, 6) = rating(k);\nend", [1, 1, 1]),
        ("mpc.bus(3, 2) = 4;", [1, 0, 0]),
    ],
)
def test_code_after_the_tables_is_followed(read, code, in_service):
    network = read(CASE + code)
    assert network.in_service.tolist() == in_service
    assert network.electrical is not None


@pytest.mark.parametrize(
    "code",
    [
        "mpc.branch(:, 3:4) = to_per_unit(mpc.branch(:, 3:4));",
        "base = lookup(); mpc.branch(:, 4) = mpc.branch(:, 4) / base;",
        "for k = 1:3, mpc.branch(k, 4) = 1; end",
        "mpc.baseMVA = lookup();",
    ],
)
def test_code_that_may_change_impedances_refuses_only_electrical_studies(read, code):
    network = read(CASE + code)
    assert (network.size, network.electrical) == (6, None)
    assert f"line {AFTER}" in network.no_electrical


@pytest.mark.parametrize(
    "code",
    [
        "mpc = ext2int(mpc);",
        "mpc.branch(find(weak), 11) = 0;",
        "mpc.branch(weak, :) = [];",
        "mpc.branch(end + 1, :) = mpc.branch(1, :);",
        "if unknown, mpc.branch(1, 11) = 0; end",
        "if unknown, return; end, mpc.branch(1, 11) = 0;",
        "c = 6; while more, mpc.branch(1, c) = 0; c = 11; end",
        "[mpc, ok] = runpf(mpc);",
        "eval('mpc.branch(1, 11) = 0');",
        "other_script",
    ],
)
def test_code_that_may_change_the_topology_refuses_the_file(read, code):
    with pytest.raises(InputError, match=f"line {AFTER}: .*never executed"):
        read(CASE + code)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("5 3 2 4", "5 9 2 4", "line 12: in row 2 of the branch table, bus 9 is not in the bus table"),
        ("5 3 2 4", "5 3 2", "line 12: .*12 values, and the first has 13"),
        ("5 3 2 4", "5 3 2 four", "line 12: .*'four'"),
        ("  3 1 100", "  5 1 100", "line 7: .*bus 5 is listed a second time"),
        ("  3 1 100", "  3.5 1 100", "line 7: .*3.5 is not a bus number"),
        ("30 1 -360", "30 NaN -360", "line 13: .*status is nan"),
        ("360;\n];\n", "", "line 10: .*cut short"),
        ("mpc.branch", "mpc.line", "has no branch table"),
        ("mpc.gen", "mpc.bus3p = [1 3]; mpc.gen", "three-phase"),
    ],
)
def test_a_wrong_file_names_line_and_cause(read, old, new, message):
    with pytest.raises(InputError, match=f"ring.m.*{message}"):
        read(CASE.replace(old, new))


def test_no_cut_file_passes_for_a_network(read):
    for length in range(len(CASE) - 2):
        with pytest.raises(InputError):
            read(CASE[:length])


@pytest.mark.parametrize("seed", range(20))
def test_arithmetic_agrees_with_python(seed):
    rng = random.Random(seed)

    def expression(depth):
        if depth == 0:
            return f"{rng.uniform(1, 9):.3f}" + rng.choice(["", "^2", "^-1"])
        text = f"{expression(depth - 1)} {rng.choice('+-*/')} {rng.choice(['', '-'])}{expression(depth - 1)}"
        return rng.choice([text, f"({text})", f"abs({text})"])

    text = expression(3)
    assert evaluate(text, {}).item() == pytest.approx(eval(text.replace("^", "**")))


TABLES = {
    "baseMVA": 10,
    "bus": [[1, 3, 0, 0, 0, 0, 1, 1, 0, 20], [5, 1, 4, 3, 0, 0, 1, 1, 0, 20]],
    "gen": [[1, 0, 0, 0, 0, 1, 50, 1]],
    "branch": [[1, 5, 0.5, 0.25, 0, 0, 0, 0, 0, 0, 1]],
}


@pytest.mark.parametrize(
    "content", [TABLES, {"mpc": TABLES}, {"grid": TABLES | {"sub": {"z": 1j}}, "note": "text"}]
)
@pytest.mark.parametrize("compressed", [False, True])
def test_mat_files(tmp_path, content, compressed):
    savemat(tmp_path / "a.mat", content, do_compression=compressed)
    network = load(tmp_path / "a.mat").network
    assert (network.buses, network.ends.tolist()) == (("1", "5"), [[0, 1]])
    assert (network.electrical.base_mva, network.electrical.x.tolist()) == (10, [0.25])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"x": 1}, "no MATPOWER case"),
        ({"a": TABLES, "b": TABLES}, "several cases"),
        (TABLES | {"bus": "text"}, "bus is not a full matrix of real numbers"),
        (TABLES | {"bus": TABLES["bus"][:1]}, "row 1 of the branch table: bus 5 is not"),
    ],
)
def test_wrong_mat_files(tmp_path, content, message):
    savemat(tmp_path / "a.mat", content)
    with pytest.raises(InputError, match=message):
        load(tmp_path / "a.mat")


def test_cut_and_hdf5_mat_files(tmp_path):
    path = tmp_path / "a.mat"
    savemat(path, {"mpc": TABLES})
    for data, message in [(path.read_bytes()[:400], "cut short"), (b"MATLAB 7.3 MAT-file", "'-v7'")]:
        path.write_bytes(data)
        with pytest.raises(InputError, match=message):
            load(path)


def test_no_damaged_byte_of_a_mat_file_crashes(tmp_path):
    path = tmp_path / "a.mat"
    savemat(path, {"mpc": TABLES})
    whole, refused = path.read_bytes(), 0
    for place in range(124, len(whole), 4):
        path.write_bytes(whole[:place] + b"\x4b" + whole[place + 1 :])
        try:
            assert len(load(path).network.ends) == 1
        except InputError:
            refused += 1
    assert refused > 20
