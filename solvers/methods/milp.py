"""`milp`: an exact formulation in Pyomo, on HiGHS or another solver. See docs/reference/methods.md."""

from dataclasses import replace

from breakset.models.problem import Problem
from breakset.models.run import Run
from breakset.solvers.backends.contract import Backend
from breakset.solvers.backends.highs_backend import PROVING_HIGHS, Highs
from breakset.solvers.backends.pyomo_highs import load_through_pyomo
from breakset.solvers.backends.pyomo_solver import PyomoSolver
from breakset.solvers.methods.formulations import portfolio_of
from breakset.solvers.portfolio.backends import ONLY_HIGHS
from breakset.solvers.subproblem import Backends


def prepare(problem: Problem, formulation: str | None = None) -> None:
    """Compile what `problem` needs."""
    portfolio_of(problem, "milp", replace(ONLY_HIGHS, formulation=formulation)).prepare(problem)


def check_options(solver: str = "highs") -> None:
    """Refuse a solver that Pyomo cannot call."""
    _backend(solver)


def solve(problem: Problem, run: Run, *, formulation: str | None = None, solver: str = "highs") -> None:
    """`solver` is the Pyomo name of a MILP solver."""
    backend = _backend(solver)
    forest = (
        replace(PROVING_HIGHS, load=load_through_pyomo)
        if solver == "highs" and formulation is None
        else backend
    )
    portfolio_of(problem, "milp", Backends(forest, forest, lambda *_: backend, formulation)).solve(
        problem, run
    )


def _backend(solver: str) -> Backend:
    return Highs(load=load_through_pyomo) if solver == "highs" else PyomoSolver(solver)
