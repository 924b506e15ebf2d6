"""Brute force and seeded random instances. Nothing here calls the package's methods or its verifier."""

import random
from fractions import Fraction
from itertools import combinations

import networkx as nx

from breakset.models.digraph import Digraph
from breakset.models.network import Network


def random_network(seed, max_buses=7, max_branches=9):
    """A multigraph that may have parallel branches, self-loops, islands, open branches, or nothing."""
    rng = random.Random(seed)
    buses = rng.randint(0, max_buses) if seed % 5 == 0 else rng.randint(max_buses // 2 + 1, max_buses)
    count = rng.randint(0 if seed % 5 == 0 else max_branches // 2, max_branches) if buses else 0
    branches = [(rng.randrange(buses), rng.randrange(buses)) for _ in range(count)]
    branches = [(u, (v + 1) % buses if u == v and rng.random() < 0.7 else v) for u, v in branches]
    network = Network.from_branches(branches, range(buses), f"network-{seed}")
    return network.switched(open=[k + 1 for k in range(count) if rng.random() < 0.05])


def random_digraph(seed, max_size=9):
    """A digraph that may have self-loops, two-way arcs, several components, or nothing."""
    rng = random.Random(seed)
    size, density, two_way = rng.randint(0, max_size), rng.uniform(0.1, 0.5), rng.choice([0, 0, 0.5])
    pairs = [(u, v) for u in range(size) for v in range(size)]
    arcs = [(u, v) for u, v in pairs if rng.random() < (0.05 if u == v else density)]
    arcs += [(v, u) for u, v in arcs if rng.random() < two_way]
    return Digraph.from_arcs(size, arcs, name=f"digraph-{seed}")


def coordination(graph):
    """The coordination digraph in networkx, straight from the definition."""
    result = nx.DiGraph()
    result.add_nodes_from(range(graph.size))
    if isinstance(graph, Digraph):
        result.add_edges_from(graph.arcs.tolist())
        return result
    working = [
        (u, v) for (u, v), on in zip(graph.ends.tolist(), graph.in_service, strict=True) if on and u != v
    ]
    relays = [(k, *ends) for k, (u, v) in enumerate(working) for ends in ((u, v), (v, u))]
    at_bus = {}
    for number, (branch, at, _) in enumerate(relays):
        at_bus.setdefault(at, []).append((number, branch))
    for number, (branch, _, toward) in enumerate(relays):
        result.add_edges_from((number, other) for other, on in at_bus[toward] if on != branch)
    return result


def is_valid(graph, breakpoints):
    """Whether removing these relay numbers leaves no loop."""
    digraph = coordination(graph)
    digraph.remove_nodes_from(breakpoints)
    return nx.is_directed_acyclic_graph(digraph)


def _loop_masks(graph):
    loops = nx.chordless_cycles(coordination(graph))
    return sorted({sum(1 << relay for relay in loop) for loop in loops}, key=int.bit_count)


def exact_minimum(problem):
    """The optimum with no rounding. A cost with a fraction is the decimal that it prints as."""
    return minimum_cost(problem, [Fraction(c if c % 1 == 0 else str(c)) for c in problem.costs or ()])


def minimum_cost(problem, costs=None):
    """The optimum, by trying every relay of a surviving loop in turn; None if no set exists."""
    costs = costs or problem.costs or [1] * problem.size
    best = [None]

    def branch(loops, barred, cost):
        if best[0] is not None and cost >= best[0]:
            return
        if not loops:
            best[0] = cost
            return
        loop = min(loops, key=lambda mask: (mask & ~barred).bit_count())
        for relay in range(problem.size):
            if (loop & ~barred) >> relay & 1:
                branch([mask for mask in loops if not mask >> relay & 1], barred, cost + costs[relay])
                barred |= 1 << relay

    forced = sum(1 << relay for relay in problem.forced)
    loops = [mask for mask in _loop_masks(problem.graph) if not mask & forced]
    branch(loops, sum(1 << relay for relay in problem.forbidden), sum(costs[r] for r in problem.forced))
    return best[0]


def minimum_sets(graph):
    """Every smallest valid set of relay numbers, by trying all subsets."""
    loops = _loop_masks(graph)
    for size in range(graph.size + 1):
        found = []
        for chosen in combinations(range(graph.size), size):
            mask = sum(1 << relay for relay in chosen)
            if all(loop & mask for loop in loops):
                found.append(frozenset(chosen))
        if found:
            return found
    raise AssertionError("the set of all relays is valid")


def lightest_arc_set(size, arcs):
    """The least weight of the (tail, head, weight) that do not run forwards, over all vertex orders."""
    best = [0]
    for first in range(1, 1 << size):  # The vertices that come first; any of them may be the last of those.
        best.append(
            min(
                best[first ^ 1 << last] + sum(w for u, v, w in arcs if u == last and first >> v & 1)
                for last in range(size)
                if first >> last & 1
            )
        )
    return best[-1]
