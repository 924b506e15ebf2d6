"""`anneal` with a variable per relay: digraphs, and networks with costs and constraints."""

from concurrent.futures import ThreadPoolExecutor

from breakset.heuristics.search import relay_search
from breakset.models.base.errors import InputError
from breakset.models.greedy import packing
from breakset.models.greedy.relays import complete, offer_first
from breakset.models.incumbent import Incumbent
from breakset.models.problem import Problem
from breakset.models.reductions import component
from breakset.models.run import Run

# Independent searches share the moves. Their number is fixed, so that threads do not change the result.
_SEARCHES = 2
_MOVES_PER_RELAY, _MOST_MOVES = 30_000, 130_000_000


def prepare(problem: Problem) -> set[bool]:
    """Compile the kernels that this problem needs, and return its `kinds_left`."""
    packing.prepare()
    kinds = component.kinds_left(problem)
    for network in kinds:
        relay_search.prepare(network)
    return kinds


def solve(problem: Problem, run: Run, iterations: int | None = None) -> None:
    """Search with about `iterations` moves in all, by default a number that suits the size."""
    if iterations is not None and (type(iterations) is not int or iterations < 1):
        raise InputError(f"iterations must be a whole number from 1, not {iterations!r}")
    offer_first(problem, run)
    reduction = component.find_components(problem, run.checkpoint)
    components = reduction.components
    incumbents = [Incumbent(first := complete(each, ()), each.weight(first)) for each in components]
    searches = [
        [
            relay_search.search(each, best, (run.seed, index, k), relay_search.Hints())
            for k in range(_SEARCHES)
        ]
        for index, (each, best) in enumerate(zip(components, incumbents, strict=True))
    ]
    size = max(1, sum(each.size for each in components))
    moves_per_relay = (iterations or min(_MOST_MOVES, _MOVES_PER_RELAY * size)) / size
    spent, due = {index: 0.0 for index, best in enumerate(incumbents) if best.upper}, 0.0
    with ThreadPoolExecutor(min(run.threads, _SEARCHES)) as pool:
        while True:
            if not spent or run.stopped or run.seconds >= due:  # Verifying is held to a tenth of the time.
                began = run.seconds
                run.offer(reduction.assemble(best.best for best in incumbents))
                due = began + 10 * (run.seconds - began)
            if not spent or run.stopped:
                return
            index = min(spent, key=spent.__getitem__)
            steps = list(pool.map(next, searches[index]))
            for moves, found in steps:
                spent[index] += moves / components[index].size
                if found is not None:
                    incumbents[index].offer(found, components[index].weight(found))
            if spent[index] >= moves_per_relay or not incumbents[index].upper:
                del spent[index]
