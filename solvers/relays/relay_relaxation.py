"""The linear relaxation of a loop formulation, by cutting planes. It finds the rows that matter, and a bound.

The bound is computed from the row multipliers in whole numbers, so it holds whatever the LP solver got wrong.
"""

from collections.abc import Iterator

import highspy
import numpy as np

from breakset.models.base.arrays import Floats, ragged
from breakset.models.formulations.relays import Cycles, NetworkCycles
from breakset.models.graphs.loop_kernels import light_loops
from breakset.models.incumbent import Incumbent
from breakset.solvers.backends.contract import Budget
from breakset.solvers.backends.highs_model import add_rows, certified_bound, relaxed_highs

NAME = "lp"
# A row that has been slack for this many rounds is dropped.
_PATIENCE = 2
# A loop is worth a row if its values add up to less than this. Each one found makes its vertices seem longer.
_LIGHT, _TOLL = 0.98, 0.02
_SOURCES_AT_ONCE, _SLICE_SECONDS = 2000, 2.0


def relax(formulation: Cycles, incumbent: Incumbent, budget: Budget) -> None:
    """All the steps of the relaxation."""
    for _ in relaxation_steps(formulation, incumbent, budget):
        pass


def relaxation_steps(formulation: Cycles, incumbent: Incumbent, budget: Budget) -> Iterator[Floats]:
    """Add rows until the relaxation violates none or stalls, and offer its bound and its rounding.

    Each step gives the vertices' latest values. Rows are dropped too, so no back end may have seen the model.
    """
    model, size = formulation.model, formulation.component.size
    scale = max([1, *model.costs]) / 16
    highs, rng = relaxed_highs(model, 1 / scale), np.random.default_rng(budget.run.seed)
    highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt() if budget.run.stopped else None)
    idle, history = np.zeros(0, dtype=np.int64), []
    values = np.zeros(size)
    while not incumbent.closed and not budget.spent:
        add_rows(highs, model.rows[highs.getNumRow() :])
        highs.setOptionValue("time_limit", highs.getRunTime() + max(0.01, 0.95 * budget.remaining - 0.2))
        highs.run()
        solution = highs.getSolution()
        if solution.dual_valid:
            incumbent.prove(certified_bound(model, np.array(solution.row_dual) * scale), NAME)
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            break
        values = np.clip(solution.col_value[:size], 0, 1)
        yield values
        history.append(highs.getObjectiveValue())
        if len(history) > 4 and history[-1] - history[-5] < 1e-4 * history[-1]:
            break
        slack = np.array(solution.row_value) > [(row.lower or 0) + 1e-3 for row in model.rows]
        idle = (np.pad(idle, (0, len(slack) - len(idle))) + 1) * slack
        idle[: formulation.lasting_rows] = 0
        if len(stale := np.flatnonzero(idle > _PATIENCE)):
            highs.deleteRows(len(stale), stale.astype(np.int32))
            formulation.forget(model.rows[k] for k in stale)
            model.rows[:] = [row for row, age in zip(model.rows, idle, strict=True) if age <= _PATIENCE]
            idle = idle[idle <= _PATIENCE]
        if not _separate(formulation, values, incumbent, rng, budget):
            break
    if not incumbent.closed and not budget.run.stopped:
        incumbent.offer(*formulation.solution_near((values > 0.5).tolist()))


def _separate(
    formulation: Cycles, values: Floats, incumbent: Incumbent, rng: np.random.Generator, budget: Budget
) -> bool:
    """Add violated rows. Every loop meets a valid set, so the search starts from its vertices alone."""
    component, added = formulation.component, False
    lengths = np.pad(values, (0, component.added))
    sources = rng.permutation(np.array(incumbent.best, dtype=np.int64))
    sources, brief = sources[lengths[sources] < _LIGHT], budget.share(_SLICE_SECONDS)
    at_once = max(1, min(_SOURCES_AT_ONCE, 20_000_000 // component.size))
    for first in range(0, len(sources), at_once):
        if budget.spent or (added and brief.spent):
            break
        found = light_loops(component.arcs, lengths, sources[first : first + at_once], _LIGHT, _TOLL)
        added |= formulation.add_loops(component.choices(ragged(*found)))
    if isinstance(formulation, NetworkCycles):
        added |= formulation.cut_parts(values.tolist())
    return added
