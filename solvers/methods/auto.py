"""`auto`: the best set and bound within the limit. See docs/methods/auto.md."""

from breakset.heuristics.search.piece_totals import PieceTotals, closes_unaided
from breakset.models.problem import Problem
from breakset.models.run import Run
from breakset.solvers.backends import cpsat_backend
from breakset.solvers.tree_cover.proofs import PieceProofs

# A network with fewer relays than this nearly always closes before CP-SAT is called.
_SMALL = 400


def prepare(problem: Problem) -> None:
    """Import and compile what `problem` needs."""
    if (network := problem.plain_network) is None:
        from breakset.solvers.relays import auto_relays

        auto_relays.prepare(problem)
    elif not closes_unaided(network):
        from breakset.solvers.tree_cover import auto_forest

        auto_forest.prepare()
        if problem.size >= _SMALL:
            cpsat_backend.prepare()


def solve(problem: Problem, run: Run) -> None:
    """Reduce, search, bound and close."""
    if (network := problem.plain_network) is None:
        from breakset.solvers.relays import auto_relays

        auto_relays.solve(problem, run)
        return
    proofs = PieceProofs(PieceTotals(network, run))
    if not run.closed:
        from breakset.solvers.tree_cover import auto_forest

        auto_forest.solve(proofs, auto_forest.STRONGEST)
