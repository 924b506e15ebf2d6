"""Relay settings: the fixed point beside the MILP, large networks, and the passes along breakpoint sets.

python benchmarks/relay_settings.py [systems] [networks] [passes]
"""

import resource
import sys
import time
from statistics import median

import breakset

SYSTEMS = ("urdaneta-3bus", "docr-8bus", "docr-15bus", "docr-30bus")
NETWORKS = ("case14", "case118", "case3120sp", "case9241pegase", "case_ACTIVSg70k")
STANDARD = ("case14", "case_ieee30", "case39", "case57", "case118", "case300", "case1354pegase", "case3120sp")
SETS = ("auto", "cutset", "dependency", "lu", "coordination-matrix")


def systems() -> None:
    """Both methods, from a case in memory to checked settings."""
    for name in SYSTEMS:
        ours, milp = (
            [breakset.relay_settings(name, method=method) for _ in range(repeats)]
            for method, repeats in (("fixed-point", 21), ("milp", 3))
        )
        fast, slow = (median(run.seconds for run in runs) for runs in (ours, milp))
        totals = f"{ours[0].total_seconds:9.5f} {milp[0].total_seconds:9.5f} {milp[0].status}"
        print(f"{name:14} {totals} {1000 * fast:7.2f} ms {slow:7.2f} s {slow / fast:7.0f} ×", flush=True)


def networks() -> None:
    """From a loaded network to checked settings. The memory is the peak of the process so far."""
    breakset.relay_settings("case14")
    for name in NETWORKS:
        problem, start = breakset.load(name), time.perf_counter()
        result = breakset.relay_settings(problem)
        seconds, megabytes = (
            time.perf_counter() - start,
            resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3,
        )
        case, left = result.case, sum(each.backup is not None for each in result.left_out)
        counts = f"{len(case.devices)} of {problem.size} relays, {len(case.pairs)} pairs, {left} left out"
        outcome = result.reason or f"{result.total_seconds:.3f}"
        print(
            f"{name}: {result.status}, {outcome}; {counts}; {seconds:.2f} s, {megabytes:.0f} MB", flush=True
        )


def passes() -> None:
    """A Markdown table. Each cell has breakpoints, pairs violated after one pass, and passes."""
    print(f"| Case | {' | '.join(SETS)} |\n|---|{'--:|' * len(SETS)}")
    for name in ("docr-8bus", "docr-15bus", "docr-30bus", *STANDARD):
        settings, cells = breakset.relay_settings(name), []
        for method in SETS:
            try:
                found = breakset.setting_passes(settings, method, time_limit=60)
                cells.append(f"{found.breakpoints} / {found.violated} / {found.passes}")
            except breakset.Declined:
                cells.append("–")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    for part in (systems, networks, passes):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
