"""`cpsat`: an exact formulation on CP-SAT. See docs/methods/exact.md."""

from breakset.models.problem import Problem
from breakset.models.run import Run
from breakset.solvers.backends import cpsat_backend
from breakset.solvers.backends.cpsat_backend import CLAUSES_ONLY, CpSat, with_full_lp
from breakset.solvers.methods import formulations
from breakset.solvers.tree_cover.piece_bound import Provers


def prepare(problem: Problem, formulation: str | None = None) -> None:
    """Import the solver, and compile what `problem` needs."""
    cpsat_backend.prepare()
    formulations.prepare(problem, formulation)


def solve(problem: Problem, run: Run, *, formulation: str | None = None) -> None:
    """Solve on all the run's threads."""
    regions = with_full_lp(run.threads if formulation else 1)  # Else the search has the other threads.
    formulations.solve_with(problem, run, formulation, CpSat(), Provers(regions, CLAUSES_ONLY))
