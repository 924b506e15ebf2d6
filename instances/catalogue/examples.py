"""The worked examples of the papers on breakpoint sets, with buses and branches in the papers' order."""

from collections.abc import Callable
from dataclasses import replace

from breakset.models.digraph import Digraph
from breakset.models.network import Network


def _network(name: str, buses: int, branches: str, names: list[str] | None = None) -> Network:
    pairs = [(u, v) for u, v in (branch.split("-") for branch in branches.split())]
    network = Network.from_branches(pairs, range(1, buses + 1), name)
    return replace(network, branch_names=None if names is None else tuple(names))


def _ren() -> Network:
    names = [f"e{k}" for k in range(1, 12)]
    return _network("ren-7bus", 7, "1-2 1-4 2-4 3-4 4-6 3-6 5-6 1-3 3-7 2-6 5-7", names)


def _matrix() -> Digraph:
    primaries = {1: (3, 5), 2: (7,), 3: (6, 8), 4: (2, 5), 5: (4, 8), 6: (2, 3), 7: (4, 6), 8: (1,)}
    arcs = [(backup - 1, primary - 1) for backup in primaries for primary in primaries[backup]]
    return Digraph.from_arcs(8, arcs, name="matrix-8relay")


def _blocks() -> Network:
    return _network("blocks-7bus", 7, "1-2 1-2 1-3 3-4 1-4 1-4 1-5 5-4 4-6 6-7 6-7")


def _wang() -> Network:
    return _network("wang-5bus", 5, "2-4 5-2 1-3 2-1 4-2 4-5 3-5", list("abcdefg"))


EXAMPLES: dict[str, tuple[str, Callable[[], Network | Digraph]]] = {
    "ren-7bus": ("The 7-bus example of the cut-set method", _ren),
    "matrix-8relay": ("The 8 × 8 coordination matrix of the coordination-matrix method", _matrix),
    "blocks-7bus": ("A 7-bus network with cut vertices, after the coordination-matrix paper", _blocks),
    "wang-5bus": ("The 5-bus example of the Boolean-cover method", _wang),
}
