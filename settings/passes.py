"""What a breakpoint set costs: setting the relays in its order, pass after pass."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from breakset.settings.case import Case
from breakset.settings.checking import judge
from breakset.settings.fixed_point import FixedPoint

# A margin counts as met if it is short by no more than this, in seconds.
TOLERANCE = 0.001
MOST_PASSES = 1000


@dataclass(frozen=True)
class Passes:
    """The pairs `violated` after one pass in the order of some `breakpoints`, and the `passes` until none is.

    `worst_shortfall` is in seconds, after the first pass. `passes` is None if no number of them is enough.
    """

    method: str
    breakpoints: int
    violated: int | None
    worst_shortfall: float | None
    passes: int | None


def count_passes(case: Case, method: str, breakpoints: int, order: Sequence[int]) -> Passes:
    """Each relay starts at its fastest setting, and in its turn takes the fastest that keeps its margins."""
    problem, sequence = FixedPoint(case), np.array(order, dtype=np.int64)
    state, result = (
        problem.run(together=True, margin=-np.inf, order=sequence),
        Passes(method, breakpoints, None, None, None),
    )
    for number in range(1, MOST_PASSES + 1):
        if state.impossible or (state := problem.run(start=state, together=True, order=sequence)).impossible:
            break
        verdict = judge(case, *problem.settings(state), TOLERANCE, limits=False)
        if number == 1:
            worst = max(0.0, case.margin - float(verdict.margins.min(initial=case.margin)))
            result = replace(result, violated=len(verdict.violated), worst_shortfall=worst)
        if not len(verdict.violated):
            return replace(result, passes=number)
    return result
