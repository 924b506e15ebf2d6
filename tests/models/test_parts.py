from dataclasses import replace

import numpy as np
import pytest

from breakset.commands.shared.problem_options import ProblemOptions
from breakset.models.base.errors import InputError
from breakset.models.digraph import Digraph
from breakset.models.network import Network
from breakset.models.parts import part
from breakset.models.problem import Problem

BARE = Network.from_branches([("a", "b"), ("b", "c"), ("c", "d"), ("c", "d"), ("d", "e")])
GRID = replace(
    BARE,
    base_kv=np.array([400, 400, 110, 110, 20.0]),
    areas=("north", "north", "north", "south", "south"),
    transformer=np.array([False, True, False, False, True]),
)


@pytest.mark.parametrize(
    ("choice", "branches"),
    [
        ({"kv": 110}, [3, 4]),
        ({"kv": [400, 110]}, [1, 2, 3, 4]),
        ({"min_kv": 200}, [1]),
        ({"areas": "north"}, [1, 2]),
        ({"lines_only": True}, [1, 3, 4]),
        ({"areas": ["north"], "lines_only": True}, [1]),
    ],
)
def test_a_part_keeps_its_branch_numbers(choice, branches):
    network = part(Problem(GRID), **choice).network
    assert (network.live + 1).tolist() == branches
    assert f"{len(branches)} of 5 branches" in network.notes[-1]


def test_constraints_stay_with_their_relays():
    problem = Problem(GRID).with_constraints(["a:b", "d:c#2"], ["c:d"], {"d:c": 7, "b:a": 3})
    inside = part(problem, kv=110)
    assert [str(relay) for relay in inside.relays([*inside.forbidden, *inside.forced])] == ["d→c#2", "c→d"]
    assert inside.costs == (1, 7, 1, 1)


@pytest.mark.parametrize(
    ("graph", "choice", "message"),
    [
        (BARE, {"kv": 110}, "no bus voltages"),
        (BARE, {"areas": "north"}, "no areas"),
        (BARE, {"lines_only": True}, "which branches are transformers"),
        (GRID, {"kv": 220}, "there are 400, 110, 20"),
        (GRID, {"areas": "east"}, "there are north, south"),
        (GRID, {"min_kv": 500}, "no branch in service"),
        (
            replace(GRID, base_kv=np.array([400, 0, 110, 110, 20.0])),
            {"min_kv": 100},
            "bus 'b' has no voltage",
        ),
        (Digraph.from_arcs(1, []), {"kv": 110}, "plain digraph"),
    ],
)
def test_a_part_that_cannot_be_chosen_says_why(graph, choice, message):
    with pytest.raises(InputError, match=message):
        part(Problem(graph), **choice)


def test_options_state_a_problem(tmp_path):
    (tmp_path / "costs.csv").write_text("relay,cost\n1:2,2.5\n4:7,9\n")
    problem = ProblemOptions(["2:1,2:3"], ["5:2"], tmp_path / "costs.csv", lines_only=True).problem("case14")
    assert problem.costs[problem.number("1:2")] == max(problem.costs) == 2.5
    assert (len(problem.forbidden), len(problem.forced), problem.size) == (2, 1, 34)
    with pytest.raises(InputError, match="--kv takes numbers"):
        ProblemOptions(kv=["high"]).problem("case14")
