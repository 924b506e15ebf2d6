"""Relay settings for practice.

python benchmarks/practice.py pairs             pairs given up under plain rules, beside a greedy and HiGHS
python benchmarks/practice.py audit [FILE ...]  every margin and fault, recomputed from the written sheet
python benchmarks/practice.py scale [CASE ...]  time and memory of the whole command, with every outage
"""

import json
import os
import runpy
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import breakset

# Close-in and far-end three-phase faults, the least pickups, fine dials, and no high-set stages.
PLAIN = shlex.split(
    "--levels nominal --faults close-in,far-end --pickups least --pickup-digits 9 --intact-load "
    "--dial 0.05,1 --graded-from 1.5 --high-set off --slowest off"
)
EVERY_OUTAGE = ["--outage", "all"]
# Under those rules: what a greedy choice gave up, and what HiGHS did in 20 s with a binary for each pair.
RIVALS = [
    ("case14", False, 0, 0),
    ("case14", True, 6, 4),
    ("case_ieee30", False, 12, 9),
    ("case_ieee30", True, 18, 17),
    ("case57", True, 56, 42),
    ("case118", False, 57, 46),
    ("case118", True, 112, 156),
]


def run(instance, *options):
    """The JSON of the command, its seconds by the clock and of the processor, and its peak memory in MB."""
    command = [sys.executable, "-m", "breakset", "settings", instance, "--practice", "--json", *options]
    with tempfile.TemporaryFile() as output:
        started = time.perf_counter()
        _, status, usage = os.wait4(
            subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL).pid, 0
        )
        seconds = time.perf_counter() - started
        if status:
            sys.exit(f"failed: {' '.join(command)}")
        output.seek(0)
        return json.load(output), seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def row(*cells):
    print("|", " | ".join(f"{cell:,}" if isinstance(cell, int) else cell for cell in cells), "|", flush=True)


def given_up(result):
    return f"{len(result['waived']):,} ({result['waived_lower_bound']:,})"


def pairs():
    row("Case", "Pairs", "Greedy", "HiGHS", "Given up (bound)", "Time", "Processor")
    for name, outages, greedy, highs in RIVALS:
        result, seconds, processor, _ = run(name, *PLAIN, *EVERY_OUTAGE * outages)
        label = name + ", every outage" * outages
        row(
            label,
            len(result["pairs"]),
            greedy,
            highs,
            given_up(result),
            f"{seconds:.1f} s",
            f"{processor:.1f} s",
        )


def audit(*files):
    oracle = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "practice_oracle.py"))
    row(
        "Case",
        "Pairs",
        "Given up (bound)",
        "Margins",
        "Faults",
        "Not seen",
        "Close-in",
        "Far end",
        "Any state",
    )
    for name in files or ("case14", "case57", "case118"):
        with tempfile.TemporaryDirectory() as folder:
            result = run(name, *EVERY_OUTAGE, "--csv", sheet := os.path.join(folder, "sheet.csv"))[0]
            problem = breakset.load(name)
            counts = oracle["audit"](
                problem, oracle["own_faults"](problem), oracle["read_sheet"](sheet), result
            )
        times = (f"{each['median']:.2f} / {each['longest']:,.2f}" for each in result["times"].values())
        row(Path(name).stem, len(result["pairs"]), given_up(result), *counts.values(), *times)


def scale(*names):
    row("Case", "Relays", "Pairs", "Given up (bound)", "Time", "Processor", "Peak memory", "Report")
    for name in names or ("case118", "case3120sp"):
        with tempfile.TemporaryDirectory() as folder:
            report = os.path.join(folder, "report.html")
            result, seconds, processor, memory = run(name, *EVERY_OUTAGE, "--html", report)
            size = f"{os.path.getsize(report) / 1e6:.1f} MB"
        figures = f"{seconds:.1f} s", f"{processor:.1f} s", f"{memory:,.0f} MB", size
        row(name, len(result["relays"]), len(result["pairs"]), given_up(result), *figures)


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in ("pairs", "audit", "scale"):
        sys.exit(__doc__)
    run("case14", *EVERY_OUTAGE)  # So that nothing is compiled on the clock.
    {"pairs": pairs, "audit": audit, "scale": scale}[sys.argv[1]](*sys.argv[2:])
