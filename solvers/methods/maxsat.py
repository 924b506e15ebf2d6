"""`maxsat`: the reductions, then core-guided MaxSAT alone. See docs/digraphs.md."""

from breakset.models.greedy.relays import offer_first
from breakset.models.incumbent import Incumbent
from breakset.models.problem import Problem
from breakset.models.run import Run
from breakset.solvers.backends.contract import Budget
from breakset.solvers.backends.scheduler import Task, share_out
from breakset.solvers.relays.component_totals import ComponentTotals, prepare
from breakset.solvers.relays.relay_cores import NAME, core_steps

__all__ = ["prepare", "solve"]


def solve(problem: Problem, run: Run) -> None:
    """The components share the threads. Where weights were rounded, the true costs follow."""
    offer_first(problem, run)
    totals, budget = ComponentTotals(problem, run, NAME), Budget(run, run.threads)
    with totals.reporting():
        share_out([Task(best, core_steps(each, best, budget), 1) for each, best in totals.open], budget)
        for component, incumbent in totals.rounded:
            fine = component.scale.fine
            exact = Incumbent(incumbent.best, component.scale.fine_weight(incumbent.best))
            share_out([Task(exact, core_steps(component, exact, budget, weights=fine), 1)], budget)
            incumbent.best = exact.best
            if exact.closed:
                totals.settle(incumbent)
