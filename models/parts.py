"""The part of a network to coordinate: some voltage levels, some areas, or lines only. Also its taps."""

from collections.abc import Iterable
from dataclasses import astuple, replace
from functools import reduce

import numpy as np

from breakset.models.base.arrays import Flags, Floats, Ints
from breakset.models.base.errors import InputError, suggestion
from breakset.models.branch_names import BranchNames
from breakset.models.network import Network
from breakset.models.problem import Problem
from breakset.models.terms import Part


def part(
    problem: Problem,
    kv: float | Iterable[float] | None = None,
    min_kv: float | None = None,
    areas: str | int | Iterable[str | int] | None = None,
    lines_only: bool = False,
) -> Problem:
    """The problem on the branches that meet every condition at both ends.

    The others count as out of service, so branch numbers and relay names stay. Loops that leave the part are
    not broken. Costs and constraints stay with the relays that remain.
    """
    levels = None if kv is None else tuple(map(float, kv if isinstance(kv, Iterable) else [kv]))
    names = None if areas is None else tuple(map(str, [areas] if isinstance(areas, str | int) else areas))
    chosen = Part(levels, None if min_kv is None else float(min_kv), names, bool(lines_only))
    return problem if chosen == Part() else within(problem, [chosen])


def within(problem: Problem, parts: Iterable[Part]) -> Problem:
    """The problem on the branches that lie in all these parts."""
    return reduce(_in_part, parts, problem)


def _in_part(problem: Problem, chosen: Part) -> Problem:
    kv, min_kv, areas, lines_only = astuple(chosen)
    if (network := problem.network) is None:
        raise InputError("a plain digraph has no voltages, areas or transformers to choose by", problem.name)
    conditions: dict[str, Flags] = {}
    if kv is not None:
        levels = list(kv)
        conditions[f"at {_listed(levels)} kV"] = _at_both_ends(network, _at_levels(network, levels))
    if min_kv is not None:
        if not 0 <= min_kv < np.inf:
            raise InputError(f"the least voltage must be 0 kV or more, not {min_kv}", network.name)
        conditions[f"at {min_kv:g} kV or above"] = _at_both_ends(network, _voltages(network) >= min_kv)
    if areas is not None:
        names = list(areas)
        conditions[f"in area {', '.join(names)}"] = _at_both_ends(network, _in_areas(network, names))
    if lines_only:
        if network.transformer is None:
            raise InputError("it does not say which branches are transformers", network.name)
        conditions["not a transformer"] = ~network.transformer
    wanted = " and ".join(conditions)
    inside = np.logical_and.reduce([network.in_service, *conditions.values()])
    if not inside.any():
        raise InputError(f"no branch in service is {wanted}", network.name)
    note = (
        f"Only the part {wanted} is coordinated: {inside.sum()} of {network.in_service.sum()} branches. "
        "Loops through the others are not broken."
    )
    narrowed = replace(network, in_service=inside, notes=(*network.notes, note))
    return replace(carried_over(problem, narrowed), parts=(*problem.parts, chosen))


def with_taps(problem: Problem, buses: Iterable[object] | str | int = (), stars: bool = False) -> Problem:
    """The problem in which these buses too have no breakers, and with `stars` the transformers' star points.

    Costs and constraints stay with the relays that remain.
    """
    names = list(buses) if isinstance(buses, Iterable) and not isinstance(buses, str) else [buses]
    if not names and not stars:
        return problem
    if (network := problem.network) is None:
        raise InputError("a plain digraph has no buses, so it can have no taps", problem.name)
    if stars and not network.stars:
        raise InputError(
            "it marks no three-winding transformer; name the bus of each star point as a tap", network.name
        )
    taps = network.taps.union(map(network.bus, names), network.stars if stars else ())
    for relay in problem.relays(sorted(problem.forced)):
        if network.bus(relay.at) in taps:
            raise InputError(f"relay {relay} is forced, but bus {relay.at!r} is a tap", network.name)
    return problem if taps == network.taps else carried_over(problem, replace(network, taps=taps))


