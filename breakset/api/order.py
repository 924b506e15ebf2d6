"""The setting order of a breakpoint set."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from os import PathLike
from typing import TYPE_CHECKING, Any, Unpack

if TYPE_CHECKING:
    from breakset.instances.readers.restating import Statement
    from breakset.models.relay import Relay
    from breakset.models.run import Progress
    from breakset.models.setting_order import SettingOrder
    from breakset.models.solution import Solution

__all__ = ["order"]

DEFAULT_SECONDS = 10.0


def order(
    instance: object,
    solution: str | PathLike[str] | Solution | Iterable[Relay | str] | None = None,
    *,
    method: str | Callable[..., Any] = "auto",
    time_limit: float = DEFAULT_SECONDS,
    seed: int = 0,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    **stated: Unpack[Statement],
) -> SettingOrder:
    """The levels in which relays are set, and every backup/primary pair.

    `solution` is a file, a `Solution` or relays. Without it, `method` finds a set first. Raises `InvalidSet`
    if the set leaves a loop. `stated` is as for `verify`.
    """
    from breakset.instances.loading import load
    from breakset.instances.readers.restating import restated
    from breakset.instances.readers.solutions import breakpoints_in, held
    from breakset.models.base.errors import Declined
    from breakset.models.setting_order import setting_order
    from breakset.solvers.methods.registry import find
    from breakset.solvers.methods.runner import run_method

    problem, solution = load(instance), held(solution)
    problem = restated(problem, solution, stated)
    if solution is None:
        solution = run_method(problem, find(method), time_limit, seed, threads, progress)
        if solution.size is None:
            raise Declined(f"{problem.name} has no set to order: {solution.reason}")
    return setting_order(problem, breakpoints_in(problem, solution))
