"""Taps that a file marks: in a branch table, on a sheet of buses, and at star points."""

import pytest
from workbooks import write_workbook

import breakset
from breakset import InputError

LINES = [["from", "to"], ["Hill", "T1"], ["Mill", "T1"], ["Port", "T1"], ["Hill", "Mill"]]


def book(tmp_path, *buses):
    return write_workbook(tmp_path / "grid.xlsx", {"Lines": LINES, "Buses": buses})


@pytest.mark.parametrize("header", ["tee", "Tee Bus", "Tap point", "T-point"])
def test_a_branch_names_its_end_that_is_a_tap(tmp_path, header):
    (file := tmp_path / "grid.csv").write_text(f"from,to,{header}\n1,7,7.0\n2,7,-\n7,3,\n1,2,\n3,4,3\n")
    assert breakset.load(file).taps == ("3", "7")
    assert breakset.tapped(file, [4]).taps == ("3", "4", "7")
    file.write_text(f"from,to,{header}\n1,7,\n2,7,yes\n")
    with pytest.raises(
        InputError, match=r"3: 'yes' under .* must name the end that has no breakers, '2' or '7'"
    ):
        breakset.load(file)


@pytest.mark.parametrize(
    ("header", "tap", "other"),
    [
        *(("Tap", "yes", "no"), ("Is tap", True, False), ("Tee", "x", None), ("No breakers", 1, "-")),
        *(("Breakers", "no", "yes"), ("Breakers", 0, 4), ("Has breakers", "none", None)),
        *(("Type", "Tap", "Substation"), ("Bus type", "T-point", "PQ")),
    ],
)
def test_a_sheet_of_buses_marks_taps(tmp_path, header, tap, other):
    file = book(tmp_path, ["Bus", "kV", header], ["Hill", 110, other], ["T1", 110, tap])
    assert (breakset.load(file).taps, breakset.info(file).relays) == (("T1",), 5)


@pytest.mark.parametrize(
    ("buses", "message"),
    [
        ([["Bus", "Tap"], ["T1", 1.025]], "does not say whether the bus has breakers"),
        ([["Bus", "Breakers"], ["T1", "open"]], "does not say whether the bus has breakers"),
        ([["Bus", "Tap"], ["T2", "yes"]], "there is no bus 'T2'"),
        ([["Bus", "Type", "Breakers"], ["T1", "tap", "yes"]], "says both"),
    ],
)
def test_an_unclear_mark_is_an_error(tmp_path, buses, message):
    with pytest.raises(InputError, match=f"row 2.*{message}"):
        breakset.load(book(tmp_path, *buses))


def test_a_mark_counts_though_the_voltages_cannot_be_read(tmp_path):
    assert breakset.load(book(tmp_path, ["Bus", "kV", "Tap"], ["T1", "high", "yes"])).taps == ("T1",)


def test_star_points_are_taps_on_request(tmp_path):
    buses = "".join(f"{bus},'B{bus}',110\n" for bus in (1, 2, 3))
    star = "1,2,3,'1',1,1,1,0,0,2,'T',1\n0,0.3,100,0,0.5,100,0,0.4,100\n1\n1\n1\n"
    (file := tmp_path / "grid.raw").write_text(f"0,100,33\n\n\n{buses}0\n0\n0\n0\n0\n{star}{star}0\nQ\n")
    assert breakset.info(file).relays == 12
    solution = breakset.solve(file, star_taps=True)
    assert solution.terms.taps == ("T1-2-3", "T1-2-3.2")
    # Of the three relays of each transformer, each backs up two of the other's.
    assert (solution.size, breakset.order(file, solution).pair_count) == (3, 12)
