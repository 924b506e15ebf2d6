"""`cpsat`: an exact formulation on CP-SAT. See docs/reference/methods.md."""

from dataclasses import replace

from breakset.models.problem import Problem
from breakset.models.run import Run
from breakset.solvers.backends import cpsat_backend
from breakset.solvers.methods.formulations import portfolio_of
from breakset.solvers.portfolio.backends import ONLY_CPSAT


def prepare(problem: Problem, formulation: str | None = None) -> None:
    """Import the solver, and compile what `problem` needs."""
    cpsat_backend.prepare()
    portfolio_of(problem, "cpsat", replace(ONLY_CPSAT, formulation=formulation)).prepare(problem)


def solve(problem: Problem, run: Run, *, formulation: str | None = None) -> None:
    """Solve on all the run's threads."""
    backends = replace(ONLY_CPSAT, formulation=formulation)
    if formulation == "forest":
        backends = replace(backends, regions=cpsat_backend.with_full_lp(run.threads))
    elif formulation == "order":  # It has no loop rows for the LP to keep.
        backends = replace(backends, relays=lambda *_: cpsat_backend.CpSat())
    portfolio_of(problem, "cpsat", backends).solve(problem, run)
