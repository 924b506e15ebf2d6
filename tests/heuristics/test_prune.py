import random
from dataclasses import replace

from oracle import is_valid, random_digraph, random_network

from breakset.heuristics.prune import prune
from breakset.instances.loading import load
from breakset.models.digraph import Digraph
from breakset.models.problem import Problem
from breakset.solvers.methods.registry import find
from breakset.solvers.methods.runner import run_method


def test_it_equals_trying_each_relay_with_the_oracle():
    for seed in range(40):
        rng = random.Random(seed)
        for graph in (random_network(seed, 12, 20), random_digraph(seed, 14)):
            costs = tuple(rng.randint(1, 9) for _ in range(graph.size))
            forced = frozenset(relay for relay in range(graph.size) if rng.random() < 0.1)
            expected = set(range(graph.size))
            for relay in sorted(expected - forced, key=lambda relay: -costs[relay]):
                if is_valid(graph, expected - {relay}):
                    expected.remove(relay)
            assert prune(Problem(graph, costs, forced=forced), range(graph.size)) == sorted(expected)


def test_it_survives_halving_one_gap_in_the_order_many_times():
    path = [0, *range(199, 0, -1)]
    arcs = [(u, v) for k, u in enumerate(path) for v in path[k + 1 :]]
    closing = [(150, 200), (200, 151)]
    assert prune(Problem(Digraph.from_arcs(201, arcs + closing)), range(201)) == [200]


def test_when_stopped_it_keeps_the_rest():
    problem = load("case14")
    answers = iter([False] * 5 + [True])
    assert prune(problem, range(40), answers.__next__) == list(range(5, 40))


def test_it_is_reported_under_its_own_name():
    plain, pruned = (run_method(load("case57"), find(name)) for name in ("cutset", "cutset+prune"))
    assert pruned.method == "cutset+prune"
    assert set(pruned.breakpoints) < set(plain.breakpoints)


def test_it_follows_a_method_that_uses_all_its_time():
    def slow(problem, run):
        run.offer(range(problem.size))
        run._run.stop()
        run.checkpoint()

    assert run_method(load("case14"), replace(find(slow), prune=True)).size < 20
