"""Make a certificate of each case, and check it with a copy of the checker in another process.

    python benchmarks/certificates.py [CASE...] [--shuffle N] [--time-limit S] [--threads N] [--store]

Without cases, it takes every row of the best-known table, from --least-buses to --most-buses. --shuffle takes
N copies of each in its place, with new bus names and the rows in another order.
"""

import argparse
import json
import random
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import breakset
from breakset.commands.shared.terminal import print_table, warn
from breakset.instances.catalogue.best_known import best_known, keep, records


def shuffled(network: breakset.Network, seed: int) -> breakset.Network:
    """The same topology, in another order and under other names."""
    rng = random.Random(seed)
    names = [f"B{k}" for k in rng.sample(range(len(network.buses)), len(network.buses))]
    branches = [rng.sample([names[u], names[v]], 2) for u, v in network.ends[network.live]]
    rng.shuffle(branches)
    return breakset.Network.from_branches(branches, name=f"{network.name}-shuffled-{seed}")


def main() -> None:
    """Print a row for each certificate."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--least-buses", type=int, default=0)
    parser.add_argument("--most-buses", type=int, default=10**9)
    parser.add_argument("--shuffle", type=int, default=0)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--store", action="store_true", help="merge the results into the best-known table")
    arguments = parser.parse_args()
    table = sorted(records(), key=lambda record: record.buses)
    cases = arguments.cases or [
        r.instance for r in table if arguments.least_buses <= r.buses <= arguments.most_buses
    ]
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        file, checker = Path(folder, "certificate.json"), Path(folder, "checker.py")
        for problem in map(breakset.load, cases):
            for each in [shuffled(problem.network, seed) for seed in range(arguments.shuffle)] or [problem]:
                made = breakset.certify(
                    each, file, checker=checker, time_limit=arguments.time_limit, threads=arguments.threads
                )
                started = time.perf_counter()
                bound = json.loads(subprocess.check_output([sys.executable, "-I", checker, file]))[
                    "lower_bound"
                ]
                times = f"{made.seconds:.2f}", f"{time.perf_counter() - started:.2f}"
                rows.append(
                    [each.name, made.size, made.solver_bound, bound, *times, file.stat().st_size // 1000]
                )
                warn(" ".join(map(str, rows[-1])))
                if arguments.store and (record := best_known(problem)):
                    keep(replace(record, certified_bound=bound, lower_bound=made.solver_bound))
    print_table(
        ["case", "set", "solver's bound", "certified", "making s", "checking s", "kB"], rows, "lrrrrrr"
    )


if __name__ == "__main__":
    main()
