"""Checking a set, and the bound saved with it."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from os import PathLike
from typing import Any

from breakset.models.base.errors import InputError
from breakset.models.problem import Problem
from breakset.models.relay import Relay
from breakset.models.run import Run
from breakset.models.solution import Solution, Stop
from breakset.models.verifier import check

__all__ = ["BoundCheck", "Verification", "verify"]

DEFAULT_SECONDS = 300.0


@dataclass(frozen=True)
class BoundCheck:
    """The bound that was `claimed`, and what the other solver `derived` of it before it was `stopped_by`."""

    claimed: float
    derived: float | None
    confirmed: bool
    stopped_by: Stop | None


@dataclass(frozen=True)
class Verification:
    """Whether a set is valid. If not, `reason` says why, and `loop` is a loop that survives, if one does.

    Each relay of `loop` backs up the next, and the last backs up the first.
    """

    valid: bool
    size: int
    cost: float
    loop: tuple[Relay, ...] = ()
    reason: str | None = None
    bound: BoundCheck | None = None

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        document: dict[str, Any] = {"valid": self.valid, "size": self.size, "cost": self.cost}
        if not self.valid:
            document |= {"loop": [relay.to_dict() for relay in self.loop], "reason": self.reason}
        if self.bound is not None:
            document["bound"] = asdict(self.bound)
        return document


def verify(
    instance: object,
    solution: Solution | str | PathLike[str] | Iterable[Relay | str],
    *,
    bound: bool = False,
    time_limit: float = DEFAULT_SECONDS,
    threads: int | None = None,
) -> Verification:
    """Check a `Solution`, a file or relays, in linear time. One from `update` brings its switching.

    With `bound`, a valid set's lower bound is derived again from its evidence, by the solver that did not
    find it, within `time_limit` seconds.
    """
    from breakset.instances.loading import load
    from breakset.instances.readers.solutions import breakpoints_in, held
    from breakset.instances.readers.switching import as_switched

    problem, solution = load(instance), held(solution)
    problem = as_switched(problem, solution)
    numbers = breakpoints_in(problem, solution)
    verdict = check(problem, numbers)
    checked = _check_bound(problem, solution, time_limit, threads) if bound and verdict.valid else None
    return Verification(
        verdict.valid, verdict.size, problem.cost(numbers), verdict.loop, verdict.reason, checked
    )


def _check_bound(problem: Problem, solution: object, time_limit: float, threads: int | None) -> BoundCheck:
    from breakset.instances.readers.solutions import read_solution
    from breakset.solvers.methods.evidence import rederivation
    from breakset.solvers.methods.runner import check_limits, default_threads, supervise

    check_limits(time_limit, threads=threads)
    file = solution if isinstance(solution, str | os.PathLike) else None
    document: Mapping[str, Any] = {}
    if isinstance(solution, Solution):
        document = solution.to_dict(evidence=True)
    elif file is not None:
        document = read_solution(file).document or {}
    claimed, evidence = document.get("lower_bound"), document.get("evidence")
    if (
        not isinstance(claimed, int | float)
        or not math.isfinite(claimed)
        or not isinstance(evidence, Mapping)
    ):
        raise InputError(
            "the solution has no bound with evidence; `solve --save` keeps an exact method's", file
        )
    try:
        function = rederivation(problem, evidence)
        run = Run(problem, time_limit, threads=threads or default_threads())
        stopped_by = supervise(function, run)
    except InputError as error:
        raise InputError(error.cause, file) from None
    derived = run.lower_bound
    confirmed = derived is not None and derived >= claimed - problem.tolerance(claimed)
    return BoundCheck(claimed, derived, confirmed, stopped_by)
