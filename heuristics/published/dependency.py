"""The dependency method: a reconstruction from the summary in Ren et al. (2022) of their reference 25.

A relay depends on its primaries. Drop the relays that depend on nothing left, break the one that depends on
the most, with ties at random, and repeat. The set is valid because the order of dropping is a setting order.
A run takes linear time.
"""

import random

from breakset.models.digraph import Digraph
from breakset.models.problem import Problem
from breakset.models.run import Run


def solve(problem: Problem, run: Run, *, runs: int = 10) -> None:
    """Offer the set of each of `runs` runs."""
    rng = random.Random(run.seed)
    for _ in range(runs):
        run.offer(_one_run(problem.digraph, rng, run))


def _one_run(digraph: Digraph, rng: random.Random, run: Run) -> list[int]:
    backups = digraph.predecessors
    dependency = [len(primaries) for primaries in digraph.successors]  # 0 or less once a relay is gone.
    # A relay enters a bucket each time its dependency falls; entries that are out of date are passed over.
    buckets: list[list[int]] = [[] for _ in range(max(dependency, default=0) + 1)]
    for relay, count in enumerate(dependency):
        buckets[count].append(relay)
    gone = buckets[0]

    def drop() -> None:
        while gone:
            for backup in backups[gone.pop()]:
                count = dependency[backup] = dependency[backup] - 1
                if count >= 0:
                    buckets[count].append(backup)

    drop()
    breakpoints = []
    for greatest in range(len(buckets) - 1, 0, -1):
        run.checkpoint()
        tied = [relay for relay in buckets[greatest] if dependency[relay] == greatest]
        rng.shuffle(tied)
        for relay in tied:
            if dependency[relay] == greatest:
                breakpoints.append(relay)
                dependency[relay] = 0
                gone.append(relay)
                drop()
    return breakpoints
