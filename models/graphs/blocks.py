"""Biconnected blocks of a multigraph. No loop leaves its block."""

from collections.abc import Sequence


def blocks(bus_count: int, edges: Sequence[tuple[int, int]]) -> list[list[int]]:
    """The positions in `edges` of each block's edges. A bridge is a block; parallel edges share one.

    Hopcroft and Tarjan's search, in linear time. networkx has it for simple graphs only.
    """
    incident: list[list[tuple[int, int]]] = [[] for _ in range(bus_count)]
    for edge, (u, v) in enumerate(edges):
        incident[u].append((v, edge))
        incident[v].append((u, edge))
    depth, low = [0] * bus_count, [0] * bus_count
    found: list[list[int]] = []
    open_edges: list[int] = []
    for root in range(bus_count):
        if depth[root]:
            continue
        depth[root] = low[root] = 1
        path = [(root, -1, 0, iter(incident[root]))]
        while path:
            bus, entry, mark, rest = path[-1]
            for other, edge in rest:
                if not depth[other]:
                    depth[other] = low[other] = len(path) + 1
                    path.append((other, edge, len(open_edges), iter(incident[other])))
                    open_edges.append(edge)
                    break
                if edge != entry and depth[other] < depth[bus]:
                    open_edges.append(edge)
                    low[bus] = min(low[bus], depth[other])
            else:
                path.pop()
                if path:
                    parent = path[-1][0]
                    low[parent] = min(low[parent], low[bus])
                    if low[bus] >= depth[parent]:
                        found.append(open_edges[mark:])
                        del open_edges[mark:]
    return found
