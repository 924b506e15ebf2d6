"""Whole processes, with an empty cache and with a full one. The unit is the time of `solve case14`.

    python benchmarks/start_up.py [--against COMMIT FILE.gr...]

With --against, it times `solve` on those digraphs instead, warm, beside that commit.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from against_commit import installed

from breakset.commands.shared.terminal import print_table

COMMANDS = (
    *(f"solve case{case}" for case in ("57", "89pegase", "118", "145", "_ACTIVSg200", "300", "3120sp")),
    *("solve case89pegase --forbid 3097:659", "solve case145 --forbid 1:3"),
    *("solve case118 --forbid 1:2", "solve case300 --forbid 1:3", "solve digraph.csv"),
    *("faults case118", "settings docr-15bus", "compare case14 case_ieee30 case57 case118 case3120sp"),
)


def seconds(command: list[str], folder: str, **environment: str) -> float:
    start, call = time.perf_counter(), [sys.executable, "-P", "-m", "breakset", *command]
    subprocess.run(call, cwd=folder, env=os.environ | environment, capture_output=True, check=True)
    return time.perf_counter() - start


def cold_and_warm(folder: str) -> None:
    from breakset.instances.generators import digraph

    arcs = "".join(f"{backup},{primary}\n" for backup, primary in digraph(100, 3).arcs.tolist())
    Path(folder, "digraph.csv").write_text(f"backup,primary\n{arcs}")
    unit, rows = median(seconds(["solve", "case14"], folder) for _ in range(7)), []
    for command in COMMANDS:
        with tempfile.TemporaryDirectory() as cache:
            cold = seconds(command.split(), folder, NUMBA_CACHE_DIR=cache)
            warm = min(seconds(command.split(), folder, NUMBA_CACHE_DIR=cache) for _ in range(2))
        rows.append([command, f"{cold / unit:.1f}", f"{warm / unit:.1f}"])
    print_table([f"unit: {unit:.2f} s", "first run", "later runs"], rows, "lrr")


def against(commit: str, files: list[str], folder: str) -> None:
    sides, totals = ({"PYTHONPATH": str(installed(commit, Path(folder)))}, {}), [0.0, 0.0]
    for file in files:
        for side, environment in enumerate(sides):  # The better of two runs, since the first may compile.
            totals[side] += min(
                seconds(["solve", os.path.abspath(file)], folder, **environment) for _ in range(2)
            )
    print(f"{commit}: {totals[0]:.1f} s, now: {totals[1]:.1f} s, ratio {totals[1] / totals[0]:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--against", nargs="+")
    other = parser.parse_args().against
    with tempfile.TemporaryDirectory() as scratch:
        against(other[0], other[1:], scratch) if other else cold_and_warm(scratch)
