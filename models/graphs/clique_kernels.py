"""Compiled searches for cliques. `start` and `joined` list the two-way neighbours of each vertex."""

import numpy as np

from breakset.models.base.arrays import Ints
from breakset.models.base.kernels import kernel


@kernel(steps=lambda _, joined, order: 2 * (len(joined) + len(order)), views=True)
def first_fit(start: Ints, joined: Ints, order: Ints) -> Ints:
    """For each vertex its clique, if each in `order` joins the earliest clique that it can.

    If the vertices come clique by clique, in any order of those, the cliques get no more numerous
    (Culberson).
    """
    size = len(order)
    home, members, met = np.full(size, -1), np.zeros(size, np.int64), np.zeros(size, np.int64)
    count = 0
    for vertex in order:
        best = count
        for k in range(start[vertex], start[vertex + 1]):
            clique = home[joined[k]]
            if clique >= 0:
                met[clique] += 1
                if met[clique] == members[clique]:
                    best = min(best, clique)
        for k in range(start[vertex], start[vertex + 1]):
            met[home[joined[k]]] = 0
        home[vertex] = best
        members[best] += 1
        count += best == count
    return home


def prepare() -> None:
    """Compile the kernel."""
    first_fit(np.zeros(1, dtype=np.int64), np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64))
