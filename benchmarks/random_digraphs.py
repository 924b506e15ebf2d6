"""Sets and bounds on digraphs that nobody can prove, beside the figures that others have recorded.

    python benchmarks/random_digraphs.py FOLDER CSV [--time-limit S] [--threads N] [--seeds N]
    [--until PERCENT]

The CSV file has a `name` for each `.gr` file of the folder, its record as `best_2022`, and `dreyfvs_size`.
With --until, a run ends once it is so near the record.
"""

import argparse
import csv
from fnmatch import fnmatchcase
from pathlib import Path
from statistics import mean

from breakset.commands.shared.terminal import print_table, warn
from breakset.instances.loading import load
from breakset.models.problem import Problem
from breakset.models.run import Run
from breakset.solvers.methods.registry import find
from breakset.solvers.methods.runner import supervise


def solved(problem: Problem, options: argparse.Namespace, seed: int, record: int) -> tuple[int, int, float]:
    """The size, the bound and the seconds."""
    function = find(options.method).load(problem)
    run = Run(problem, options.time_limit, seed, options.threads, lambda _: stop_at_record())

    def stop_at_record() -> None:
        if (
            options.until is not None
            and len(run.best or ())
            and len(run.best) <= record * (1 + options.until / 100)
        ):
            run.stop()

    supervise(function, run)
    return len(run.best), int(run.lower_bound or 0), run.seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("recorded", type=Path)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--only", default="*")
    parser.add_argument("--until", type=float)
    options, rows = parser.parse_args(), []
    for row in csv.DictReader(options.recorded.read_text().splitlines()):
        record = int(row["best_2022"] or 0)
        if fnmatchcase(row["name"], options.only) and (record or options.until is None):
            problem = load(options.folder / f"{row['name']}.gr")
            runs = [solved(problem, options, seed, record) for seed in range(options.seeds)]
            size, bound, seconds = map(mean, zip(*runs, strict=True))
            above = f"{size / record - 1:.2%}" if record else None
            theirs = row["dreyfvs_size"] or None, record or None
            rows.append((row["name"], f"{bound:g}", f"{size:g}", *theirs, above, f"{seconds:.0f}"))
            warn(" ".join(map(str, rows[-1])))
    print_table(("digraph", "bound", "size", "DreyFVS", "record", "above it", "seconds"), rows, "lrrrrrr")


if __name__ == "__main__":
    main()
