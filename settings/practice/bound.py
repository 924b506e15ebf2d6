"""A lower bound on the number of pairs that must be given up, by an implicit hitting set.

A conflict is a set of pairs that cannot all be kept: an irreducible infeasible subsystem. One pair of each
must go, so the least set that meets all known conflicts is a bound. Trying to keep the other pairs shows
more.
"""

import math

import highspy
import numpy as np

from breakset.models.base.arrays import Flags, Floats, Ints
from breakset.models.base.deadline import Deadline
from breakset.settings.practice.grading import GradingProblem
from breakset.settings.practice.grading_kernels import NONE, Dials, insert_all, make_irreducible

# The LP seldom gains after this many rounds of new conflicts, or after so many in a row that find none.
_MOST_ROUNDS, _IDLE_ROUNDS = 60, 3
# A sum within this of a whole number is that number.
_TOLERANCE = 1e-6


class ConflictBound:
    """No settings give up fewer than `value` pairs, besides those that are waived.

    `shares` has, by pair, how much of it the last hitting set gives up.
    """

    def __init__(self, problem: GradingProblem, insisted: Flags) -> None:
        self._grading, self._insisted = problem.relaxed, insisted
        self._dials, self._empty = problem.relaxed_start(), problem.relaxed_start()
        self._wanted = np.flatnonzero(self._grading.weights)
        self._random, self._known = np.random.default_rng(0), set[tuple[int, ...]]()
        self.value, self.shares = 0, np.zeros(len(insisted))
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._columns: dict[int, int] = {}
        self._rows: list[list[int]] = []
        self._whole = False

    def keeping(self, pairs: Ints) -> Dials:
        """The relaxed dials after an attempt to keep these pairs, in this order."""
        self._dials.kept[:], self._dials.steps[:], self._dials.reasons[:] = False, 0, NONE
        insert_all(self._grading, self._dials, pairs)
        return self._dials

    def insisted_conflict(self) -> list[int]:
        """Pairs that the user insists on and that cannot all be kept; or none."""
        pairs = np.flatnonzero(self._insisted)
        if not len(failed := pairs[~self.keeping(pairs).kept[pairs]]):
            return []
        return self._conflict_of(failed[0]) or pairs[pairs <= failed[0]].tolist()

    def order(self) -> Ints:
        """The pairs that are wanted: first those insisted on, and then those least given up."""
        pairs = self._random.permutation(self._wanted)
        return pairs[np.argsort(self.shares[pairs] - self._insisted[pairs], kind="stable")]

    def raise_by_lp(self, deadline: Deadline) -> None:
        """Add conflicts while the linear relaxation misses some."""
        idle = 0
        for _ in range(_MOST_ROUNDS):
            idle = 0 if self._add_conflicts() else idle + 1
            if idle == _IDLE_ROUNDS or not self._known or not (idle or self._solve(deadline.remaining)):
                return
            self.value = max(self.value, self._safe_bound())

    def raise_by_milp(self, target: int, deadline: Deadline) -> None:
        """The same with whole pairs, until the bound meets `target`."""
        while self.value < target and self._known and (seconds := deadline.remaining):
            count, self._whole = len(self._columns), True
            self._highs.changeColsIntegrality(count, np.arange(count), np.ones(count, dtype=np.uint8))
            solved = self._solve(seconds)
            if math.isfinite(bound := self._highs.getInfo().mip_dual_bound) and self._ended_well():
                self.value = max(self.value, math.ceil(bound - _TOLERANCE))
            if not solved or not sum(self._add_conflicts() for _ in range(_IDLE_ROUNDS)):
                return

    def _ended_well(self) -> bool:
        status = highspy.HighsModelStatus
        return self._highs.getModelStatus() in (status.kOptimal, status.kTimeLimit)

    def _conflict_of(self, pair: int) -> list[int]:
        """Worked out again from its own pairs alone, since the chain behind a failure only suggests it."""
        chain = self._dials.conflicts[pair]
        pairs = chain[: (chain == NONE).argmax()].copy()
        return (
            sorted(pairs[pairs != NONE].tolist())
            if make_irreducible(self._grading, self._empty, pairs)
            else []
        )

    def _add_conflicts(self) -> int:
        order, before = self.order(), len(self._known)
        failed = order[~self.keeping(order).kept[order]]
        for pair in failed[self.shares[failed] < 1 - _TOLERANCE].tolist():
            conflict = tuple(each for each in self._conflict_of(pair) if not self._insisted[each])
            if (
                conflict
                and conflict not in self._known
                and self.shares[list(conflict)].sum() < 1 - _TOLERANCE
            ):
                self._known.add(conflict)
                for new in (each for each in conflict if each not in self._columns):
                    self._columns[new] = len(self._columns)
                    self._highs.addCol(1.0, 0.0, 1.0, 0, [], [])
                columns = [self._columns[each] for each in conflict]
                self._highs.addRow(1.0, math.inf, len(columns), columns, np.ones(len(columns)))
                self._rows.append(columns)
        return len(self._known) - before

    def _solve(self, seconds: float) -> bool:
        if not seconds:
            return False
        # HiGHS counts the time of all the LPs of one model together, and that of each MILP by itself.
        self._highs.setOptionValue("time_limit", seconds + self._highs.getRunTime() * (not self._whole))
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return False
        self.shares[list(self._columns)] = self._highs.getSolution().col_value
        return True

    def _safe_bound(self) -> int:
        """From the dual values, whatever they are, so that the solver is not trusted."""
        duals: Floats = np.maximum(self._highs.getSolution().row_dual, 0)
        columns = np.concatenate(self._rows)
        loads = np.bincount(columns, np.repeat(duals, [len(row) for row in self._rows]))
        return math.ceil(float(duals.sum() - np.maximum(loads - 1, 0).sum()) - _TOLERANCE)
