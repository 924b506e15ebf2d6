"""Why a case has no settings: a few pairs that alone leave none, and the margin that could be met."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from breakset.models.base.arrays import Ints, grouped, ragged
from breakset.settings.case import Case
from breakset.settings.fixed_point import FixedPoint
from breakset.settings.search import search

# Up to this many pairs, each is tried in turn for whether the conflict needs it.
_MOST_THINNED = 400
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
    """Start at the relay that has no setting, and take in its primaries, layer by layer, until they explain
    it.
    """
    case, stuck = problem.case, problem.run().outcome
    rows = list(range(len(case.pairs)))
    if stuck >= 0:
        if _impossible(case, [], problem.until, stuck):
            return Conflict([], "group", stuck)
        by_backup = ragged(*grouped(case.pairs.relays[:, 0], len(case.devices)))
        reached, front, rows, due = {stuck}, {stuck}, [], 1
        while front:
            rows += (new := [row for relay in sorted(front) for row in by_backup[relay]])
            reached |= (front := set(case.pairs.relays[new, 1].tolist()) - reached)
            if len(rows) >= due and _impossible(case, rows, problem.until):
                break
            due = max(due, 3 * len(rows) // 2) if len(rows) >= due else due
    rows = _thinned(case, rows, problem.until)
    if not rows:
        return Conflict([], "group", None)
    return _shaped(case, rows, stuck)


def _impossible(case: Case, rows: list[int], until: float, also: int | None = None) -> bool:
    """Whether these pairs alone are proven to leave their relays, and the relay `also`, no settings."""
    pairs = case.pairs.only(np.array(rows, dtype=np.int64))
    relays: Ints = np.unique(np.append(pairs.relays, [] if also is None else [also])).astype(np.int64)
    cleared = np.isin(case.cleared_by, relays)
    part = replace(
        case,
        devices=[case.devices[relay] for relay in relays],
        cleared_by=np.searchsorted(relays, case.cleared_by[cleared]),
        cleared_current=case.cleared_current[cleared],
        pairs=replace(pairs, relays=np.searchsorted(relays, pairs.relays)),
    )
    return len(relays) > 0 and search(FixedPoint(part, until), any_will_do=True).bound == math.inf


def _thinned(case: Case, rows: list[int], until: float) -> list[int]:
    """Drop runs of pairs that the conflict does not need, the farthest first, and then shorter runs."""
    length = len(rows)
    while length > 1 and len(rows) <= _MOST_THINNED * (length := (length + 1) // 2):
        for end in range(len(rows), 0, -length):
            rest = rows[: max(0, end - length)] + rows[end:]
            if time.perf_counter() > until:
                return rows
            if _impossible(case, rest, until):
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
    """A margin in whole milliseconds for which settings were found; None if there are none even for 0."""
    case, met, failed = problem.case, -1, math.ceil(problem.case.margin / _MARGIN_STEP)
    while failed - met > 1 and time.perf_counter() < problem.until:
        trial = 0 if met < 0 else (met + failed) // 2
        problem.case = replace(case, margin=trial * _MARGIN_STEP)
        met, failed = (trial, failed) if search(problem, any_will_do=True).settings else (met, trial)
    problem.case = case
    return None if met < 0 else round(met * _MARGIN_STEP, 3)
