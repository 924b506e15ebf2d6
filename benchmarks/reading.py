"""Time and memory to read MATPOWER cases, beside `matpowercaseframes` if it is installed.

python benchmarks/reading.py [CASE...]

Each reading runs in a fresh process, three times; the fastest is shown. Imports are not timed.
"""

import subprocess
import sys
from importlib.util import find_spec

from breakset.commands.shared.terminal import print_table
from breakset.instances.catalogue.named import case_files

READERS = [("breakset.instances.loading", "load"), ("matpowercaseframes", "CaseFrames")]
PROGRAM = """
import resource, sys, time
from {} import {} as read
started = time.perf_counter()
read(sys.argv[1])
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""


def measure(module: str, function: str, case: str) -> tuple[float, ...]:
    """Seconds and peak megabytes."""
    command = [sys.executable, "-c", PROGRAM.format(module, function), str(case_files()[case])]
    return min(tuple(map(float, subprocess.check_output(command).split())) for _ in range(3))


def main() -> None:
    """Print the table."""
    rows = []
    for case in sys.argv[1:] or ["case3120sp", "case_ACTIVSg70k"]:
        for module, function in READERS:
            if find_spec(module):
                seconds, megabytes = measure(module, function, case)
                rows.append([case, module.partition(".")[0], f"{seconds:.2f}", f"{megabytes:.0f}"])
    print_table(["case", "reader", "seconds", "MB"], rows, "llrr")


if __name__ == "__main__":
    main()
