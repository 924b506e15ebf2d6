"""Disjoint sets kept in a plain list, for loops where SciPy's `DisjointSet` would be too slow."""


def find(leader: list[int], member: int) -> int:
    """The leader of `member`'s set, which is its own entry in `leader`. It halves the path on the way."""
    while leader[member] != member:
        leader[member] = leader[leader[member]]
        member = leader[member]
    return member
