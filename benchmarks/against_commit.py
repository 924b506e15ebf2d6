"""The time to a proof on one thread, beside that of an earlier commit in the same run.

    python benchmarks/against_commit.py COMMIT [CASE...] [--rounds N]

The two take turns, each in a new process that solves every case once to warm up and then five times.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from breakset.commands.shared.terminal import print_table

ROOT = Path(__file__).parent.parent
TIMING = """
import json, sys, breakset
assert breakset.__file__.startswith(sys.argv[1])
runs = {case: [breakset.solve(case, threads=1, seed=seed) for seed in range(6)] for case in sys.argv[2:]}
assert all(run.status == "optimal" for each in runs.values() for run in each)
print(json.dumps({case: [run.seconds for run in each[1:]] for case, each in runs.items()}))
"""


def timed(source: Path, cases: list[str], folder: Path) -> dict[str, list[float]]:
    """The seconds of each case, with the package that is installed from `source` into `folder`."""
    if not folder.exists():
        install = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", folder, source]
        subprocess.run(install, check=True)
    command = [sys.executable, "-c", TIMING, folder, *cases]
    return json.loads(
        subprocess.check_output(command, cwd=folder, env={**os.environ, "PYTHONPATH": str(folder)})
    )


def main() -> None:
    """Print the median times."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("commit")
    parser.add_argument("cases", nargs="*", default=["case300", "case_ACTIVSg500"])
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    commits = arguments.commit, "HEAD"
    seconds = {(commit, case): [] for commit in commits for case in arguments.cases}
    with tempfile.TemporaryDirectory() as scratch:
        for k, commit in enumerate(commits):
            subprocess.run(["git", "clone", "-q", "--no-checkout", ROOT, f"{scratch}/{k}"], check=True)
            subprocess.run(["git", "-C", f"{scratch}/{k}", "checkout", "-q", commit], check=True)
        for _ in range(arguments.rounds):
            for k, commit in enumerate(commits):
                times = timed(Path(scratch, str(k)), arguments.cases, Path(scratch, f"installed{k}"))
                for case, each in times.items():
                    seconds[commit, case] += each
    rows = []
    for case in arguments.cases:
        then, now = (statistics.median(seconds[commit, case]) for commit in commits)
        rows.append([case, f"{then:.3f}", f"{now:.3f}", f"{then / now:.1f}"])
    print_table(["case", *commits, "ratio"], rows, "lrrr")


if __name__ == "__main__":
    main()