def switched(problem: Problem, open: Iterable[object], close: Iterable[object]) -> Problem:
    """`problem` after branches, given by row or name, have opened and closed. Its part stays as it is."""
    opened, closed = list(open), list(close)
    if not opened and not closed:
        return problem
    if problem.breaking == "pairs":
        return pairs_of(switched(problem.of_relays, opened, closed), problem)
    if (network := problem.network) is None:
        raise InputError("is a plain digraph, which has no branches to switch", problem.name)
    names = BranchNames(network)
    after = network.switched(*([names.row(branch) + 1 for branch in each] for each in (opened, closed)))
    return within(replace(carried_over(problem, after), parts=()), problem.parts)


def pairs_of(relays: Problem, before: Problem) -> Problem:
    """The problem of breaking the pairs of `relays`. It is `before` if that breaks the same pairs."""
    if before.breaking == "pairs":
        if (relays.fingerprint, relays.parts) == (before.of_relays.fingerprint, before.parts):
            return before
        if before.constrained:
            raise InputError("give the taps, the part and the switching before terms on pairs", before.name)
    return relays.of_pairs()


def relay_places(network: Network) -> Ints:
    """For each relay of the network's problem, 2 · row + end, which switching and taps never change."""
    places: Ints = (2 * network.live[:, None] + np.arange(2)).reshape(-1)
    return places[network.terminals] if network.taps else places


def carried_over(problem: Problem, network: Network) -> Problem:
    """`problem` on a copy of its network with other taps or branches in service. A new relay costs 1."""
    if not problem.constrained or problem.network is None:
        return Problem(network, parts=problem.parts)
    old, new = relay_places(problem.network), relay_places(network)
    costs = np.full(2 * len(network.ends), 1.0, dtype=object)  # A large whole cost is no float.
    costs[old] = 1.0 if problem.costs is None else np.array(problem.costs, dtype=object)

    def moved(relays: frozenset[int]) -> frozenset[int]:
        return frozenset(np.flatnonzero(np.isin(new, old[list(relays)])).tolist())

    table = None if problem.costs is None else tuple(costs[new].tolist())
    return Problem(network, table, moved(problem.forbidden), moved(problem.forced), problem.parts)


def _at_both_ends(network: Network, buses: Flags) -> Flags:
    return buses[network.ends[:, 0]] & buses[network.ends[:, 1]]


def _listed(levels: Iterable[float]) -> str:
    return ", ".join(f"{level:g}" for level in levels)


def _voltages(network: Network) -> Floats:
    if network.base_kv is None or not (network.base_kv > 0).any():
        raise InputError("it gives no bus voltages, so a part cannot be chosen by voltage", network.name)
    if len(unknown := network.at[~(network.base_kv[network.at] > 0)]):
        bus = network.buses[unknown[0]]
        raise InputError(f"bus {bus!r} has no voltage, so a part cannot be chosen by voltage", network.name)
    return network.base_kv


def _at_levels(network: Network, levels: list[float]) -> Flags:
    voltages = _voltages(network)
    matches = np.isclose(voltages[:, None], np.array(levels, dtype=np.float64), rtol=1e-5, atol=0)
    for level, found in zip(levels, matches.T, strict=True):
        if not found.any():
            known = _listed(np.unique(voltages[voltages > 0])[::-1][:30])
            raise InputError(f"no bus is at {level:g} kV; there are {known}", network.name)
    return np.asarray(matches.any(axis=1))


def _in_areas(network: Network, names: list[str]) -> Flags:
    if network.areas is None:
        raise InputError("it gives no areas, so a part cannot be chosen by area", network.name)
    known = list(dict.fromkeys(network.areas))
    for name in names:
        if name not in known:
            hint = f"; there are {', '.join(known)}" if len(known) <= 20 else suggestion(name, known)
            raise InputError(f"there is no area {name!r}{hint}", network.name)
    return np.array([area in names for area in network.areas], dtype=np.bool_)
