"""`auto`: the best set and bound within the limit. See docs/methods/auto.md."""

from breakset.models.problem import Problem
from breakset.models.run import Run
from breakset.solvers.backends import cpsat_backend
from breakset.solvers.backends.highs_backend import PROVING_HIGHS
from breakset.solvers.tree_cover import auto_forest
from breakset.solvers.tree_cover.piece_bound import Provers

# A network with fewer relays than this nearly always closes before CP-SAT is called.
_SMALL = 400


def prepare(problem: Problem) -> None:
    """Import and compile what `problem` needs."""
    if problem.plain_network is None:
        from breakset.solvers.relays import auto_relays

        auto_relays.prepare(problem)
        return
    auto_forest.prepare()
    if problem.size >= _SMALL:
        cpsat_backend.prepare()


def solve(problem: Problem, run: Run) -> None:
    """Reduce, search, bound and close, part by part."""
    if (network := problem.plain_network) is None:
        from breakset.solvers.relays import auto_relays

        auto_relays.solve(problem, run)
    else:
        auto_forest.solve(network, run, Provers(regions=PROVING_HIGHS, colours=cpsat_backend.CLAUSES_ONLY))
