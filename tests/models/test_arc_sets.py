"""Breaking pairs, against the best order of the vertices."""

import json

import networkx as nx
import pytest
from oracle import coordination, lightest_arc_set, random_digraph, random_network
from tapped import by_definition

import breakset
from breakset import Declined, InputError


def remaining(digraph, problem, pairs):
    graph = coordination(digraph)
    for pair in pairs:
        graph.remove_edge(problem.number(pair.backup), problem.number(pair.primary))
    return graph


@pytest.mark.parametrize("method", ["auto", "milp", "cpsat", "maxsat"])
def test_the_fewest_pairs_are_those_of_brute_force(method):
    for seed in range(30 if method == "auto" else 6):
        digraph = random_digraph(seed, max_size=8)
        problem = breakset.load(digraph)
        if seed % 3 == 1:
            network = random_network(seed, max_buses=4, max_branches=5)
            problem = breakset.tapped(network, network.buses[: seed % 2])
            digraph = by_definition(problem.network)
        solution = breakset.solve(problem, method, breaking="pairs", threads=1)
        fewest = lightest_arc_set(digraph.size, [(*arc, 1) for arc in digraph.arcs.tolist()])
        assert (solution.status, solution.size, solution.lower_bound) == ("optimal", fewest, fewest)
        assert nx.is_directed_acyclic_graph(remaining(digraph, problem, solution.pairs))
        assert breakset.verify(problem, solution, bound=seed < 4, threads=1).valid
        if fewest:
            verdict = breakset.verify(problem, solution.pairs[1:], breaking="pairs")
            loop = list(map(problem.number, verdict.loop))
            assert not verdict.valid
            assert nx.is_path(remaining(digraph, problem, solution.pairs[1:]), loop + loop[:1])


def test_a_saved_set_of_pairs_brings_its_terms(cli, tmp_path, caplog):
    file = tmp_path / "pairs.json"
    terms = ["--taps", "10", "--lines-only", "--open", "5", "--forbid", "1:2>2:3", "--force", "2:3 > 3->4"]
    solved = cli("solve", "case14", "--break", "pairs", *terms, "--save", file, "--json").json
    assert (solved["version"], solved["status"], "breakpoints" in solved) == (3, "optimal", False)
    pairs = [(pair["backup"]["relay"], pair["primary"]["relay"]) for pair in solved["pairs"]]
    assert (("2→3", "3→4") in pairs, ("1→2", "2→3") in pairs, len(pairs)) == (True, False, solved["size"])
    output = cli("verify", "case14", file, "--bound")
    assert f"valid: {len(pairs)} pairs break every loop\nbound confirmed" in output.out
    assert (output.code, caplog.text) == (0, "")
    file.write_text(json.dumps(solved | {"lower_bound": solved["size"] + 1}))
    assert cli("verify", "case14", file, "--bound").code == 1
    for command in (["order", "case14", "--solution", file], ["update", "case14", file, "--open", "1"]):
        assert "needs a set of relays, and this is one of pairs" in cli(*command).err
    assert "this is a pair" in cli("verify", "case14", file, "--break", "relays", "--ignore-saved").err


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("set.txt", "1:2 > 2:3, 2->1>1->3"),
        ("set.txt", "1-2, 2-3\n(2,1); (1,3)"),
        ("set.csv", "Primary relay,Backup relay\n2→3,1→2\n1:3,2:1\n"),
        ("set.json", '[["1:2", "2:3"], {"backup": "2:1", "primary": {"at": 1, "toward": 3}}]'),
    ],
)
def test_pairs_may_be_written_out(tmp_path, name, text):
    triangle = breakset.Network.from_branches(["12", "23", "31"])
    (file := tmp_path / name).write_text(text, encoding="utf-8")
    verdict = breakset.verify(triangle, file, breaking="pairs")
    assert (verdict.valid, verdict.size) == (True, 2)


def test_the_arcs_of_a_digraph_may_stand_in_brackets(tmp_path):
    (file := tmp_path / "set.txt").write_text("{(1, 2), (3,3)}")
    assert breakset.verify(
        breakset.Digraph.from_arcs(3, [(0, 1), (1, 0), (2, 2)]), file, breaking="pairs"
    ).valid


def test_what_does_not_go_with_pairs_is_refused(cli, tmp_path):
    with pytest.raises(InputError, match="2→3 does not back up 1→2"):
        breakset.verify("case14", [("2:3", "1:2")], breaking="pairs")
    with pytest.raises(InputError, match="'1:2' does not name one pair"):
        breakset.solve("case14", breaking="pairs", forbid=["1:2"])
    with pytest.raises(InputError, match="do not go with breaking pairs"):
        breakset.solve(breakset.load("case14").with_constraints(["1:2"]), breaking="pairs")
    with pytest.raises(InputError, match="'relays' or 'pairs', not 'arcs'"):
        breakset.solve("case14", breaking="arcs")
    with pytest.raises(Declined, match="cannot break pairs"):
        breakset.solve("case14", "cutset", breaking="pairs")
    for options in (["--svg", tmp_path / "a.svg"], ["--prefer", "levels"]):
        assert "needs a set of relays" in cli("solve", "case14", "--break", "pairs", *options).err
