"""A proof by clauses that a piece cannot do with exactly the sum of its regions
(docs/reference/certificate-format.md).

If it could, every bus outside the regions would lie in a tree of the anchor. A SAT solver looks for such a
colouring, and gets a further clause whenever its answer has a loop, or a part cut off from the anchor.
"""

from collections.abc import Collection, Generator, Sequence
from dataclasses import dataclass
from typing import Any

from pysat.solvers import Solver

from breakset.models.formulations.short_loops import short_loops, unbroken_loops
from breakset.models.reductions.piece import Piece

# A kind, a colour (a place in the anchor), and buses.
Fact = tuple[str, int, tuple[int, ...]]
# Steps are short, so that the run can end. Loops longer than the first ones get a clause only on demand.
_SOLVER, _CONFLICTS_PER_STEP, _LOOPS_PER_STEP, _LONGEST_FIRST_LOOP = "glucose4", 5000, 200, 10
_MOST_LEMMAS = 20_000  # The checker would take too long over more.


@dataclass(frozen=True)
class ColouringRefuter:
    """Refutes that each bus of `anchor` is in a tree of its own, and each `free` bus in one of those.

    `numbers` are those of the piece's buses in the certificate.
    """

    piece: Piece
    anchor: Sequence[int]
    free: Collection[int]
    numbers: Sequence[int]

    def refute(self) -> Generator[None, None, dict[str, Any] | None]:
        """The proof in its JSON form; None if there is such a colouring, or the proof is too long."""
        facts, new = list[Fact](), self._first_facts()
        with Solver(name=_SOLVER) as solver:
            while new:
                solver.append_formula([self._clause(fact) for fact in new])
                facts += new
                answer = None
                while answer is None:
                    yield
                    solver.conf_budget(_CONFLICTS_PER_STEP)
                    answer = solver.solve_limited()
                if not answer:
                    return self._proof(facts)
                new = self._broken(set(solver.get_model()))
        return None

    def _first_facts(self) -> list[Fact]:
        piece, buses = self.piece, range(self.piece.size)
        doubles = [ends for ends, single in zip(piece.ends, piece.single, strict=True) if not single]
        loops = [tuple(loop) for loop in (*doubles, *short_loops(piece, _LONGEST_FIRST_LOOP))]
        facts: list[Fact] = [("some", 0, (bus,)) for bus in sorted(self.free)]
        for colour, root in enumerate(self.anchor):
            facts += [("root", colour, ()), *(("loop", colour, loop) for loop in loops)]
            facts += [("reach", colour, (bus,)) for bus in buses if bus != root]
            facts += [("only", colour, (bus,)) for bus in buses]
        return facts

    def _has(self, bus: int, colour: int) -> int:
        return self.numbers[bus] * len(self.anchor) + colour + 1

    def _clause(self, fact: Fact) -> list[int]:
        kind, colour, buses = fact
        if kind == "root":
            return [self._has(self.anchor[colour], colour)]
        if kind == "some":
            return [self._has(buses[0], each) for each in range(len(self.anchor))]
        if kind == "loop":
            return [-self._has(bus, colour) for bus in buses]
        if kind == "only":
            return [-self._has(buses[0], colour), -self._has(buses[0], (colour + 1) % len(self.anchor))]
        around, single = self.piece.neighbours, self.piece.single
        beside = {far for bus in buses for far, edge in around[bus].items() if single[edge]}
        return [-self._has(buses[0], colour), *(self._has(bus, colour) for bus in beside.difference(buses))]

    def _broken(self, true: set[int]) -> list[Fact]:
        piece, found = self.piece, list[Fact]()
        for colour, root in enumerate(self.anchor):
            has = [self._has(bus, colour) in true for bus in range(piece.size)]
            kept = [edge for edge, (u, v) in enumerate(piece.ends) if has[u] and has[v]]
            found += [("loop", colour, tuple(loop)) for loop in unbroken_loops(piece, kept)[:_LOOPS_PER_STEP]]
            tree, parts = piece.trees(kept), dict[int, list[int]]()
            for bus in range(piece.size):
                if has[bus] and tree[bus] != tree[root]:
                    parts.setdefault(tree[bus], []).append(bus)
            found += [("reach", colour, tuple(part)) for part in parts.values()]
        return found

    def _proof(self, facts: list[Fact]) -> dict[str, Any] | None:
        """Keep the facts that the contradiction needs, and have the solver write down its steps on those."""
        first = (max(self.numbers) + 1) * len(self.anchor) + 1
        with Solver(name=_SOLVER) as solver:
            solver.append_formula([[*self._clause(fact), -first - k] for k, fact in enumerate(facts)])
            solver.solve(assumptions=range(first, first + len(facts)))
            core = [facts[literal - first] for literal in sorted(solver.get_core())]
        with Solver(name=_SOLVER, bootstrap_with=map(self._clause, core), with_proof=True) as solver:
            solver.solve()
            lemmas = [list(map(int, line.split()[:-1])) for line in solver.get_proof() if line[0] != "d"]
        written = [[kind, colour, [self.numbers[bus] for bus in buses]] for kind, colour, buses in core]
        return {"facts": written, "lemmas": lemmas} if len(lemmas) <= _MOST_LEMMAS else None
