import random
from itertools import combinations

import networkx as nx
import pytest
from oracle import coordination, minimum_cost, random_network

import breakset
from breakset.instances.loading import load
from breakset.models.base.errors import Declined
from breakset.solvers.methods.registry import find
from breakset.solvers.methods.runner import run_method


def letters(problem, relays):
    return {"abcdefg"[number >> 1] + "'" * (number & 1) for number in map(problem.number, relays)}


def test_the_example_has_the_papers_loops_and_covers():
    problem = load("wang-5bus")
    loops = breakset.directed_loops(problem)
    simple = {"".join(sorted(relay[0] for relay in letters(problem, loop))) for loop in loops}
    assert simple == {"ae", "abf", "bcdg", "bef", "acdfg", "cdefg"}
    assert len(set(map(frozenset, loops))) == len(loops) == 12
    assert {"a'", "c", "d", "f'", "g"} in [letters(problem, loop) for loop in loops]
    smallest = [letters(problem, cover) for cover in breakset.irredundant_covers(loops) if len(cover) <= 4]
    assert list(map(len, smallest)) == [4] * 6
    assert {"a", "c", "b'", "e'"} in smallest


def test_the_s_function_of_equation_11():
    covers = breakset.irredundant_covers(["aef", "bfg", "acdg"])
    expected = ["ab", "af", "ag", "bce", "bde", "cf", "df", "eg", "fg"]
    assert sorted("".join(sorted(cover)) for cover in covers) == expected


def test_the_s_function_gives_exactly_the_irredundant_covers():
    for seed in range(60):
        rng = random.Random(seed)
        rows = [set(rng.sample(range(7), rng.randint(seed % 9 > 0, 4))) for _ in range(rng.randint(0, 7))]
        subsets = (frozenset(c) for size in range(8) for c in combinations(range(7), size))
        covers = {cover for cover in subsets if all(cover & row for row in rows)}
        expected = {cover for cover in covers if not any(cover - {column} in covers for column in cover)}
        assert sorted(map(sorted, breakset.irredundant_covers(rows))) == sorted(map(sorted, expected))


def test_loops_and_minimum_equal_brute_force():
    for seed in range(60):
        problem = load(random_network(seed, 7, 10))
        walks = nx.simple_cycles(coordination(problem.graph), len(problem.graph.buses))
        simple = [walk for walk in walks if len(set(problem.graph.at[walk])) == len(walk)]
        loops = [map(problem.number, loop) for loop in breakset.directed_loops(problem)]
        assert sorted(map(sorted, loops)) == sorted(map(sorted, simple))
        solution = run_method(problem, find("boolean-cover"))
        assert (solution.status, solution.size) == ("optimal", minimum_cost(problem))


@pytest.mark.parametrize(
    ("case", "size"), [("wang-5bus", 4), ("case14", 9), ("case_ieee30", 16), ("case39", 11)]
)
def test_it_proves_the_small_cases(case, size):
    solution = run_method(load(case), find("boolean-cover"))
    assert (solution.status, solution.size, solution.lower_bound) == ("optimal", size, size)


def test_past_a_budget_it_declines_with_the_reason():
    with pytest.raises(Declined, match=r"24 fundamental loops.*budget is 16"):
        run_method(load("case57"), find("boolean-cover"))
    with pytest.raises(Declined, match="more than 10 terms"):
        run_method(load("case14"), find("boolean-cover[terms=10]"))
    with pytest.raises(Declined, match="past 5 terms"):
        breakset.irredundant_covers(["abc", "def"], terms=5)
