"""The verifier. It takes linear time, and on purpose shares no logic with any method.

It plays the engineer: set any relay whose primaries are all set, until none is left or none can be set.
On a network it reads the branch list alone, so it also checks the coordination digraph that methods use.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from breakset.models.base.arrays import grouped
from breakset.models.base.errors import InputError
from breakset.models.digraph import Digraph
from breakset.models.line_digraph import LineDigraph
from breakset.models.network import Network
from breakset.models.problem import Problem
from breakset.models.relay import Relay


@dataclass(frozen=True)
class Verdict:
    """Whether a set is valid. If not, `reason` says why, and `loop` is a loop that survives, if one does.

    Each relay of `loop` backs up the next, and the last backs up the first.
    """

    valid: bool
    size: int
    loop: tuple[Relay, ...] = ()
    reason: str | None = None


def check(problem: Problem, breakpoints: Iterable[int]) -> Verdict:
    """Judge a set of relay numbers against the loops and the constraints of `problem`."""
    chosen = set(breakpoints)
    size = len(chosen)
    if chosen and not 0 <= min(chosen) <= max(chosen) < problem.size:
        return Verdict(False, size, reason=f"relay numbers run from 0 to {problem.size - 1}")
    if loop := problem.relays(surviving_loop(problem.graph, chosen)):
        return Verdict(False, size, loop, f"a loop survives: {', '.join(map(str, loop))}")
    if used := chosen & problem.forbidden:
        return Verdict(False, size, reason=f"relay {problem.relay(min(used))} is forbidden")
    if missing := problem.forced - chosen:
        return Verdict(False, size, reason=f"the forced relay {problem.relay(min(missing))} is missing")
    return Verdict(True, size)


def surviving_loop(graph: Network | Digraph, breakpoints: Iterable[int]) -> list[int]:
    """Relay numbers round a loop that holds no breakpoint; empty if there is none."""
    unset = [True] * graph.size
    for relay in breakpoints:
        unset[relay] = False
    if isinstance(graph, LineDigraph):  # By the pairs that remain, which also checks the line digraph.
        size = graph.root.size
        loop = _digraph_loop(Digraph(size, graph.pairs[np.flatnonzero(unset)]), [True] * size)
        return [graph.numbers[pair] for pair in zip(loop, loop[1:] + loop[:1], strict=True)]
    return _network_loop(graph, unset) if isinstance(graph, Network) else _digraph_loop(graph, unset)


def _network_loop(network: Network, unset: list[bool]) -> list[int]:
    buses = network.ends[network.live].ravel()
    at: list[int] = buses.tolist()
    open_relays = np.flatnonzero(unset)
    waiting: list[int] = np.bincount(buses[open_relays], minlength=len(network.buses)).tolist()
    # The sum of a bus's unset relays is the last one, once only one is left.
    total = np.bincount(buses[open_relays], open_relays, len(waiting)).astype(np.int64).tolist()
    start, order = grouped(buses[open_relays ^ 1], len(waiting))
    first, looking_in = start.tolist(), open_relays[order].tolist()
    # A bus comes up at most twice. With one unset relay left, the relay facing that one can be set;
    # with none, every relay that looks towards the bus.
    ready = [bus for bus, count in enumerate(waiting) if count <= 1]
    for bus in ready:
        for relay in (total[bus] ^ 1,) if waiting[bus] else looking_in[first[bus] : first[bus + 1]]:
            if unset[relay]:
                unset[relay] = False
                source = at[relay]
                total[source] -= relay
                waiting[source] -= 1
                if waiting[source] <= 1:
                    ready.append(source)
    if True not in unset:
        return []
    stuck: list[list[int]] = [[] for _ in waiting]
    for relay in np.flatnonzero(unset).tolist():
        stuck[at[relay]].append(relay)
    return _walk(unset, lambda relay: next(r for r in stuck[at[relay ^ 1]] if r != relay ^ 1))


def _digraph_loop(digraph: Digraph, unset: list[bool]) -> list[int]:
    arcs = digraph.arcs[np.array(unset, dtype=np.bool_)[digraph.arcs].all(axis=1)].tolist()
    backups: list[list[int]] = [[] for _ in unset]
    waiting = [0] * len(unset)
    for backup, primary in arcs:
        backups[primary].append(backup)
        waiting[backup] += 1
    ready = [relay for relay, count in enumerate(waiting) if count == 0]
    for relay in ready:
        unset[relay] = False
        for backup in backups[relay]:
            waiting[backup] -= 1
            if waiting[backup] == 0:
                ready.append(backup)
    if True not in unset:
        return []
    return _walk(unset, {backup: primary for backup, primary in arcs if unset[primary]}.__getitem__)


def _walk(unset: list[bool], unset_primary: Callable[[int], int]) -> list[int]:
    """Every unset relay waits for another, so following them must come round."""
    step: dict[int, int] = {}
    relay = unset.index(True)
    while relay not in step:
        step[relay] = len(step)
        relay = unset_primary(relay)
    return list(step)[step[relay] :]


def mistaken_integers(problem: Problem, items: Iterable[object], as_names: bool) -> str | None:
    """A hint, if whole numbers that failed `as_names` are a valid set as relay numbers, or the reverse."""
    texts = list(map(str, items))
    if not texts or not all(text.isascii() and text.isdigit() and len(text) < 12 for text in texts):
        return None
    try:
        if not check(problem, map(int if as_names else problem.number, texts)).valid:
            return None
    except InputError:
        return None
    if as_names:
        return (
            "whole numbers are names here, and these would be a valid set as a method's relay numbers, "
            "which count from 0; `problem.relays(numbers)` means the same everywhere"
        )
    return (
        "a method's whole numbers count relays from 0, and these would be a valid set as names; "
        "return names as text, which means the same everywhere"
    )
