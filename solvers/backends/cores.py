"""Core-guided MaxSAT on `python-sat`: the OLL algorithm (Morgado, Dodaro and Marques-Silva, 2014).

A *wish* is a literal that costs its weight when false. A *core* is wishes that cannot all hold. Each core
raises the bound, and gives way to a wish that no second one of them fails. Its ready-made RC2 is not used,
since it gives no bound on the way and chooses its own, much smaller, cliques.
"""

import random
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any

from pysat.card import ITotalizer
from pysat.solvers import Solver

# Two unrelated SAT solvers, so that one can check the other.
ENGINE, SECOND_ENGINE = "glucose4", "minisat22"
# Conflicts for one step of the search, and for each try to shrink a core.
_STEP, _TRY = 3000, 300


class Cores:
    """Variables are numbered from 1. `bound` is what every model costs at least."""

    def __init__(self, variables: int, seed: int, engine: str = ENGINE, retries: int = 0) -> None:
        """With `retries`, a core is the smallest of that many more, which pays on sparse problems."""
        self._solver: Any = Solver(name=engine)
        self._top, self._rng, self._retries = variables, random.Random(seed), retries
        self._wishes: dict[int, int] = {}
        # The wish that fewer than k + 1 inputs of a counter fail, as (counter, k).
        self._counts: dict[int, tuple[Any, int]] = {}
        self._call_seconds = 0.0
        self.bound = 0

    def require(self, clause: Sequence[int]) -> None:
        """Add a clause that must hold."""
        self._solver.add_clause(clause)

    def wish(self, literals: Sequence[int], weight: int) -> None:
        """Charge `weight` unless one of these holds."""
        if len(literals) > 1:
            self._top += 1
            self.require([-self._top, *literals])
        literal = self._top if len(literals) > 1 else literals[0]
        self._wishes[literal] = self._wishes.get(literal, 0) + weight

    def steps(self, accepts: Callable[[list[int]], bool]) -> Iterator[None]:
        """Raise `bound` until a model meets it. `accepts` judges each model, and may `require` more.

        Heavy wishes go first, and cores are counted only once no further disjoint one is left.
        """
        least = max(self._wishes.values(), default=0)
        found: list[tuple[list[int], int]] = []
        while True:
            assumed = [literal for literal, weight in self._wishes.items() if 2 * weight > least]
            satisfied = self._solve(assumed, _STEP)
            if satisfied is False:
                core = yield from self._small_core(assumed)
                weight = min(map(self._wishes.__getitem__, core))
                self.bound += weight
                found.append((core, weight))
                for literal in core:
                    self._wishes[literal] -= weight
                    if not self._wishes[literal]:
                        del self._wishes[literal]
            elif satisfied and accepts(self._solver.get_model()) | bool(found):
                lighter = [weight for weight in self._wishes.values() if 2 * weight <= least]
                if not found and not lighter:
                    return
                least = least if found else max(lighter)
                while found:
                    self._count(*found.pop())
            yield

    def _solve(self, assumed: list[int], conflicts: int) -> bool | None:
        self._solver.conf_budget(conflicts)
        # Only a call that expects an interrupt lets other threads run. Getting the interpreter back from
        # them takes milliseconds, so a call keeps it while calls are short.
        began = time.thread_time()
        answer: bool | None = self._solver.solve_limited(assumed, expect_interrupt=self._call_seconds > 0.001)
        self._call_seconds += (time.thread_time() - began - self._call_seconds) / 4
        return answer

    def _small_core(self, assumed: list[int]) -> Generator[None, None, list[int]]:
        core: list[int] = self._solver.get_core()
        for _ in range(self._retries):
            if len(core) <= 3:
                break
            self._rng.shuffle(assumed)
            if self._solve(assumed, _TRY) is False:
                core = min(core, self._solver.get_core(), key=len)
            yield
        core, needed = sorted(core, key=self._wishes.__getitem__), 0
        while needed < len(core) > 1:
            if self._solve(core[:needed] + core[needed + 1 :], _TRY) is False:
                smaller = set(self._solver.get_core())
                needed = len(smaller.intersection(core[:needed]))
                core = [literal for literal in core if literal in smaller]
            else:
                needed += 1
            yield
        return core

    def _count(self, core: list[int], weight: int) -> None:
        """Charge for a second failure in the core, and for one more in each counter that it holds."""
        self.require([-literal for literal in core])
        for counter, failures in [self._counts[literal] for literal in core if literal in self._counts]:
            self._allow(counter, failures + 1, weight)
        if len(core) > 1:
            counter = ITotalizer([-literal for literal in core], 1, self._top)
            self._take(counter, len(counter.cnf.clauses))
            self._allow(counter, 1, weight)

    def _allow(self, counter: Any, failures: int, weight: int) -> None:
        if failures < len(counter.lits):
            if failures >= len(counter.rhs):
                counter.increase(failures, self._top)
                self._take(counter, counter.nof_new)
            self._counts[-counter.rhs[failures]] = counter, failures
            self.wish([-counter.rhs[failures]], weight)

    def _take(self, counter: Any, clauses: int) -> None:
        self._top = max(self._top, counter.top_id)
        for clause in counter.cnf.clauses[len(counter.cnf.clauses) - clauses :]:
            self.require(clause)
