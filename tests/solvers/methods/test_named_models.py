import re
from pathlib import Path

import pyomo.environ as pyo
import pytest
from constrained import random_problem
from oracle import minimum_cost, minimum_sets, random_network
from ortools.sat.python import cp_model

import breakset


def by_pyomo(problem, forced=()):
    model = breakset.pyomo_model(problem)
    for name in forced:
        model.broken[name].fix(1)
    pyo.SolverFactory("appsi_highs").solve(model)
    return breakset.model_solution(model)


def by_cpsat(problem, forced=()):
    model, solver = breakset.cpsat_model(problem), cp_model.CpSolver()
    for name in forced:
        model.add(model.broken[name] == 1)
    solver.parameters.num_workers = 1
    assert solver.solve(model) == cp_model.OPTIMAL
    return breakset.model_solution(model, solver)


@pytest.mark.parametrize("solved", [by_pyomo, by_cpsat])
def test_the_optimum_is_that_of_brute_force(solved):
    for problem in map(random_problem, range(40)):
        if problem.size and (least := minimum_cost(problem)) is not None:
            solution = solved(problem)
            assert (solution.cost, solution.status, solution.lower_bound) == (
                pytest.approx(least),
                "feasible",
                None,
            )


def test_no_valid_set_is_cut_off():
    for seed in range(1, 12):
        problem = breakset.Problem(random_network(seed, 5, 6))
        for chosen in minimum_sets(problem.graph)[:4]:
            relays = problem.relays(sorted(chosen))
            assert by_cpsat(problem, map(str, relays)).breakpoints == relays


def test_a_model_that_is_unsolved_or_weakened_gives_no_solution():
    for model in (breakset.pyomo_model("case9"), breakset.cpsat_model("case9")):
        with pytest.raises(breakset.InputError, match="no solution yet"):
            breakset.model_solution(model)
    model = breakset.pyomo_model("case9")
    model.set_after.deactivate()
    model.loops.deactivate()
    pyo.SolverFactory("appsi_highs").solve(model)
    with pytest.raises(breakset.InvalidSet):
        breakset.model_solution(model)


def test_the_examples_of_the_manual_run(capsys):
    text = (Path(__file__).parents[3] / "docs" / "how-to" / "own-method.md").read_text(encoding="utf-8")
    for block in re.findall(r"```python\n(.*?)```", text.split("## Extend")[1], re.S):
        exec(block, {})
    forced = breakset.solve("case14", force=["1:2", "2:1"])
    assert capsys.readouterr().out.split() == ["9", str(forced.size)]
