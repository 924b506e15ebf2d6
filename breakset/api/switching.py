"""Repairing a set after branches open or close."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from typing import TYPE_CHECKING, TypeAlias, TypedDict, Unpack

if TYPE_CHECKING:
    from breakset.models.change import Outage, Update
    from breakset.models.relay import Relay
    from breakset.models.solution import Solution
    from breakset.solvers.sets.switchboard import Switchboard

    Given: TypeAlias = str | PathLike[str] | Solution | Iterable[Relay | str]

__all__ = ["outages", "switchboard", "update"]

DEFAULT_SECONDS = 60.0


class Statement(TypedDict, total=False):
    """The constraints and the part to coordinate, as for `solve`."""

    forbid: Iterable[Relay | str]
    force: Iterable[Relay | str]
    costs: str | PathLike[str] | Mapping[Relay, float] | Mapping[str, float] | None
    kv: float | Iterable[float] | None
    min_kv: float | None
    areas: str | int | Iterable[str | int] | None
    lines_only: bool


def switchboard(
    instance: object, solution: Given, *, seed: int = 0, **stated: Unpack[Statement]
) -> Switchboard:
    """An object that holds a network and its set, and repairs the set in milliseconds at each `switch`.

    `solution` is a file, a `Solution` or relays; one from `update` brings its switching with it. Constraints
    may name relays on open branches, and apply whenever those are closed. Raises `InvalidSet` if the set is
    not valid to begin with.
    """
    from dataclasses import replace

    from breakset.instances.loading import load
    from breakset.instances.readers.solutions import breakpoints_in, held
    from breakset.instances.readers.switching import switching_in
    from breakset.instances.readers.tables.costs import read_costs
    from breakset.models.base.errors import InputError
    from breakset.models.parts import carried_over, part
    from breakset.solvers.sets.switchboard import Switchboard

    if unknown := sorted(stated.keys() - Statement.__optional_keys__):
        raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
    problem = load(instance)
    if (filed := problem.network) is None:
        raise InputError("is a plain digraph, which has no branches to switch", problem.name)
    full = carried_over(problem, filed.switched(close=range(1, len(filed.ends) + 1)))
    costs = stated.get("costs")
    table = read_costs(costs, full) if isinstance(costs, str | PathLike) else costs
    full = full.with_constraints(stated.get("forbid", ()), stated.get("force", ()), table)
    full = part(
        full, stated.get("kv"), stated.get("min_kv"), stated.get("areas"), stated.get("lines_only", False)
    )
    solution = held(solution)
    network = filed.switched(*switching_in(solution))
    coordinated = network.in_service & (full.network or filed).in_service
    present = carried_over(full, replace(network, in_service=coordinated))
    relays = map(full.number, present.relays(breakpoints_in(present, solution)))
    return Switchboard(full, filed, network, relays, seed)


def update(
    instance: object,
    solution: Given,
    open: Iterable[int] = (),
    close: Iterable[int] = (),
    *,
    fewest_changes: bool = False,
    time_limit: float = DEFAULT_SECONDS,
    seed: int = 0,
    threads: int | None = None,
    **stated: Unpack[Statement],
) -> Update:
    """The set after these branches (1-based rows) open and close, with few relays changed.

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
