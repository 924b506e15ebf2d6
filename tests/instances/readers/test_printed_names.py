"""Sets as papers print them."""

import random

import pytest
from oracle import random_network

import breakset
from breakset import InputError, Network
from breakset.instances.readers.solutions import breakpoints_in

SQUARE = breakset.load(Network.from_branches(["12", "23", "34", "41"], name="square"))
DOUBLE = breakset.load(Network.from_branches(["12", "21", "23"], name="double"))


@pytest.fixture
def read(tmp_path):
    def names(text, problem=SQUARE, numbers=None, name="set.txt"):
        (file := tmp_path / name).write_text(text, encoding="utf-8")
        if numbers is not None:
            (table := tmp_path / "numbers.csv").write_text(numbers, encoding="utf-8")
        return list(map(str, problem.relays(breakpoints_in(problem, file, numbers and table))))

    return names


@pytest.mark.parametrize(
    "text",
    [
        *(
            "2-1, 3-4",
            "2–1\n3 − 4",
            "2-1 3-4",
            "{2-1, 3-4}.",
            "[2-1; 3-4]",
            "(2-1, 3-4)",
            "2-1 and 3-4",
            "R2-1,R_3-4",
        ),
        *("(2,1), (3,4)", "{(2, 1), (3, 4)}", "(2,1)(3,4)", "(2, 1) (3, 4)", "R(2,1)、R(3,4)", "(2-1),(3-4)"),
        *(
            "[[2, 1], [3, 4]]",
            '["2-1", "(3,4)"]',
            "[(2,1),(3,4)]",
            "{2-1,\n3-4}",
            "2:1, 3-4#1",
            "((2,1),(3,4))",
        ),
    ],
)
def test_a_relay_is_its_bus_and_the_one_that_it_looks_towards(read, text):
    assert read(text) == ["2→1", "3→4"]


def test_tables_and_tuples_take_them_too(read):
    assert read('relay\n2-1\n"(3,4)"\n', name="set.csv") == ["2→1", "3→4"]
    assert breakset.verify(SQUARE, [(2, 1), "3-4"]).valid
    assert not breakset.verify(SQUARE, [(1, 2), "3-4"]).valid


def test_every_relay_of_random_networks_reads_back(read):
    for seed in range(20):
        problem, rng = breakset.load(random_network(seed)), random.Random(seed)
        relays = problem.relays(range(problem.size))
        forms = (rng.choice(["{}-{}#{}", "({},{})#{}", "({}, {})#{}"]) for _ in relays)
        words = [
            f.format(r.at, r.toward, r.relay.partition("#")[2] or 1)
            for f, r in zip(forms, relays, strict=True)
        ]
        assert read(rng.choice([" ", ",", ";\n"]).join(words), problem) == list(map(str, relays))


def test_a_parallel_circuit_is_never_guessed(read):
    assert read("1-2, 1-2", DOUBLE) == read("1-2#1 (1,2)#2", DOUBLE) == ["1→2", "1→2#2"]
    assert read("1-2", breakset.load(DOUBLE.network.switched(open=[1]))) == ["1→2#2"]
    for text in ("1-2, 2-1", "1-2, 1-2, 1-2", "1-2, 1-2#2"):
        with pytest.raises(InputError, match="'1-2' may be on any of 2 circuits; write one of 1→2#1, 1→2#2"):
            read(text, DOUBLE)


def test_names_that_can_be_read_in_two_ways_are_refused(read, tmp_path):
    hyphens = breakset.load(Network.from_branches([("A", "B-C"), ("A-B", "C"), ("R1", "2"), ("1", "2")]))
    assert read("B-C-A", hyphens) == ["B-C→A"]
    for text in ("A-B-C", "R1-2"):
        with pytest.raises(InputError, match=r"may be .* or .*; write one of these"):
            read(text, hyphens)
    (grid := tmp_path / "grid.csv").write_text("from,to,from_relay,to_relay\n1,2,1-1,2-3\n2,3,2-2,3-1\n")
    assert read("2-3", breakset.load(grid)) == ["2→1"]
    with pytest.raises(InputError, match="'2-3' is the tag of 2→1, and may mean 2→3"):
        read("1-2, 2-3", breakset.load(grid))
    with pytest.raises(InputError, match="there is no relay"):
        read("1→2 [3-1]", breakset.load(grid))


@pytest.mark.parametrize(
    "numbers",
    [
        "number,relay\n1,1:2\n2,2-1\n5,3→4\n",
        "Relay;From bus;To bus\nR1;1;2\nR2;2;1\nR5;3;4\n",
        "Relay No.,at,toward\n2,2,1\n5,3,4\n",
        'Relay,Line\n2,2-1\n5,"(3,4)"\n',
        "from,to,from relay,to relay\n1,2,1,2\n3,4,5,6\n",
    ],
)
def test_a_table_maps_the_numbers_of_a_paper(read, numbers):
    for text in ("{2, 5}", "R2 R5", "[2, 5]", "(2,5)"):
        assert read(text, numbers=numbers) == ["2→1", "3→4"]
    assert read("relay\n2\n5\n", numbers=numbers, name="set.csv") == ["2→1", "3→4"]


@pytest.mark.parametrize(
    ("numbers", "message"),
    [
        ("number,relay\n1,2-3\n", "the table of numbers has no relay '2'"),
        ("number,relay\n2,2-3\nR2,3-2\n", "line 3: the number 'R2' is given twice"),
        ("relay,line\n1,2-3\n2,2-3\n", "both '1' and '2' are given for relay 2→3"),
        ("relay,from,to\n2,1,2\n", "line 2: .*may be on any of 2 circuits"),
        ("relay,from,to\n2,1,3\n", "line 2: in double, there is no relay '1-3'"),
        ("no,relay,from,to\n1,2,2,3\n", "either of 'no' and 'relay'"),
    ],
)
def test_an_unclear_table_is_refused(read, numbers, message):
    with pytest.raises(InputError, match=message):
        read("2", DOUBLE, numbers)


def test_own_numbers_replace_the_names_of_a_digraph(cli, tmp_path):
    assert breakset.verify(SQUARE, ["a′", "b"], numbers={"a'": (2, 1), "b": "3:4"}).valid
    (tmp_path / "set.txt").write_text("{1, 2, 3}")
    (tmp_path / "numbers.csv").write_text("number,relay\n1,1\n2,4\n3,6\n")
    arguments = ("verify", "matrix-8relay", tmp_path / "set.txt")
    assert (cli(*arguments).code, cli(*arguments, "--numbers", tmp_path / "numbers.csv").code) == (1, 0)
