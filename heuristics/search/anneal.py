"""`anneal`: simulated annealing, compiled. It gives a set and no bound. See docs/methods/anneal.md."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from breakset.heuristics.search import piece_search
from breakset.heuristics.search.piece_search import Step, search
from breakset.heuristics.search.piece_totals import PieceTotals, closes_unaided
from breakset.models.problem import Problem
from breakset.models.run import Run

# Two searches go in lock step whatever the number of threads, so that a seed repeats on any machine.
_IN_STEP = 2
_DEFAULT_MOVES_PER_BUS = 24_000


def prepare(problem: Problem) -> None:
    """Compile the search that `problem` needs."""
    if problem.plain_network is None:
        from breakset.heuristics.search import anneal_relays

        anneal_relays.prepare(problem)
    elif not closes_unaided(problem.plain_network):
        piece_search.prepare()


def solve(problem: Problem, run: Run, *, iterations: int | None = None) -> None:
    """Try about `iterations` moves, by default a number in proportion to the size after reductions."""
    if (network := problem.plain_network) is None:
        from breakset.heuristics.search import anneal_relays

        anneal_relays.solve(problem, run, iterations)
    else:
        totals = PieceTotals(network, run)
        buses = max(1, sum(piece.size for piece in totals.pieces))
        in_lock_step(
            totals,
            start_searches(totals),
            _DEFAULT_MOVES_PER_BUS if iterations is None else iterations / buses,
        )


def start_searches(totals: PieceTotals, count: int = _IN_STEP) -> list[list[Iterator[Step]]]:
    """For each piece, independent searches: `count` of them, and at least those that go in lock step."""
    return [
        [search(piece, incumbent, (totals.run.seed, index), number) for number in range(max(count, _IN_STEP))]
        for index, (piece, incumbent) in enumerate(zip(totals.pieces, totals.incumbents, strict=True))
    ]


def in_lock_step(
    totals: PieceTotals, searches: list[list[Iterator[Step]]], moves_per_bus: float, seconds: float = math.inf
) -> None:
    """Advance the searches of every piece, in an order that does not depend on timing."""
    run = totals.run
    until = run.seconds + seconds
    spent = {index: 0.0 for index, incumbent in enumerate(totals.incumbents) if not incumbent.closed}
    with ThreadPoolExecutor(min(run.threads, _IN_STEP)) as pool:
        while spent and not run.stopped and run.seconds < until:
            if run.remaining < totals.seconds_to_publish:
                run.give_up()
                break
            index = min(spent, key=spent.__getitem__)
            for moves, kept in list(pool.map(next, searches[index][:_IN_STEP])):
                totals.offer(index, kept)
                spent[index] += moves / totals.pieces[index].size
            if spent[index] >= moves_per_bus or totals.incumbents[index].closed:
                del spent[index]
            totals.publish()
    totals.publish(now=True)
