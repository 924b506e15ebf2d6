"""Headers behind comment marks, with units, as published data sets have them, and in an engineer's words."""

import csv
import io
import math

import numpy as np
import openpyxl
import pytest

import breakset

RING = [(1, 2, 0.01, 0.1), (2, 3, 0.02, 0.2), (3, 1, 0.03, 0.3)]


@pytest.fixture
def read(tmp_path):
    def call(text):
        (tmp_path / "grid.txt").write_text(text, encoding="utf-8")
        return breakset.load(tmp_path / "grid.txt").network

    return call


@pytest.mark.parametrize("delimiter", [" ", "\t", ","])
@pytest.mark.parametrize("mark", ["# ", "% ", "#", "// ", "#\t"])
@pytest.mark.parametrize("form", ["%.18e", "%g"])
def test_a_header_behind_a_comment_mark(read, delimiter, mark, form):
    text = io.StringIO()
    np.savetxt(text, RING, form, delimiter, header=delimiter.join(["from", "to", "r", "x"]), comments=mark)
    network = read(text.getvalue())
    assert (network.buses, network.electrical.x.tolist()) == (("1", "2", "3"), [0.1, 0.2, 0.3])


def test_a_matlab_matrix_with_a_row_commented_out(read):
    network = read("% fbus tbus x (%)\n1 2 10;\n% 2 4 10;\n# 2 5 10\n2 3 20;\n3 1 30;\n")
    assert (len(network.buses), network.electrical.x.tolist()) == (3, pytest.approx([0.1, 0.2, 0.3]))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# from to\n1 2 0.1\n2 3 0.1\n3 1 0.1\n", "comment mark or a column"),
        ("#\tfrom\tto\n1\t2\t\n2\t3\t\n", "comment mark or a column"),
        ("from bus to bus r x\n1 2 0.01 0.1\n", "write each title as one word"),
        ("from,to,from relay,to relay\nA,B,R1,R2\nB,C,R3,R1\n", "line 3: two relays have the tag 'R1'"),
    ],
)
def test_what_could_shift_the_columns_is_refused(read, text, cause):
    with pytest.raises(breakset.InputError, match=cause):
        read(text)


def test_a_column_of_row_numbers_stays_one(read):
    assert read("#,from,to\n1,A,B\n2,B,C\n").buses == ("A", "B", "C")


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *(
            (header, 0.25)
            for header in ("X", "Xpu", "x_pu", "X [p.u.]", "Reactance (p.u.)", "X (pu on 100 MVA)")
        ),
        *(
            (header, 25)
            for header in ("X (%)", "X%", "x_percent", "X (% on 100 MVA)", "X in %", "X (% on 100MVA)")
        ),
        *((header, 1) for header in ("X (Ω)", "x_ohm", "XOhm", "X [Ohms]", "电抗(Ω)")),
        *((header, 0.5) for header in ("X (ohm/km)", "x_ohm_per_km", "X (pu, 200 MVA base)")),
        ("X (mΩ)", 1000),
        ("X (ohms/mile)", 0.804672),
        ("X (% on 10 MVA)", 2.5),
        ("X (pu at 10000 kVA)", 0.025),
    ],
)
def test_a_unit_is_applied(read, header, cell):
    network = read(
        f"from;to;Voltage (kV);Length (m);{header}\nA;B;20;2000;{cell}\n".replace("Voltage (kV)", "kV")
    )
    assert network.electrical.x[0] == pytest.approx(0.25)


def test_other_units_and_a_base_in_the_title(read):
    network = read(
        "Per unit on a 10 MVA base\nfrom,to,kV,X,B (µS),Rating (A),Angle (rad)\nA,B,20,0.025,500,100,0\n"
    )
    data = network.electrical
    assert (data.x[0], data.charging[0], data.rating_mva[0]) == pytest.approx((0.25, 0.002, 2 * math.sqrt(3)))


@pytest.mark.parametrize("header", ["X (mH)", "X (kV)", "X (% on own base)", "X [ohm/furlong]"])
def test_an_unknown_unit_stops_fault_studies_only(read, header):
    network = read(f"from,to,{header}\nA,B,1\nA,B,1\n")
    assert breakset.solve(network).size == 2
    with pytest.raises(breakset.InputError, match="unit in the header"):
        breakset.faults(network)


def test_tables_of_sources_and_branches_take_units(tmp_path):
    (sources := tmp_path / "s.csv").write_text("bus,MVA,X (%)\n1,200,15\n")
    (branches := tmp_path / "b.csv").write_text("branch,X (ohm),X0 (%)\n2,119.025,30\n")
    data = breakset.electrical_network("case9", sources=sources, branches=branches).electrical
    assert (data.sources[0].impedance, data.x[1], data.x0[1]) == pytest.approx((0.15j, 0.1, 0.3))


