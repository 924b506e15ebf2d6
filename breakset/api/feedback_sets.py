"""Minimum feedback vertex and arc sets of networkx digraphs, in the graph's own nodes and edges."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any, TypeVar

from breakset.api.solving import DEFAULT_SECONDS, solve
from breakset.models.amounts import as_cost, exact, nearest, shown_bound, whole_multiples
from breakset.models.base.deadline import Stop
from breakset.models.base.display import brief
from breakset.models.base.errors import InputError
from breakset.models.digraph import Digraph
from breakset.models.problem import Problem
from breakset.models.solution import Status

__all__ = ["FeedbackArcSet", "FeedbackVertexSet", "feedback_arc_set", "feedback_vertex_set"]

_Member = TypeVar("_Member")


@dataclass(frozen=True)
class _FeedbackSet:
    status: Status
    size: int | None
    cost: float | None
    lower_bound: float | None
    seconds: float
    stopped_by: Stop | None


@dataclass(frozen=True)
class FeedbackVertexSet(_FeedbackSet):
    """`nodes`, in the graph's order, whose removal leaves no cycle.

    `cost` is their total weight, and no set weighs less than `lower_bound`. The other fields are as in a
    `Solution`; with the status `unknown` there is no set, and `nodes` is None.
    """

    nodes: list[Any] | None

    __repr__ = brief


@dataclass(frozen=True)
class FeedbackArcSet(_FeedbackSet):
    """The same for `edges`: each is (u, v), or (u, v, key) in a multigraph."""

    edges: list[tuple[Any, ...]] | None

    __repr__ = brief


def feedback_vertex_set(
    graph: Any,
    weight: Hashable | None = None,
    *,
    method: str | Callable[..., Any] = "auto",
    time_limit: float = DEFAULT_SECONDS,
    seed: int = 0,
    threads: int | None = None,
) -> FeedbackVertexSet:
    """The lightest set of nodes that meets every cycle of a networkx digraph, or the best found in time.

    `weight` names an attribute of the nodes, and one without it weighs 1. A node with a self-loop is always
    in the set. The graph is not changed.
    """
    digraph, _ = _digraph(graph)
    nodes = list(graph)
    weights = _weights(dict(graph.nodes(data=True)), weight, "node")
    options = {"method": method, "time_limit": time_limit, "seed": seed, "threads": threads}
    found, chosen = _solved(Problem(digraph), nodes, range(len(nodes)), weights, options)
    return FeedbackVertexSet(**vars(found), nodes=chosen)


def feedback_arc_set(
    graph: Any,
    weight: Hashable | None = None,
    *,
    method: str | Callable[..., Any] = "auto",
    time_limit: float = DEFAULT_SECONDS,
    seed: int = 0,
    threads: int | None = None,
) -> FeedbackArcSet:
    """The lightest set of edges that meets every cycle of a networkx digraph, or the best found in time.

    `weight` names an attribute of the edges, and one without it weighs 1. Self-loops are always in the set.
    Parallel edges each count, and are all in it or all outside. The graph is not changed.
    """
    digraph, position = _digraph(graph)
    listed = graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True)
    edges = {edge[:-1]: edge[-1] for edge in listed}
    arc = {(u, v): k for k, (u, v) in enumerate(digraph.arcs.tolist())}
    vertices = [arc[position[u], position[v]] for u, v, *_ in edges]
    weights = _weights(edges, weight, "edge")
    options = {"method": method, "time_limit": time_limit, "seed": seed, "threads": threads}
    found, chosen = _solved(Problem(digraph).of_pairs(), list(edges), vertices, weights, options)
    return FeedbackArcSet(**vars(found), edges=chosen)


def _digraph(graph: Any) -> tuple[Digraph, dict[Any, int]]:
    """Nodes are numbered and not named, since two may be written alike."""
    if not all(hasattr(graph, name) for name in ("is_directed", "is_multigraph", "nodes", "edges")):
        raise InputError(f"a networkx DiGraph or MultiDiGraph is needed, not a {type(graph).__name__}")
    if not graph.is_directed():
        raise InputError("the graph is undirected, and a networkx DiGraph or MultiDiGraph is needed")
    position = {node: k for k, node in enumerate(graph)}
    arcs = [(position[u], position[v]) for u, v in graph.edges()]
    return Digraph.from_arcs(len(position), arcs, name=str(graph.name or "digraph")), position


def _weights(attributes: Mapping[Any, Mapping[Any, Any]], key: Hashable | None, thing: str) -> list[float]:
    if key is None:
        return [1] * len(attributes)
    if attributes and not any(key in each for each in attributes.values()):
        raise InputError(f"no {thing} has the attribute {key!r}")
    weights = []
    for member, each in attributes.items():
        value = each.get(key, 1)
        is_number = isinstance(value, Real | Decimal) and value == value  # NaN differs from itself.
        if not is_number or not 0 <= value <= 10**100:
            cause = f"has {value!r} as its {key!r}; a weight is a number from 0 to 1e100"
            raise InputError(f"{thing} {member!r} {cause}")
        weights.append(as_cost(value))
    return weights


def _solved(
    problem: Problem,
    members: Sequence[_Member],
    vertices: Sequence[int],
    weights: Sequence[float],
    options: Mapping[str, Any],
) -> tuple[_FeedbackSet, list[_Member] | None]:
    """Each member adds its weight to its vertex. That is done in whole multiples, so nothing is rounded."""
    multiples, unit = whole_multiples(weights)
    costs = [0] * problem.size
    for vertex, multiple in zip(vertices, multiples, strict=True):
        costs[vertex] += multiple
    if max(costs, default=0) > 10**300:
        raise InputError("the weights are too far apart; round the smallest to 0")
    if set(costs) - {1}:
        problem = replace(problem, costs=tuple(map(as_cost, costs)))
    solution, whole = solve(problem, **options), unit.denominator == 1
    taken = set(map(problem.number, solution.breakpoints))
    chosen = [member for member, vertex in zip(members, vertices, strict=True) if vertex in taken]
    cost: Fraction | None = None if solution.cost is None else problem.exact_cost(taken) * unit
    bound = solution.lower_bound
    found = _FeedbackSet(
        solution.status,
        None if cost is None else len(chosen),
        None if cost is None else nearest(cost, whole),
        None if bound is None else shown_bound(exact(bound) * unit, cost, whole),
        solution.seconds,
        solution.stopped_by,
    )
    return found, None if cost is None else chosen
