"""Networks with a tenth of the relays forbidden and random costs.

    python benchmarks/constraints.py [CASE...] [--methods M,...] [--seeds N] [--time-limit S] [--fractions]

Costs are whole numbers from 1 to 10, or with --fractions uniform between 0 and 1. A draw often forbids a
whole loop, mostly of two parallel lines. It is then reported as infeasible, and solved again with one relay
of each such loop allowed.
"""

import argparse
import random
from dataclasses import replace

from breakset.commands.shared.terminal import print_table
from breakset.instances.loading import load
from breakset.models.problem import Problem
from breakset.models.verifier import surviving_loop
from breakset.solvers.methods.registry import find
from breakset.solvers.methods.runner import run_method


def draws(case: str, seed: int, fractions: bool) -> list[Problem]:
    """The random problem, and its feasible neighbour if it has no set."""
    graph, rng = load(case).graph, random.Random(seed)
    relays = range(graph.size)
    forbidden = set(rng.sample(relays, graph.size // 10))
    costs = tuple(rng.random() if fractions else rng.randint(1, 10) for _ in relays)
    drawn = Problem(graph, costs, frozenset(forbidden))
    while loop := surviving_loop(graph, set(relays) - forbidden):
        forbidden.remove(loop[0])
    return (
        [drawn] if forbidden == drawn.forbidden else [drawn, replace(drawn, forbidden=frozenset(forbidden))]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", default=["case118", "case300", "case3120sp"])
    parser.add_argument("--methods", default="auto")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--fractions", action="store_true")
    options = parser.parse_args()
    rows = []
    for case in options.cases:
        for seed in range(options.seeds):
            for problem in draws(case, seed, options.fractions):
                for method in options.methods.split(","):
                    found = run_method(problem, find(method), options.time_limit, seed)
                    figures = [None if x is None else f"{x:.6g}" for x in (found.cost, found.lower_bound)]
                    gap = None if found.gap is None else f"{found.gap:.2%}"
                    row = (case, seed, len(problem.forbidden), method, found.status, *figures, gap)
                    rows.append((*row, f"{found.seconds:.2f}"))
    header = ("case", "seed", "forbidden", "method", "status", "cost", "bound", "gap", "seconds")
    print_table(header, rows, "lrrllrrrr")


if __name__ == "__main__":
    main()
