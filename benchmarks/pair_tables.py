"""Standard cases as networks, and as their own pair tables under other names and in another row order.

python benchmarks/pair_tables.py [CASE...] [--drop N] [--time-limit S]

--drop leaves that many random pairs out of the table.
"""

import argparse
import random
import tempfile
from pathlib import Path

import breakset
from breakset.commands.shared.terminal import print_table
from breakset.models.base.csv_tables import write_table

CASES = "case14 case57 case89pegase case118 case145 case300 case_ACTIVSg500 case1354pegase case1888rte"
CASES += " case2383wp case3120sp"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", default=CASES.split())
    parser.add_argument("--drop", type=int, default=0)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--time-limit", type=float, default=60)
    options = parser.parse_args()
    rows = []
    for case in options.cases:
        rng, problem = random.Random(options.seed), breakset.load(case)
        names = [f"R{number}" for number in rng.sample(range(problem.size), problem.size)]
        pairs = [(names[backup], names[primary]) for backup, primary in problem.digraph.arcs.tolist()]
        rng.shuffle(pairs)
        with tempfile.TemporaryDirectory() as folder:
            write_table(table := Path(folder, "pairs.csv"), ("backup", "primary"), pairs[options.drop :])
            both = [breakset.solve(each, time_limit=options.time_limit) for each in (problem, table)]
        rows.append([case, *(x for s in both for x in (s.size, s.lower_bound, f"{s.seconds:.2f}"))])
    print_table(["case", "set", "bound", "seconds", "table: set", "bound", "seconds"], rows, "lrrrrrr")


if __name__ == "__main__":
    main()
