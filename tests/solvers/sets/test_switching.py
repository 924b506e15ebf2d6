import json
import random
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from constrained import constrain, solved
from oracle import coordination, is_valid, minimum_cost, minimum_sets, random_digraph, random_network

from breakset.api.switching import outages, switchboard, update
from breakset.instances.loading import load
from breakset.instances.readers.restating import restated
from breakset.models.base.errors import InputError, InvalidSet
from breakset.models.digraph import Digraph
from breakset.models.graphs.strong_components import loop_free, strong_components
from breakset.models.network import Network
from breakset.models.parts import part
from breakset.models.problem import Problem

TRIANGLE = Network.from_branches([(1, 2), (2, 3), (3, 1)])


def flip(board, branch, **options):
    closed = board.problem.network.in_service[branch - 1]
    return board.switch(**{"open" if closed else "close": [branch]}, **options)


def test_repairs_are_valid_minimal_and_mostly_optimal():
    steps = optimal = 0
    for seed in range(1, 50):
        network, rng = random_network(seed, 7, 12), random.Random(seed)
        problem = constrain(network, seed) if seed % 2 else Problem(network)
        board = switchboard(problem, solved(problem), seed=seed)
        for _ in range(8 if len(network.ends) else 0):
            before = set(board.breakpoints)
            result = flip(board, rng.randint(1, len(network.ends)))
            now = board.problem
            chosen = set(map(now.number, result.breakpoints))
            assert is_valid(now.graph, chosen)
            assert now.forced <= chosen
            assert not now.forbidden & chosen
            assert (before - set(result.removed)) | set(result.added) == set(result.breakpoints)
            assert result.cost == now.cost(chosen)
            if not problem.constrained:
                assert not any(is_valid(now.graph, chosen - {relay}) for relay in chosen)
            steps += 1
            optimal += result.cost <= minimum_cost(now) + 1e-9
    assert optimal > 0.9 * steps


def test_the_quick_check_agrees_with_the_definition():
    for seed in range(300):
        network = random_network(seed)
        unbroken = np.random.default_rng(seed).random(network.size) < 0.7
        assert loop_free(network, unbroken) == is_valid(network, np.flatnonzero(~unbroken).tolist())


def test_strong_components_agree_with_networkx():
    for seed in range(300):
        digraph = random_digraph(seed, 14)
        count, labels = strong_components(digraph.size, *digraph.arcs.T)
        found = [np.flatnonzero(labels == k).tolist() for k in range(count)]
        assert sorted(found) == sorted(map(sorted, nx.strongly_connected_components(coordination(digraph))))


def test_fewest_changes_equal_brute_force():
    for seed in range(1, 40):
        network = random_network(seed, 5, 7)
        if not len(network.ends):
            continue
        board = switchboard(network, solved(network))
        for branch in random.Random(seed).choices(range(1, len(network.ends) + 1), k=2):
            before = set(board.breakpoints)
            result = flip(board, branch, fewest_changes=True, threads=1)
            rivals = [set(board.problem.relays(found)) for found in minimum_sets(board.problem.graph)]
            assert (result.status, result.fewest_changes) == ("optimal", True)
            assert set(result.breakpoints) in rivals
            assert len(result.added) + len(result.removed) == min(len(before ^ rival) for rival in rivals)


def test_fewest_changes_put_cost_first():
    costs = {"1:2": 5, "2:1": 0, "2:3": 0.5}
    result = update(TRIANGLE, ["1:2", "2:1"], costs=costs, fewest_changes=True)
    assert (result.cost, result.fewest_changes) == (0.5, True)
    assert [relay.relay for relay in result.removed + result.added] == ["1→2", "2→3"]


def test_a_forbidden_loop_leaves_the_board_as_it_was():
    board = switchboard(TRIANGLE.switched(open=[3]), [], forbid=["1:2", "2:3", "3:1"])
    result = board.switch(close=[3])
    assert (result.status, result.size) == ("infeasible", None)
    assert {relay.relay for relay in result.loop} == {"1→2", "2→3", "3→1"}
    assert board.branches == [1, 2]


def test_forbidden_relays_on_closing_branches_are_never_chosen():
    for seed in range(1, 40):
        problem = constrain(random_network(seed, 7, 14), seed)
        rows = (problem.network.live + 1).tolist()
        board = switchboard(problem, solved(problem))
        board.switch(open=rows)
        for row in random.Random(seed).sample(rows, len(rows)):
            result = board.switch(close=[row])
        chosen = set(map(problem.number, result.breakpoints if rows else ()))
        assert is_valid(problem.graph, chosen)
        assert problem.forced <= chosen
        assert not problem.forbidden & chosen


def test_breakpoints_that_were_needless_before_stay():
    network = Network.from_branches([(1, 2), (2, 3), (3, 1), (3, 4), (4, 5)])
    result = update(network, ["1:2", "2:1", "3:4"], open=[5])
    assert (result.added, result.removed) == ((), ())


def test_the_sweep_is_each_outage_from_the_same_start():
    start = solved("case14")
    found = outages("case14", start)
    assert [outage.branch for outage in found] == list(range(1, 21))
    for outage in found[::4]:
        alone = update("case14", start, open=[outage.branch])
        assert (outage.size, outage.added, outage.removed) == (alone.size, alone.added, alone.removed)


def test_branches_outside_the_part_stay_uncoordinated():
    start = solved(part(load("case14"), lines_only=True))
    opened = update("case14", start, open=[8], lines_only=True)
    closed = update("case14", opened, close=[8], lines_only=True)
    assert (opened.opened, closed.opened) == ((8,), ())
    assert closed.breakpoints == start.breakpoints


def test_updates_chain_on_the_command_line(cli, tmp_path):
    file = tmp_path / "set.json"
    file.write_text(json.dumps(solved("case14").to_dict()))
    assert "Remove:" in cli("update", "case14", file, "--open", "3,7", "--save", file).out
    second = cli("update", "case14", file, "--close", "3", "--save", file, "--json").json
    assert second["switched"] == {"open": [7], "close": []}
    problem = restated(load("case14"), file, {})
    assert is_valid(problem.graph, [problem.number(relay["relay"]) for relay in second["breakpoints"]])
    assert len(cli("update", "case14", file, "--sweep", "--json").json["outages"]) == 19


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["--open", "21"], 2, "rows run from 1 to 20"),
        (["--open", "1:9"], 2, "no line or branch"),
        (["--open", "2", "--close", "2"], 2, "both open and close"),
        (["--sweep", "--open", "2"], 2, "--sweep"),
        (["--force", "7:8"], 1, "before the switching"),
    ],
)
def test_bad_updates_get_one_line_and_write_nothing(cli, tmp_path, arguments, code, message):
    file = tmp_path / "set.json"
    file.write_text(json.dumps(solved("case14").to_dict()))
    output = cli("update", "case14", file, *arguments, "--save", tmp_path / "new.json")
    assert (output.code, output.out, output.err.count("\n")) == (code, "", 1)
    assert message in output.err
    assert not (tmp_path / "new.json").exists()


def test_bad_starts_are_refused(tmp_path):
    with pytest.raises(InvalidSet, match="a loop survives"):
        switchboard(Network.from_branches(combinations(range(4), 2)), ["0:1"])
    with pytest.raises(InputError, match="no branches"):
        switchboard(Digraph.from_arcs(2, [(0, 1)]), [])
    (tmp_path / "set.json").write_text('{"breakpoints": [], "switched": {"open": "1"}}')
    with pytest.raises(InputError, match="'switched'"):
        switchboard(TRIANGLE, tmp_path / "set.json")
