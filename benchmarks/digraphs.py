"""Exact methods on a folder of PACE `.gr` digraphs, beside igraph's exact solver in the same run.

    python benchmarks/digraphs.py FOLDER [--methods M,...] [--time-limit S]

Times leave out reading and compilation. Two proofs that disagree end the run with an error.
"""

import argparse
import multiprocessing
import time
from pathlib import Path

import igraph

from breakset.commands.shared.terminal import print_table
from breakset.instances.loading import load
from breakset.models.problem import Problem
from breakset.models.reductions.component import find_components
from breakset.solvers.methods.registry import find
from breakset.solvers.methods.runner import run_method


def igraph_optimum(size: int, arcs: list[list[int]]) -> tuple[int, float]:
    """The size of a minimum set, and the seconds it took."""
    started = time.perf_counter()
    return len(igraph.Graph(size, arcs, directed=True).feedback_vertex_set()), time.perf_counter() - started


def peer(problem: Problem, limit: float) -> tuple[int | None, float]:
    """igraph has no time limit, so it runs in a process that can be ended."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        pool.apply(igraph_optimum, (1, []))
        try:
            return pool.apply_async(igraph_optimum, (problem.size, problem.digraph.arcs.tolist())).get(limit)
        except multiprocessing.TimeoutError:
            return None, limit


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--methods", default="auto,igraph")
    parser.add_argument("--time-limit", type=float, default=30)
    options = parser.parse_args()
    if not (files := sorted(options.folder.glob("*.gr"))):
        parser.error(f"{options.folder} holds no .gr file")
    rows = []
    for file in files:
        problem, optima = load(file), set()
        left = sum(component.size for component in find_components(problem).components)
        for method in options.methods.split(","):
            if method == "igraph":
                size, seconds = peer(problem, options.time_limit)
                bound: float | None = size
            else:
                result = run_method(problem, find(method), options.time_limit)
                size, bound, seconds = result.size, result.lower_bound, result.seconds
            if size is not None and size == bound:
                optima.add(size)
            rows.append((file.stem, problem.size, left, method, size, bound, f"{seconds:.2f}"))
        if len(optima) > 1:
            raise SystemExit(f"{file}: the proven optima differ: {sorted(optima)}")
    print_table(
        ("digraph", "vertices", "after reductions", "method", "size", "bound", "seconds"), rows, "lrrlrrr"
    )


if __name__ == "__main__":
    main()
