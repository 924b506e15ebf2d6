"""The linear relaxation of a loop formulation, by cutting planes. It finds the rows that matter, and a bound.

The bound is computed from the row multipliers in whole numbers, so it holds whatever the LP solver got wrong.
"""

from collections.abc import Iterator, Sequence

import highspy
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from breakset.models.base.arrays import Floats
from breakset.models.digraph import Digraph
from breakset.models.formulations.relays import Cycles, NetworkCycles
from breakset.models.incumbent import Incumbent
from breakset.solvers.backends.contract import Budget
from breakset.solvers.backends.highs_model import add_rows, certified_bound, relaxed_highs

# Added to each vertex's length, so that of two loops equally violated the shorter is found.
_STEP = 1e-4
# A row that has been slack for this many rounds is dropped.
_PATIENCE = 4
_ROWS_A_ROUND = 3000


def relax(formulation: Cycles, incumbent: Incumbent, budget: Budget) -> None:
    """Add rows until the relaxation violates none or stalls, and offer its bound and its rounding.

    This also drops rows, so call it before any back end has seen the model.
    """
    model = formulation.model
    scale = max([1, *model.costs]) / 16
    highs, count = relaxed_highs(model, 1 / scale), len(model.tops)
    highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt() if budget.run.stopped else None)
    permanent, idle, history = len(model.rows), np.zeros(0, dtype=np.int64), []
    values = np.zeros(count)
    while not incumbent.closed and not budget.spent:
        add_rows(highs, model.rows[highs.getNumRow() :])
        highs.setOptionValue("time_limit", highs.getRunTime() + budget.remaining)
        highs.run()
        solution = highs.getSolution()
        if solution.dual_valid:
            incumbent.prove(certified_bound(model, np.array(solution.row_dual) * scale))
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            break
        values = np.clip(solution.col_value, 0, 1)
        history.append(highs.getObjectiveValue())
        if len(history) > 8 and history[-1] - history[-9] < 2e-5 * history[-1]:
            break
        slack = np.array(solution.row_value) > [(row.lower or 0) + 1e-3 for row in model.rows]
        idle = (np.pad(idle, (0, len(slack) - len(idle))) + 1) * slack
        idle[:permanent] = 0
        if len(stale := np.flatnonzero(idle > _PATIENCE)):
            highs.deleteRows(len(stale), stale.astype(np.int32))
            formulation.forget(model.rows[k] for k in stale)
            model.rows[:] = [row for row, age in zip(model.rows, idle, strict=True) if age <= _PATIENCE]
            idle = idle[idle <= _PATIENCE]
        if not _separate(formulation, values, incumbent.best, budget):
            break
    if not incumbent.closed and not budget.run.stopped:
        incumbent.offer(*formulation.solution_near((values > 0.5).tolist()))


def _separate(formulation: Cycles, values: Floats, valid_set: Sequence[int], budget: Budget) -> bool:
    """Add violated rows. Every loop meets a valid set, so the search starts from its vertices alone."""
    component, added = formulation.component, 0
    sources = [vertex for vertex in valid_set if values[vertex] < 0.98]
    lengths = np.pad(values[: component.size], (0, component.digraph.size - component.size))
    for loop in _light_loops(component.digraph, lengths, sources, budget):
        added += formulation.add_loop(loop)
        if added >= _ROWS_A_ROUND:
            break
    if isinstance(formulation, NetworkCycles):
        added += formulation.cut_parts(values.tolist())
    return added > 0


def _light_loops(digraph: Digraph, values: Floats, sources: list[int], budget: Budget) -> Iterator[list[int]]:
    """For each source, the loop through it with the least total of `values`, if that is under 1."""
    tails, heads = digraph.arcs[(values[digraph.arcs] < 0.98).all(axis=1)].T.astype(np.int32)
    lengths = csr_array((values[heads] + _STEP, (tails, heads)), shape=(digraph.size, digraph.size))
    batch = max(1, 200_000 // digraph.size)
    for first in range(0, len(sources), batch):
        if budget.spent:
            return
        some = sources[first : first + batch]
        distances, previous = dijkstra(lengths, indices=some, return_predecessors=True, limit=0.99)
        for source, distance, before in zip(some, distances, previous, strict=True):
            last = min(digraph.predecessors[source], key=distance.__getitem__)
            if distance[last] + values[source] < 0.99:
                loop = [last]
                while loop[-1] != source:
                    loop.append(int(before[loop[-1]]))
                yield loop[::-1]
