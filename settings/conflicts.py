"""Why a case has no settings: a few pairs that alone leave none, and the margin that could be met."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from breakset.models.base.arrays import Ints, grouped, ragged
from breakset.settings.case import Case
from breakset.settings.fixed_point import FixedPoint
from breakset.settings.search import search

# Up to this many pairs, each is tried in turn for whether the conflict needs it.
_MOST_THINNED = 400
# Up to this many, by a whole search and not by the fixed point alone.
_MOST_SEARCHED = 12
_MARGIN_STEP = 0.001


@dataclass(frozen=True, eq=False)
class Conflict:
    """Rows of pairs, from the first backup on.

    `shape` is `loop`, `chain` or `group`; with no rows, `relay` is at fault.
    """

    rows: list[int]
    shape: str
    relay: int | None


def find_conflict(problem: FixedPoint) -> Conflict:
    """Start at the relay that has no setting, and take in layers of primaries until they explain it."""
    case, stuck = problem.case, problem.run().outcome
    rows, quick = list(range(len(case.pairs))), partial(_impossible, problem, searching=False)
    if stuck >= 0:
        if quick([], also=stuck):
            return Conflict([], "group", stuck)
        by_backup = ragged(*grouped(case.pairs.relays[:, 0], len(case.devices)))
        reached, front, rows, due = {stuck}, {stuck}, [], 1
        while front:
            rows += (new := [row for relay in sorted(front) for row in by_backup[relay]])
            reached |= (front := set(case.pairs.relays[new, 1].tolist()) - reached)
            if len(rows) >= due and quick(rows):
                break
            due = max(due, 3 * len(rows) // 2) if len(rows) >= due else due
        rows = _thinned(rows, quick, problem.until)
    if stuck < 0 or len(rows) <= _MOST_SEARCHED:
        rows = _thinned(rows, partial(_impossible, problem, searching=True), problem.until)
    return _shaped(case, rows, stuck) if rows else Conflict([], "group", None)


def _impossible(problem: FixedPoint, rows: list[int], searching: bool, also: int | None = None) -> bool:
    """Whether these pairs alone are proven to leave their relays, and the relay `also`, no settings."""
    case = problem.case
    pairs = case.pairs.only(np.array(rows, dtype=np.int64))
    relays: Ints = np.unique(np.append(pairs.relays, [] if also is None else [also])).astype(np.int64)
    if not len(relays):
        return False
    cleared = np.isin(case.cleared_by, relays)
    part = replace(
        case,
        devices=[case.devices[relay] for relay in relays],
        cleared_by=np.searchsorted(relays, case.cleared_by[cleared]),
        cleared_current=case.cleared_current[cleared],
        pairs=replace(pairs, relays=np.searchsorted(relays, pairs.relays)),
    )
    smaller = FixedPoint(part, problem.until)
    return search(smaller, any_will_do=True).bound == math.inf if searching else smaller.run().impossible


def _thinned(rows: list[int], impossible: Callable[[list[int]], bool], until: float) -> list[int]:
    """Drop runs of pairs that the conflict does not need, the farthest first, and then shorter runs."""
    length = len(rows)
    while length > 1 and len(rows) <= _MOST_THINNED * (length := (length + 1) // 2):
        for end in range(len(rows), 0, -length):
            rest = rows[: max(0, end - length)] + rows[end:]
            if time.perf_counter() > until:
                return rows
            if impossible(rest):
                rows = rest
    return rows


def _shaped(case: Case, rows: list[int], stuck: int) -> Conflict:
    ends = {row: case.pairs.relays[row].tolist() for row in rows}
    row_of = {backup: row for row, (backup, _) in ends.items()}
    heads = row_of.keys() - {primary for _, primary in ends.values()}
    relay, walk = min(heads) if heads else stuck if stuck in row_of else min(row_of), list[int]()
    while relay in row_of:
        walk.append(row_of.pop(relay))
        relay = ends[walk[-1]][1]
    if len(walk) < len(rows):
        return Conflict(rows, "group", None)
    return Conflict(walk, "loop" if any(ends[row][0] == relay for row in walk) else "chain", None)


def widest_margin(problem: FixedPoint) -> float | None:
    """A margin in whole milliseconds for which settings were found; None if there are none even for 0.

    The fixed point alone, rising from one margin to the next, gives a most. That is nearly always met.
    """
    case, met, failed, below = problem.case, -1, math.ceil(problem.case.margin / _MARGIN_STEP), None
    while failed - met > 1 and time.perf_counter() < problem.until:
        trial = (met + 3 * failed) // 4 if met < 0 else (met + failed) // 2
        state = problem.run(start=below, margin=(trial := max(trial, met + 1)) * _MARGIN_STEP)
        met, failed, below = (met, trial, below) if state.impossible else (trial, failed, state)
    trial, met, failed = met, -1, met + 1
    while failed - met > 1:
        problem.case = replace(case, margin=trial * _MARGIN_STEP)
        found = search(problem, any_will_do=True, start=below).settings
        met, failed = (trial, failed) if found else (met, trial)
        trial, below = (met + failed) // 2, None
        if time.perf_counter() > problem.until:
            break
    problem.case = case
    return None if met < 0 else round(met * _MARGIN_STEP, 3)
