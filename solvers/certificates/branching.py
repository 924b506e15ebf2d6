"""Branch and cut on one region, keeping the prices of every node. Its tree is a proof at any moment."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, field

import numpy as np

from breakset.models.base.arrays import Ints
from breakset.models.formulations.forest import Forest
from breakset.models.incumbent import Incumbent
from breakset.models.reductions.region import Region
from breakset.solvers.backends.contract import Budget
from breakset.solvers.certificates.arc_program import ArcProgram, Prices
from breakset.solvers.tree_cover.separation import REACHES, Separator

# Rounds that gain less than this are stalled.
_GAIN, _PATIENCE = 0.02, 3
_ROUNDING_PATIENCE, _NODE_ROUNDS, _NODE_REACH = 4, 2, 100
_CANDIDATES, _IDLE_READINGS = 8, 30
# The checker takes about a second for a million of these: nodes times arcs.
_MOST_WORK = 6_000_000


@dataclass(eq=False)
class Node:
    """The covers in which the edges are as `decided`. `prices` prove that they have `trees`.

    Its `children` are the cases in which `edge` is not kept, and is.
    """

    decided: dict[int, bool]
    prices: Prices
    trees: int
    edge: int = -1
    children: list["Node"] = field(default_factory=list)


class Branching:
    """Raises the bound of `incumbent` to what the tree under `root` proves of the region."""

    def __init__(self, region: Region, incumbent: Incumbent, budget: Budget) -> None:
        self.region, self.incumbent, self.budget = region, incumbent, budget
        forest = Forest(region, longest=5)
        self.program, self.cliques = ArcProgram(forest), forest.cliques
        self.root = Node({}, Prices(np.zeros(0, np.int64), np.zeros(0, np.int64)), 0)
        self._separator = Separator(forest)
        self._columns = np.array([self.program.column.get(arc, -1) for arc in self._separator.arcs])
        # For each edge, what branching on it has gained, summed, and how often it was tried.
        self._record = np.zeros((2, len(region.piece.ends)))

    def steps(self) -> Iterator[None]:
        """Work until the incumbent is closed, or no more can be proven in a file of fair size."""
        program, root = self.program, self.root
        if not program.column:
            root.trees = len(program.inside)
            self.incumbent.prove(min(root.trees, self.incumbent.upper))
            return
        yield from self._cut(root, REACHES, _PATIENCE)
        rng, stalled = np.random.default_rng(self.budget.run.seed), 0
        while stalled < _ROUNDING_PATIENCE and (rows := program.roundings(rng)):
            before = program.objective
            program.add(rows)
            yield from self._cut(root, REACHES[2:3], 1)
            stalled = 0 if program.objective > before + _GAIN else stalled + 1
        leaves, nodes = [root], 1
        while nodes * len(program.column) < _MOST_WORK and not self.incumbent.closed:
            node = min(reversed(leaves), key=lambda leaf: leaf.trees)
            yield from self._cut(node, (_NODE_REACH,), 1, _NODE_ROUNDS)
            if node.trees <= self.incumbent.lower:
                if not (yield from self._branch(node)):
                    return
                leaves.remove(node)
                leaves += node.children
                nodes += 2
            self.incumbent.prove(min(self.incumbent.upper, *(leaf.trees for leaf in leaves)))

    def _solve(self, node: Node) -> Iterator[None]:
        self.program.decide(node.decided)
        while not self.program.solve(self.budget):
            yield
        prices, trees = self.program.read()
        if trees > node.trees:
            node.prices, node.trees = prices, trees
        if node is self.root:
            self.incumbent.prove(min(node.trees, self.incumbent.upper))

    def _cut(
        self, node: Node, reaches: tuple[int, ...], patience: int, rounds: int = 10**6
    ) -> Iterator[None]:
        """Solve a node and add cuts, while that gains. A whole solution is cut off if it can be."""
        program, stalled = self.program, 0
        yield from self._solve(node)
        while reaches and (node is self.root or node.trees <= self.incumbent.lower):
            yield
            before, whole = program.objective, not self._fractional().size
            if not whole and (stalled >= patience or rounds <= 0):
                reaches, stalled = reaches[1:], 0
            elif cuts := self._violated(reaches[0]):
                program.drop_idle(_PATIENCE if node is self.root else _IDLE_READINGS)
                program.add([program.cut(*cut) for cut in cuts])
                yield from self._solve(node)
                stalled, rounds = 0 if program.objective > before + _GAIN else stalled + 1, rounds - 1
            else:
                reaches, stalled = reaches[1:], 0

    def _violated(self, reach: int) -> list[tuple[frozenset[int], int]]:
        program, start = self.program, self.region.piece.adjacency[0]
        parent = np.append(program.values, 0.0)[self._columns]
        root = (1 - np.add.reduceat(parent, start[:-1])).clip(0)
        return self._separator.violated(parent, root, reach, program.support)

    def _fractional(self) -> Ints:
        """The edges that the solution keeps in part, the most doubtful first."""
        doubt = np.abs(np.bincount(self.program.edge_of, self.program.values) - 0.5)
        return np.argsort(doubt, kind="stable")[: np.count_nonzero(doubt < 0.499)]

    def _branch(self, node: Node) -> Generator[None, None, bool]:
        """Try a few edges both ways, and split on the one that gains most. False if there is none."""
        program, (gained, tried) = self.program, self._record
        edges = np.array([edge for edge in self._fractional() if edge not in node.decided], dtype=np.int64)
        promise = (gained[edges] + 0.01) / (tried[edges] + 0.2)
        before, best = program.objective, -1.0
        for edge in edges[np.argsort(-promise, kind="stable")[:_CANDIDATES]].tolist():
            children, merit = [], 1.0
            for kept in (False, True):
                children.append(child := Node(node.decided | {edge: kept}, node.prices, node.trees))
                yield from self._solve(child)
                merit *= 2 if child.trees > node.trees else min(1, program.objective - before) + 0.002
            gained[edge], tried[edge] = gained[edge] + abs(merit) ** 0.5, tried[edge] + 1
            if merit > best:
                node.edge, node.children, best = edge, children, merit
            if merit >= 4:
                break
        return bool(node.children)
