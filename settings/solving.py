"""From a case to checked settings, or to the reason why there are none, within one time limit."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from breakset.models.base import clock
from breakset.models.base.deadline import Deadline, Stop, Stopped, check_time_limit, run_until
from breakset.models.base.errors import InputError
from breakset.models.run import Progress
from breakset.settings.case import Case, Pairs
from breakset.settings.network_pairs import without_weak_primaries
from breakset.settings.optimising.conflicts import InfeasibleSubsystem, infeasible_subsystem, widest_margin
from breakset.settings.optimising.fixed_point import FixedPoint
from breakset.settings.optimising.incumbent import SettingsIncumbent
from breakset.settings.optimising.search import search
from breakset.settings.results import PairMargin, Settings, pair_margins, with_found

METHODS = ("auto", "fixed-point", "milp")
# With more plugs than this to choose from in all, the MILP is no help.
_MOST_CHOICES = 10_000
# The search leaves this much of the limit, for each pair and fault, to check, round and write the result.
_SECONDS_A_ROW = 8e-6

_Explanation = tuple[InfeasibleSubsystem, tuple[PairMargin, ...]]
CaseMaker = Callable[[Callable[[str], None]], Case]
"""Makes a case. It names each slow step to the function that it is given, which raises once time is up."""


def solve_case(
    case: Case | CaseMaker,
    method: str,
    time_limit: float,
    progress: Callable[[Progress], None] | None = None,
    name: str = "",
) -> Settings:
    """`name` is that of a case yet to be made."""
    if method not in METHODS:
        raise InputError(f"the method is one of {', '.join(METHODS)}, not {method!r}")
    check_time_limit(time_limit)
    work = _Work(method, Deadline(time_limit), progress)
    stopped_by = run_until(work.deadline, lambda: work.run(case))
    return work.result(name, stopped_by)


class _Work:
    """What the working thread has found so far."""

    def __init__(self, method: str, deadline: Deadline, progress: Callable[[Progress], None] | None) -> None:
        self.method, self.deadline, self._progress = method, deadline, progress
        self._solvers = "milp" if method == "milp" else "fixed-point"
        self._step, self._cut_short = "reading", False
        self._best: SettingsIncumbent | None = None
        self._waiving: SettingsIncumbent | None = None
        self._subsystem: _Explanation | None = None
        self._margin: float | None = None

    def run(self, source: Case | CaseMaker) -> None:
        case = source if isinstance(source, Case) else source(self._begin)
        self._best = best = SettingsIncumbent(case, self._report)
        rows = len(case.pairs) if case.network is None else case.network.faults.backups.size
        seconds = self.deadline.remaining
        deadline = Deadline(max(seconds / 2, seconds - _SECONDS_A_ROW * rows), self.deadline)
        self._begin("searching")
        problem, fewer = FixedPoint(case, deadline), without_weak_primaries(case)
        if len(fewer.pairs) < len(case.pairs):
            self._search_or_waive(problem, best, fewer)
        else:
            self._search(problem, best)
        final = self._waiving or best
        if final.values is None and final.bound == math.inf:
            self._begin("explaining why there are no settings")
            problem = FixedPoint(final.case, deadline.share(0.5))
            found = infeasible_subsystem(problem)
            self._subsystem = found, pair_margins(case, final.case.pairs, found.rows)
            self._margin = widest_margin(FixedPoint(case, deadline))
        self._cut_short = deadline.timed_out

    def _search_or_waive(self, problem: FixedPoint, best: SettingsIncumbent, fewer: Case) -> None:
        """A primary that barely picks up can be too slow for any backup.

        If half the time gives no settings, the rest goes to those pairs whose primaries must pick up.
        """
        deadline, half = problem.deadline, problem.deadline.share(0.5)

        def on_change() -> None:
            half.time_limit = half.time_limit if best.values is None else math.inf
            self._report()

        problem.deadline, best.on_change = half, on_change
        with suppress(Stopped):
            self._search(problem, best)
        if best.values is None:
            self._waiving = SettingsIncumbent(fewer, self._report)
            self._begin("searching without the pairs whose primaries barely pick up")
            self._search(FixedPoint(fewer, deadline), self._waiving)

    def _search(self, problem: FixedPoint, best: SettingsIncumbent) -> None:
        """`auto` gives the MILP half the time, if plugs go in steps and the fixed point leaves a gap."""
        deadline = problem.deadline
        if self.method != "milp":
            both = (
                self.method == "auto" and all(problem.plugs) and sum(map(len, problem.plugs)) <= _MOST_CHOICES
            )
            problem.deadline = deadline.share(0.5 if both else 1)
            search(problem, best)
            if not both or best.closed:
                return
            problem.deadline, self._solvers = deadline, "fixed-point and milp"
        self._begin("solving the MILP")
        clock.load_module("breakset.settings.optimising.milp").solve_milp(problem, best)

    def _begin(self, step: str) -> None:
        self.deadline.checkpoint()
        self._step = step
        self._report()

    def _report(self) -> None:
        if self._progress is not None and not self.deadline.stopped:
            best = self._waiving or self._best
            total, bound = (math.inf, 0.0) if best is None else (best.total, best.bound)
            figures = (value if 0 < value < math.inf else None for value in (total, bound))
            self._progress(Progress(self.deadline.seconds, next(figures), next(figures), self._step))

    def result(self, name: str, stopped_by: Stop | None) -> Settings:
        """The thread may still be running, so each thing is read from it once."""
        every_pair, waiving = self._best, self._waiving
        stopped_by = stopped_by or ("time limit" if self._cut_short else None)
        case = _empty_case(name) if every_pair is None else every_pair.case
        result = Settings(
            instance=case.name,
            status="unknown",
            lower_bound=None,
            method=self._solvers,
            seconds=0,
            stopped_by=stopped_by,
            case=case,
        )
        if every_pair is None:
            result = replace(result, reason=f"the {stopped_by} came before the search, at: {self._step}")
        else:
            result = self._outcome(result, every_pair, waiving)
        return replace(result, seconds=self.deadline.seconds)

    def _outcome(
        self, blank: Settings, every_pair: SettingsIncumbent, waiving: SettingsIncumbent | None
    ) -> Settings:
        """That of the last search: the one `waiving` some pairs, if it came to that."""
        last = waiving or every_pair
        bound, values = last.bound, last.values
        ruled_out = every_pair.bound == math.inf
        if values is not None:
            lack = "there are no settings" if ruled_out else "no settings were found"
            result = replace(blank, lower_bound=bound or None, reason=f"{lack} that coordinate every pair")
            return with_found(result, values, partial=waiving is not None)
        if bound == math.inf:
            return _explained(blank, self._subsystem, self._margin)
        if waiving is not None and ruled_out:
            reason = "no settings coordinate every pair, and none that give up a few were found in time"
            return replace(blank, status="infeasible", reason=reason)
        end = f"the {blank.stopped_by}" if blank.stopped_by else "the search ended"
        reason = f"no settings were found, and none were ruled out, before {end}"
        return replace(blank, lower_bound=bound or None, reason=reason)


def _explained(result: Settings, explanation: _Explanation | None, margin: float | None) -> Settings:
    case = result.case
    subsystem, pairs = explanation or (None, ())
    if subsystem is None:
        reason = f"the pairs cannot all keep a margin of {case.margin:g} s within the limits"
    elif subsystem.relay is not None:
        relay = case.devices[subsystem.relay].relay
        reason = f"no setting of relay {relay} clears its own faults within the limits"
    elif len(pairs) == 1:
        reason = f"no setting of relay {pairs[0].backup} backs up relay {pairs[0].primary} within the limits"
    else:
        reason = (
            f"a {subsystem.shape} of {len(pairs):,} pairs cannot keep a margin of {case.margin:g} s within "
            "the limits"
        )
    return replace(
        result, status="infeasible", lower_bound=None, reason=reason, conflict=pairs, margin_possible=margin
    )


def _empty_case(name: str) -> Case:
    none = np.zeros(0, dtype=np.int64)
    return Case(name, [], none, np.zeros(0), Pairs(none.reshape(0, 2), np.zeros((0, 2)), none), 0.0)
