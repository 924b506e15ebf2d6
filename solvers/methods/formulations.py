"""The formulations by name: the workers that solve each, and its model of a whole problem."""

from breakset.models.amounts import whole_multiples
from breakset.models.base.errors import Declined, InputError, suggestion
from breakset.models.formulations.forest import Forest
from breakset.models.formulations.linear import LinearModel
from breakset.models.greedy.trees import grow_trees
from breakset.models.network import Network
from breakset.models.problem import Problem
from breakset.models.reductions.component import Component
from breakset.models.reductions.piece import network_edges
from breakset.models.reductions.piece_rules import reduce, size_before_trees
from breakset.models.reductions.region import Region, choose_anchor
from breakset.models.run import Run
from breakset.solvers.portfolio.portfolio import Portfolio
from breakset.solvers.relays.workers import FORMULATIONS
from breakset.solvers.subproblem import Backends

# A named formulation runs on its solver alone. None is the strongest, with all that helps that solver.
_WORKERS = {
    None: (
        *("plateau-search", "colour-annealing", "regions", "colour-model"),
        *("plain-network", "cutting-planes", "branch-and-cut"),
    ),
    "forest": ("forest-model",),
    "cycles": ("branch-and-cut",),
    "order": ("branch-and-cut",),
}


def portfolio_of(problem: Problem, name: str, backends: Backends) -> Portfolio:
    """That of `milp` or `cpsat`, for the formulation of `backends`."""
    _for_forest(problem, backends.formulation)
    return Portfolio(_WORKERS[backends.formulation], True, name, lambda: backends)


def build(problem: Problem, formulation: str | None) -> LinearModel:
    """A formulation of the whole problem, before any row is added on demand. Only `order` is complete."""
    if (network := _for_forest(problem, formulation)) is None:
        return relay_model(problem, formulation)
    reduction = reduce(network_edges(network))
    model = LinearModel(offset=size_before_trees(network, reduction))
    for number, piece in enumerate(reduction.pieces, 1):
        region = Region.whole(piece, choose_anchor(piece, grow_trees(piece)))
        model.append(Forest(region).model, f"piece{number}_")
    return model


def relay_model(problem: Problem, formulation: str | None) -> LinearModel:
    """The problem unreduced, with variable `xK` for relay K, counted from 1."""
    model = FORMULATIONS[formulation](Component.whole(problem), Run(problem)).model
    fixed = problem.forbidden | problem.forced
    costs = [0 if k in fixed else cost for k, cost in enumerate(problem.costs or [1] * problem.size)]
    model.costs[: problem.size], model.unit = whole_multiples(costs)
    model.offset = problem.cost(problem.forced)
    return model


def _for_forest(problem: Problem, formulation: str | None) -> Network | None:
    if formulation not in _WORKERS:
        known = [name for name in _WORKERS if name]
        raise InputError(f"unknown formulation {formulation!r}{suggestion(str(formulation), known)}")
    if formulation == "forest" and problem.plain_network is None:
        raise Declined(
            "the forest formulation needs a network with no taps, costs, forbidden or forced relays"
        )
    return problem.plain_network if formulation in (None, "forest") else None