@pytest.mark.parametrize(
    ("header", "row", "x"),
    [
        ("name,bus0,bus1,x,r,v_nom,x_pu,length", "L,{},{},40,1,20,0.1,3", 10),
        (
            "Line Name,Bus from ,Bus to,Max Flow (MW),Reactance (p.u.),Resistance (p.u.)",
            "L,{},{},600,0.1,0",
            0.1,
        ),
        (
            "UID,From Bus,To Bus,R,X,B,Cont Rating,LTE Rating,Tr Ratio,Length",
            "A,{},{},0,0.1,0,175,193,0,3",
            0.1,
        ),
        ("Line,Node From,Node To,X", "L,{},{},0.1", 0.1),
    ],
)
def test_published_headers(read, header, row, x):
    network = read("\n".join([header, *(row.format(*ends) for ends in ("AB", "BC", "CA")), ""]))
    assert (network.ends.tolist(), network.electrical.x[0]) == ([[0, 1], [1, 2], [2, 0]], pytest.approx(x))


def test_sheets_are_chosen_and_joined(tmp_path, cli):
    book, file = openpyxl.Workbook(), tmp_path / "etys.xlsx"
    for title, ends, unit in (
        ("B-2-1a", ["AB", "BC"], "100 MVA"),
        ("B-3-1a", ["CA"], "50MVA"),
        ("Plans", ["AD"], "1MVA"),
    ):
        sheet = book.create_sheet(title)
        for row in (["Circuits"], ["Node 1", "Node 2", f"X (% on {unit})"], *([u, v, 10] for u, v in ends)):
            sheet.append(row)
    book.save(file)
    assert "etys.xlsx#B-2-1a+B-3-1a" in cli("solve", file).err
    sizes = [
        cli("solve", f"{file}#{sheets}", "--json").json["size"]
        for sheets in ("B-2-1a", "B-2-1a+B-3-1a", "b-*")
    ]
    assert sizes == [0, 2, 2]
    assert breakset.load(f"{file}#B-*").network.electrical.x == pytest.approx([0.1, 0.1, 0.2])
    assert "has no visible sheet 'B-4'" in cli("solve", f"{file}#B-4").err


@pytest.mark.parametrize("command", ["solve", "order", "alternatives", "compare"])
def test_every_command_shows_what_may_change_its_answer(tmp_path, cli, caplog, command):
    (file := tmp_path / "g.csv").write_text(
        "from,to,x,Breaker\nHill,Mill,1,\nMill,Port,1,\nPort.,Hill,1,\n1.12,11.2,1,\n"
    )
    assert cli(command, file, *["--methods", "auto"] * (command == "compare")).code == 0
    assert [record.getMessage().count("'") for record in caplog.records] == [0, 4]
    assert ("Breaker" in caplog.text, "'Port' and 'Port.'" in caplog.text) == (True, True)


WORDED = """Name,From,To,Ckt,From Relay,To Relay,Status,X
North 1,Hill,Mill,2,21-HM2,21-MH2,N/C,0.1
North 2,Hill,Mill,1,21-HM1,21-MH1,n.c.,0.1
Quay,Mill,Port,A,"67,MP",=PM,N/C,0.1
Tie,Port,Hill,A,,,N/O,0.1
"""


def test_own_words_are_accepted_and_shown(tmp_path, cli):
    (file := tmp_path / "g.csv").write_text(WORDED)
    problem = breakset.load(file)
    assert problem.network.in_service.tolist() == [True, True, True, False]
    spellings = ["21-HM2", "Hill:Mill#2", "North 1@Hill", "Hill→Mill#2 [21-HM2 North 1 ckt 2]"]
    assert {problem.number(name) for name in spellings} == {0}
    assert problem.number("Mill:Port#A") == problem.number("67,MP") == 4
    svg, saved, table = (tmp_path / name for name in ("g.svg", "g.json", "levels.csv"))
    output = cli("solve", file, "--force", "67,MP,21-HM2", "--close", "Tie", "--svg", svg, "--save", saved)
    assert "Hill→Mill#2 [21-HM2 North 1 ckt 2]" in output.out
    assert all(f">{word}</text>" in svg.read_text(encoding="utf-8") for word in ("21-HM2", "Quay ckt A"))
    assert cli("verify", file, saved, "--bound").code == 0
    cli("order", file, "--solution", saved, "--open", "21-MH1", "--csv", table)
    rows = list(csv.DictReader(table.open(encoding="utf-8")))
    assert {row["tag"] for row in rows} == {"21-HM2", "21-MH2", "67,MP", "'=PM", ""}
    cli("faults", file, "--fault-level", "Hill=500", "--bus", "Port", "--open", "Hill-Mill#1", "--csv", table)
    currents = {row["tag"]: float(row["current_pu"]) for row in csv.DictReader(table.open(encoding="utf-8"))}
    assert currents["21-HM2"] == pytest.approx(1 / (0.2 + 0.2))


def test_an_infeed_says_its_fault_level(tmp_path, cli):
    (file := tmp_path / "g.csv").write_text(WORDED)
    assert "has a fault level of 17,500 MVA" in cli("faults", file, "--infeed", "Hill=3500").out
    assert cli("faults", file, "--fault-level", "Hill=3500", "--json").json["buses"][0][
        "current_pu"
    ] == pytest.approx(35)
    assert cli("faults", file, "--fault-level", "Hill").code == 2


def test_a_column_of_outages_may_use_either_kind_of_word(read):
    network = read("from,to,open\nA,B,yes\nA,B,no\nA,B,N/O\nA,B,N/C\nA,B,open\nA,B,closed\nA,B,\n")
    assert network.in_service.tolist() == [False, True, False, True, False, True, True]
