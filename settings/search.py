"""The optimum by the fixed point. Where a relay's faults want different plugs, its range is split."""

import heapq
import math
import time
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from breakset.models.base.arrays import Floats
from breakset.settings import convex
from breakset.settings.fixed_point import FixedPoint, State
from breakset.settings.fixed_point_kernels import SETTLED

# A total within this share of its bound is called optimal.
TOLERANCE = 1e-6
# Each bound is lowered by this share, for the rounding of the arithmetic.
ROUNDING = 1e-9
# Splits times relays. Beyond this, more splits gain next to nothing.
_MOST_WORK = 500_000
_MOST_TURNS = 5
_ROOMS = ((0.9, 1.0), (0.9, 1.1), (0.8, 1.0), (0.8, 1.2))


@dataclass(frozen=True, eq=False)
class Answer:
    """Plugs and dials, if any were found, and a bound, which is infinite if there are none."""

    settings: tuple[Floats, Floats] | None
    bound: float


def search(problem: FixedPoint, any_will_do: bool = False, start: State | None = None) -> Answer:
    """Best first, until the bound meets the settings or time is up. `start` has times that are bounds."""
    best: State | None = None
    least, turn, turned = math.inf, count(), best
    root = problem.run(start=start)
    waiting = [] if root.impossible else [(problem.total(root), next(turn), root)]
    proven, floor = 0.0, math.inf  # The convex bound, and the least bound of the states that were given up.

    def keep(found: State | None) -> None:
        nonlocal best, least
        if found is not None and problem.total(found) < least:
            best, least = found, problem.total(found)

    def enough(bound: float) -> bool:
        return max(bound, proven) * (1 + TOLERANCE / 2) >= least or (any_will_do and best is not None)

    while waiting and not enough(waiting[0][0]):
        bound, number, state = heapq.heappop(waiting)
        keep(_completed(problem, state))
        if state is root and not enough(bound) and root.outcome == SETTLED:
            proven, pickups = convex.relax(problem, root)
            for ranges in _around(problem, pickups) if proven < math.inf else ():
                keep(_completed(problem, replace(root, ranges=ranges)))
        if problem.stepped and best is not turned and best is not None and not enough(bound):
            trial = problem.turned(best)
            keep(trial if trial.outcome == SETTLED else None)
            turned = best
        ended = time.perf_counter() > problem.until or number * (100 + len(state.ranges)) > _MOST_WORK
        halves = [] if ended or enough(bound) else _halves(problem, state)
        floor = floor if halves else min(floor, bound)
        if ended:
            break
        for half in (problem.run(ranges, state) for ranges in halves):
            if not half.impossible:
                heapq.heappush(waiting, (problem.total(half), next(turn), half))
    bound = max(proven, min([floor, least, *(bound for bound, _, _ in waiting[:1])]))
    finish = problem.settings if any_will_do else problem.finished
    return Answer(None if best is None else finish(best), bound * (1 - ROUNDING))


def _around(problem: FixedPoint, pickups: Floats) -> list[Floats]:
    """The nearest plugs; and if dials go in steps, some room for the plugs to make up for that."""
    nearest = problem.with_plugs(problem.nearest_plugs(pickups))
    rooms = [np.power.outer(np.array(room), problem.case.constants[:, 1]).T for room in _ROOMS]
    return [
        nearest,
        *(np.clip(nearest * room, *problem.ranges.T[:, :, None]) for room in rooms * problem.stepped),
    ]


def _completed(problem: FixedPoint, state: State) -> State | None:
    """Valid settings near a bound's state.

    With several duties a relay, the dials are then set again from below.
    """
    found = problem.run(state.ranges, state, together=True)
    if found.outcome != SETTLED:
        return None
    if len(problem.weight) > len(state.ranges):
        return _from_plugs(problem, problem.settings(found)[0], state) or found
    return found


def _from_plugs(problem: FixedPoint, plugs: Floats, below: State) -> State | None:
    """The least dials for these plugs; then, if dials go in steps, the least plugs for those dials."""
    found = problem.run(problem.with_plugs(plugs), below, together=True)
    if found.outcome != SETTLED:
        return None
    for _ in range(_MOST_TURNS if problem.stepped else 0):
        lower = problem.run(together=True, dials=problem.settings(found)[1])
        lower = (
            problem.run(problem.with_plugs(problem.settings(lower)[0]), together=True)
            if lower.outcome == SETTLED
            else lower
        )
        if lower.outcome != SETTLED or problem.total(lower) >= problem.total(found) * (1 - TOLERANCE):
            break
        found = lower
    return found


def _halves(problem: FixedPoint, state: State) -> list[Floats]:
    """Split the range of the relay whose duties differ most in the dials that they chose."""
    starts = problem.first_duty[:-1]
    low, high = np.minimum.reduceat(state.chosen, starts), np.maximum.reduceat(state.chosen, starts)
    spread = (high[:, 1] / low[:, 1] - 1) * np.maximum.reduceat(state.times, starts)
    spread = np.where(high[:, 0] > low[:, 0] * (1 + 1e-13), spread + high[:, 0] / low[:, 0] - 1, 0)
    if not spread[relay := int(spread.argmax())]:
        return []
    lower, upper = state.ranges.copy(), state.ranges.copy()
    lower[relay, 1] = (low[relay, 0] + high[relay, 0]) / 2
    upper[relay, 0] = np.nextafter(lower[relay, 1], np.inf)
    return [lower, upper]
