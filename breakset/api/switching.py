"""Repairing a set after branches open or close."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from os import PathLike
from typing import TYPE_CHECKING, TypeAlias, Unpack

if TYPE_CHECKING:
    from breakset.instances.readers.restating import Statement
    from breakset.models.change import Outage, Update
    from breakset.models.relay import Relay
    from breakset.models.solution import Solution
    from breakset.solvers.sets.switchboard import Switchboard

    Given: TypeAlias = str | PathLike[str] | Solution | Iterable[Relay | str]

__all__ = ["outages", "switchboard", "update"]

DEFAULT_SECONDS = 60.0


def switchboard(
    instance: object, solution: Given, *, seed: int = 0, **stated: Unpack[Statement]
) -> Switchboard:
    """An object that holds a network and its set, and repairs the set in milliseconds at each `switch`.

    `solution` and `stated` are as for `verify`. Constraints may name relays on open branches, and apply
    whenever those are closed. Raises `InvalidSet` if the set is not valid to begin with.
    """
    from dataclasses import replace

    from breakset.instances.loading import load
    from breakset.instances.readers import restating
    from breakset.instances.readers.solutions import breakpoints_in, held
    from breakset.models.base.errors import InputError
    from breakset.models.parts import carried_over, within
    from breakset.solvers.sets.switchboard import Switchboard

    problem, solution = load(instance), held(solution)
    problem.refuse_pairs("a repair")
    if (filed := problem.network) is None:
        raise InputError("is a plain digraph, which has no branches to switch", problem.name)
    saved = restating.Saved(solution)
    full = carried_over(problem, filed.switched(close=range(1, len(filed.ends) + 1)))
    full = restating.stated(within(replace(full, parts=()), problem.parts), stated, saved)
    full.refuse_pairs("a repair")
    network = filed.switched(saved.opened, saved.closed)
    coordinated = network.in_service & (full.network or filed).in_service
    present = carried_over(full, replace(full.network or filed, in_service=coordinated))
    saved.warn_if_other(present)
    relays = map(full.number, present.relays(breakpoints_in(present, solution)))
    return Switchboard(full, filed, network, relays, seed)


def update(
    instance: object,
    solution: Given,
    open: Iterable[int | str] = (),
    close: Iterable[int | str] = (),
    *,
    fewest_changes: bool = False,
    time_limit: float = DEFAULT_SECONDS,
    seed: int = 0,
    threads: int | None = None,
    **stated: Unpack[Statement],
) -> Update:
    """The set after these branches (1-based rows, or names) open and close, with few relays changed.

    With `fewest_changes`, it is the minimum set that changes least, as far as `time_limit` allows.
    """
    board = switchboard(instance, solution, seed=seed, **stated)
    return board.switch(open, close, fewest_changes=fewest_changes, time_limit=time_limit, threads=threads)


def outages(
    instance: object,
    solution: Given,
    *,
    seed: int = 0,
    progress: Callable[[int, int], None] | None = None,
    **stated: Unpack[Statement],
) -> list[Outage]:
    """The N-1 sweep: the repair for each branch opened alone. `progress` gets the count done, and of all."""
    board = switchboard(instance, solution, seed=seed, **stated)
    branches, found = board.branches, []
    for branch in branches:
        found.append(board.outage(branch))
        if progress is not None:
            progress(len(found), len(branches))
    return found
