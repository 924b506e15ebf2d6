"""The complete model as named variables and constraints, for a researcher to extend
(docs/how-to/own-method.md).

It is stated once, over any expressions that can be added and compared, and serves Pyomo and CP-SAT alike.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from breakset.models.base.errors import Declined
from breakset.models.formulations.relays import strongest
from breakset.models.problem import Problem
from breakset.models.reductions.component import Component
from breakset.models.run import Run

Variables = Mapping[str, Any]


def relay_names(problem: Problem) -> list[str]:
    """The index of the variables."""
    names = [relay.relay for relay in problem.relays(range(problem.size))]
    if len(set(names)) < len(names):
        raise Declined(f"two relays of {problem.name} have one name, as its bus names hold arrows or '#'")
    return names


def constraints(
    problem: Problem,
    broken: Variables,
    rank: Variables,
    parent: Variables,
    total: Callable[[Iterable[Any]], Any],
) -> dict[str, dict[Any, Any]]:
    """Each family of constraints, by index.

    The first three are the problem, and the others only tighten it.
    """
    names, size = list(broken), problem.size
    pairs = [(names[backup], names[primary]) for backup, primary in problem.digraph.arcs.tolist()]
    families: dict[str, dict[Any, Any]] = {
        "set_after": {(b, p): rank[b] >= rank[p] + 1 - size * broken[b] for b, p in pairs},
        "forbidden": {names[k]: broken[names[k]] == 0 for k in sorted(problem.forbidden)},
        "forced": {names[k]: broken[names[k]] == 1 for k in sorted(problem.forced)},
    }
    rows = strongest(Component.whole(Problem(problem.graph)), Run(problem, math.inf)).model.rows
    loops = [row for row in rows if max(row.terms) < size]
    families["loops"] = {
        k: total(broken[names[j]] for j in row.terms) >= row.lower for k, row in enumerate(loops, 1)
    }
    if (network := problem.untapped_network) is not None:
        ends = zip(network.live.tolist(), names[::2], names[1::2], strict=True)
        families["whole_branch"] = {
            row + 1: broken[u] + broken[v] + parent[u] + parent[v] >= 1 for row, u, v in ends
        }
        at_bus: dict[str, list[Any]] = {}
        for name, bus in zip(names, network.at.tolist(), strict=True):
            at_bus.setdefault(network.buses[bus], []).append(parent[name])
        families["one_parent"] = {bus: total(parents) <= 1 for bus, parents in at_bus.items()}
    return families
