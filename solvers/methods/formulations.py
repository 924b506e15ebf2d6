"""Which formulation applies to a problem, and solving or building it."""

from breakset.heuristics.search.piece_totals import PieceTotals, closes_unaided
from breakset.models.base.errors import Declined
from breakset.models.formulations.linear import LinearModel
from breakset.models.network import Network
from breakset.models.problem import Problem
from breakset.models.run import Run
from breakset.solvers.backends.contract import Backend
from breakset.solvers.relays import component_totals, relay_models
from breakset.solvers.tree_cover import auto_forest, forest_exact
from breakset.solvers.tree_cover.piece_bound import Provers
from breakset.solvers.tree_cover.proofs import PieceProofs


def prepare(problem: Problem, formulation: str | None = None) -> None:
    """Compile what a formulation of `problem` uses, by default the strongest."""
    network = problem.plain_network
    if network is not None and formulation is None and not closes_unaided(network):
        auto_forest.prepare()
    if network is None or formulation not in (None, "forest"):
        component_totals.prepare(problem)


def solve_with(problem: Problem, run: Run, formulation: str | None, relays: Backend, forest: Provers) -> None:
    """Solve a formulation, or with None the strongest. `relays` serves those with a variable per relay."""
    if (network := _for_forest(problem, formulation)) is None:
        relay_models.solve(problem, run, relays, formulation)
    elif formulation is None:
        auto_forest.solve(PieceProofs(PieceTotals(network, run)), forest)
    else:
        forest_exact.solve(network, run, forest.regions)


def build(problem: Problem, formulation: str | None) -> LinearModel:
    """A formulation of the whole problem, before any row is added on demand."""
    network = _for_forest(problem, formulation)
    return relay_models.build(problem, formulation) if network is None else forest_exact.build(network)


def _for_forest(problem: Problem, formulation: str | None) -> Network | None:
    if formulation == "forest" and problem.plain_network is None:
        raise Declined("the forest formulation needs a network with no costs, forbidden or forced relays")
    return problem.plain_network if formulation in (None, "forest") else None
