"""The `forest` formulation: cover a region with the fewest induced trees.

Each single edge is kept or not. Each inside bus either points along a kept edge to its parent or is a root,
and roots are what is minimised. Rim buses are roots that cost nothing. A tree that meets the anchor is rooted
there, so that large trees are paid for without the rows of their long loops.

Every other row is a *cut*: a bus set S that at least k trees must meet keeps at most |S| − k of its edges.
"""

from collections.abc import Iterable, Mapping

from breakset.models.base.errors import MethodError
from breakset.models.formulations.linear import LinearModel, Row, Values
from breakset.models.formulations.short_loops import short_loops, unbroken_loops
from breakset.models.greedy.trees import grow_trees
from breakset.models.reductions.region import Region, cliques, trees_in_clique

Cuts = Mapping[frozenset[int], int]


class Forest:
    """The model of one region. It starts with the cuts of cliques and of loops up to `longest` buses."""

    def __init__(self, region: Region, longest: int = 8) -> None:
        self.region, self.piece = region, region.piece
        self.model = LinearModel()
        self.keep: dict[int, int] = {}
        self.parent: dict[tuple[int, int], int] = {}
        self.root: dict[int, int] = {}
        self.cuts: dict[frozenset[int], int] = {}
        self._add_parents()
        needs = ((tuple(each), trees_in_clique(self.piece, each, region.rim)) for each in cliques(self.piece))
        self.cliques = {clique: trees for clique, trees in needs if len(clique) > 3 or trees > 2}
        # A clique's own rows rule out every triangle in it.
        covered = {(u, v) for clique in self.cliques for u in clique for v in clique}
        for clique in self.cliques:
            for bus in clique:
                edges = (self.piece.neighbours[bus][other] for other in clique if other != bus)
                if len(kept := [self.keep[edge] for edge in edges if edge in self.keep]) > 1:
                    self.model.at_most(1, kept)
        self.loops = [
            loop
            for loop in short_loops(self.piece, longest)
            if len(loop) > 3 or not all((u, v) in covered for u in loop for v in loop)
        ]
        self.add_cuts({frozenset(clique): trees for clique, trees in self.cliques.items()})
        self.add_cuts(dict.fromkeys(self.loops, 2))

    def _add_parents(self) -> None:
        model, rim, anchor = self.model, self.region.rim, self.region.anchor
        choices: list[list[int]] = [[] for _ in self.piece.buses]
        links = []
        for edge, (u, v) in enumerate(self.piece.ends):
            arcs = [(a, b) for a, b in ((u, v), (v, u)) if a not in rim and (a not in anchor or b in anchor)]
            if self.piece.single[edge] and arcs:
                self.keep[edge] = model.variable(f"keep_{edge}")
                for child, parent in arcs:
                    self.parent[child, parent] = model.variable(f"parent_{child}_{parent}")
                    choices[child].append(self.parent[child, parent])
                links.append(Row({self.keep[edge]: -1} | {self.parent[arc]: 1 for arc in arcs}, 0, 0))
        for bus in range(self.piece.size):
            if bus not in rim:
                self.root[bus] = model.variable(f"root_{bus}", cost=1)
                model.rows.append(Row(dict.fromkeys([self.root[bus], *choices[bus]], 1), 1, 1))
        model.rows += links

    def row(self, buses: frozenset[int], trees: int) -> Row:
        """The row of a cut. One that claims two trees for buses with no loop among them is refused."""
        around, keep = self.piece.neighbours, self.keep
        edges = [
            edge for bus in buses for other, edge in around[bus].items() if bus < other and other in buses
        ]
        if trees > 1 and sum(2 - self.piece.single[edge] for edge in edges) < len(buses):
            raise MethodError(f"a cut on {len(buses)} buses holds no loop")
        return Row({keep[edge]: 1 for edge in edges if edge in keep}, upper=len(buses) - trees)

    def add_cuts(self, cuts: Cuts) -> bool:
        """Add the rows of those cuts that are new; False if none is."""
        before = len(self.model.rows)
        for buses, trees in cuts.items():
            if trees > self.cuts.get(buses, 0):
                self.cuts[buses] = trees
                if len((row := self.row(buses, trees)).terms) > len(buses) - trees:
                    self.model.rows.append(row)
        return len(self.model.rows) > before

    def kept(self, values: Values) -> list[int]:
        """The edges that `values` keeps."""
        return [edge for edge, variable in self.keep.items() if values[variable]]

    def tighten(self, values: Values) -> bool:
        """Add the cuts of loops that `values` leaves unbroken."""
        loops = unbroken_loops(self.piece, self.kept(values))
        return self.add_cuts(dict.fromkeys(_short_ones(loops, 20 * self.piece.size), 2))

    def solution_near(self, values: Values) -> tuple[list[int], int]:
        """Induced trees with as much of `values` as they can hold, and their value."""
        kept = grow_trees(self.piece, self.kept(values))
        return kept, self.region.value(kept)


def _short_ones(loops: list[frozenset[int]], total: int) -> Iterable[frozenset[int]]:
    for loop in loops:
        yield loop
        if (total := total - len(loop)) < 0:
            return
