"""One pass over every scenario, which keeps what the choice of settings needs."""

from dataclasses import dataclass

import numpy as np

from breakset.models.base.arrays import Flags, Floats, Ints
from breakset.settings.case import PICKS_UP_ABOVE, Pairs
from breakset.settings.network_pairs import undominated
from breakset.settings.practice.faults import FAR_END, FaultSet, OnStep, Scenario
from breakset.settings.practice.rules import PracticeRules

# Up to this many grading points times scenarios, every one is kept as it is.
_MOST_EXACT_ROWS = 5_000_000
# Beyond that, the outages that change both currents by less than this share count as one. Nearly all do, and
# the time of a backup rises by less than a step of its dial.
_SMALL_CHANGE = 0.005
# Rows are thinned out whenever this many have been added, which bounds the memory.
_ROWS_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class GradingRows:
    """For each row, a `pair` and the `currents` of its backup and its primary during one fault. By pair."""

    pair: Ints
    currents: Floats


class Extremes:
    """By relay, over all scenarios; forward currents only.

    `least_own` is the least fault on its own line, and `most_own` the largest. `least_backed_up` is the least
    fault on the next lines that it can back up, and `most_beyond` the largest at or beyond a far end. By own
    fault, `first` has the currents of the first scenario.
    """

    def __init__(self, faults: FaultSet, least_pickups: Floats, rules: PracticeRules) -> None:
        self._faults, self._rules = faults, rules
        self._needed = rules.backup_sensitivity * least_pickups[faults.backup]
        self._least_own, self._least_backup = (np.full(len(k), np.inf) for k in (faults.relay, faults.pair))
        self._most_own, self._most_backup = np.zeros(len(faults.relay)), np.zeros(len(faults.pair))
        self._size, self.first = len(least_pickups), np.zeros(len(faults.relay))

    def add(self, now: Scenario) -> None:
        """Take in one scenario."""
        if now.number == 0:
            self.first = now.own
        np.minimum(self._least_own, np.where(now.own > 0, now.own, np.inf), out=self._least_own)
        np.maximum(self._most_own, now.own, out=self._most_own)
        np.maximum(self._most_backup, now.backups, out=self._most_backup)
        if self._rules.remote_backup == "all" or (
            self._rules.remote_backup == "intact" and now.outage is None
        ):
            seen = np.where(now.backups >= self._needed, now.backups, np.inf)
            np.minimum(self._least_backup, seen, out=self._least_backup)

    @property
    def least_own(self) -> Floats:
        """Infinite if it never sees one."""
        return self._by_relay(np.minimum, np.inf, self._faults.relay, self._least_own)

    @property
    def most_own(self) -> Floats:
        """0 if it never sees one."""
        return self._by_relay(np.maximum, 0, self._faults.relay, self._most_own)

    @property
    def least_backed_up(self) -> Floats:
        """Infinite if there is none."""
        return self._by_relay(np.minimum, np.inf, self._faults.backup, self._least_backup)

    @property
    def most_beyond(self) -> Floats:
        """0 if there is none."""
        faults, far = self._faults, self._faults.location == FAR_END
        relays = np.append(faults.relay[far], faults.backup)
        return self._by_relay(np.maximum, 0, relays, np.append(self._most_own[far], self._most_backup))

    @property
    def most_by_pair(self) -> Floats:
        """The largest current of the backup, for a fault on the primary's line."""
        most = np.zeros(len(self._faults.pairs))
        np.maximum.at(most, self._faults.pair, self._most_backup)
        return most

    def _by_relay(self, choose: np.ufunc, start: float, relays: Ints, values: Floats) -> Floats:
        found = np.full(self._size, start, dtype=np.float64)
        choose.at(found, relays, values)
        return found


class _RowCollector:
    """The rows in which both relays pick up with their least pickups, less those that others imply."""

    def __init__(self, faults: FaultSet, least_pickups: Floats, rules: PracticeRules) -> None:
        self._faults, own = faults, faults.own_fault
        threshold = PICKS_UP_ABOVE * least_pickups
        self._backup_from = np.where(faults.graded[own], threshold[faults.backup], np.inf)
        self._primary_from = rules.graded_from * threshold[faults.relay[own]]
        self._change = _SMALL_CHANGE * (len(own) * faults.scenario_count > _MOST_EXACT_ROWS)
        self._rows, self._added = [GradingRows(own[:0], np.zeros((0, 2)))], 0
        self._intact = self._rows.copy()
        self._merged: list[tuple[Flags, Floats]] = []

    def add(self, now: Scenario) -> None:
        backup, primary = now.backups, now.own[self._faults.own_fault]
        new = (backup > self._backup_from) & (primary > self._primary_from)
        if now.outage is None:
            self._most = np.where(new, backup * (1 + self._change), 0)
            self._least = primary * (1 - self._change)
            self._merged.append((new, np.array([backup, primary])))
        else:
            alike, worst = new & (backup <= self._most) & (primary >= self._least), self._merged[-1][1]
            np.maximum(worst[0], backup * alike, out=worst[0])
            np.minimum(worst[1], np.where(alike, primary, np.inf), out=worst[1])
            new &= ~alike
        kept = np.flatnonzero(new)
        self._rows.append(
            GradingRows(self._faults.pair[kept], np.column_stack((backup[kept], primary[kept])))
        )
        self._intact += self._rows[-1:] * (now.outage is None)
        self._added += len(kept)
        if self._added > _ROWS_AT_ONCE:
            self._rows, self._added = [self._thinned(self._rows)], 0

    def rows(self) -> tuple[GradingRows, GradingRows, GradingRows]:
        actual = self._thinned(self._rows)
        merged = [GradingRows(self._faults.pair[kept], worst.T[kept]) for kept, worst in self._merged]
        return actual, self._thinned([actual, *merged]), self._thinned(self._intact)

    def _thinned(self, parts: list[GradingRows]) -> GradingRows:
        pair = np.concatenate([part.pair for part in parts])
        rows = Pairs(self._faults.pairs[pair], np.concatenate([part.currents for part in parts]), pair)
        rows = undominated(rows, np.zeros(len(pair), dtype=np.bool_))
        order = np.argsort(rows.fault, kind="stable")
        return GradingRows(rows.fault[order], rows.currents[order])


@dataclass(frozen=True, eq=False)
class Survey:
    """Any valid settings meet the `necessary` rows, and any that meet the `sufficient` ones are valid.

    The `intact` rows are those with no outage.
    """

    extremes: Extremes
    necessary: GradingRows
    sufficient: GradingRows
    intact: GradingRows


def survey(faults: FaultSet, least_pickups: Floats, rules: PracticeRules, on_step: OnStep) -> Survey:
    """Go through the scenarios once."""
    extremes, collector = Extremes(faults, least_pickups, rules), _RowCollector(faults, least_pickups, rules)
    for scenario in faults.scenarios("fault currents", on_step):
        extremes.add(scenario)
        collector.add(scenario)
    return Survey(extremes, *collector.rows())
