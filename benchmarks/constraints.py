"""Networks with random forbidden relays and random costs.

    python benchmarks/constraints.py [CASE...] [--forbid N] [--costs KIND] [--methods M,...] [--seeds N]

--forbid takes a count, or a share under 1. With --breakpoints they are drawn from a minimum set of the plain
network, where they matter. A draw often forbids a whole loop, mostly of two parallel lines; one relay of each
such loop is then allowed. Costs are `whole` numbers from 1 to 10, or `fractions` between 0 and 1.
"""

import argparse
import random

import breakset
from breakset.commands.shared.terminal import percent, print_table, warn
from breakset.models.verifier import surviving_loop

COSTS = {"whole": lambda rng: rng.randint(1, 10), "fractions": lambda rng: rng.random()}


def drawn(
    plain: breakset.Problem, among: list[int], options: argparse.Namespace, seed: int
) -> breakset.Problem:
    """A random problem that has a set."""
    rng, relays = random.Random(seed), range(plain.size)
    forbidden = set(rng.sample(among, int(options.forbid * (len(among) if options.forbid < 1 else 1))))
    while loop := surviving_loop(plain.graph, set(relays) - forbidden):
        forbidden.remove(loop[0])
    costs = options.costs and tuple(COSTS[options.costs](rng) for _ in relays)
    return breakset.Problem(plain.graph, costs, frozenset(forbidden))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", default=["case118", "case300"])
    parser.add_argument("--forbid", type=float, default=0)
    parser.add_argument("--breakpoints", action="store_true")
    parser.add_argument("--costs", choices=COSTS)
    parser.add_argument("--methods", default="auto")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--time-limit", type=float, default=60)
    options = parser.parse_args()
    rows = []
    for case in options.cases:
        among = list(range((plain := breakset.load(case)).size))
        if options.breakpoints:
            among = list(map(plain.number, breakset.solve(plain, time_limit=options.time_limit).breakpoints))
        for seed in range(options.seeds):
            problem = drawn(plain, among, options, seed)
            for method in options.methods.split(","):
                found = breakset.solve(problem, method, time_limit=options.time_limit)
                figures = found.cost, found.lower_bound, percent(found.gap), f"{found.seconds:.2f}"
                rows.append((case, seed, len(problem.forbidden), method, found.status, *figures))
                warn(" ".join(map(str, rows[-1])))
    header = ("case", "seed", "forbidden", "method", "status", "cost", "bound", "gap", "seconds")
    print_table(header, rows, "lrrllrrrr")


if __name__ == "__main__":
    main()
