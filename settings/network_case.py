"""A case from a network: its pairs, the currents of the fault engine, and limits for the pickups."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from breakset.instances.readers.text import FilePath
from breakset.models.base.arrays import Flags, Floats, Ints
from breakset.models.base.errors import Declined, InputError
from breakset.models.branch_names import BranchNames
from breakset.models.network import Network
from breakset.models.parts import relay_places
from breakset.models.problem import Problem
from breakset.settings.case import Case, Device, LeftOut, Pairs
from breakset.settings.loading import least_pickups
from breakset.settings.relay_table import read_overrides
from breakset.settings.rules import SettingRules, Span, curve_named
from breakset.shortcircuit.admittance import counted
from breakset.shortcircuit.relay_currents import relay_currents
from breakset.shortcircuit.results import base_currents
from breakset.shortcircuit.study import FaultStudy

MARGIN, CURVE, DIAL = 0.3, "iec-standard", (0.05, 15.0)
_NO_LIMIT = 1e8


@dataclass(frozen=True, eq=False)
class _Faults:
    """One kind of fault on every relay's branch: the relay's `own` current, and by pair its `backups`'.

    `far` is each relay's current for a fault at its far bus. All are negative if reverse, and not numbers if
    a branch is out. Faults that are `counted` make the objective.
    """

    name: str
    own: Floats
    backups: Floats
    far: Floats
    counted: bool


def network_case(problem: Problem, study: FaultStudy, rules: SettingRules, relays: FilePath | None) -> Case:
    """`problem` is the whole network of `study`."""
    network = problem.network
    assert network is not None
    if rules.plug is not None:
        raise InputError(
            "on a network, give the plugs of each relay in a table, with its CT ratio (--relays)"
        )
    notes = study.levels().assumptions
    base = 1000 * base_currents(network)[network.at]
    unit, arcs = np.where(base > 0, base, 1.0), network.digraph.arcs
    floor, basis = least_pickups(study, relay_places(network) // 2, rules)
    devices = _devices(problem, rules, floor * unit, base == 0, relays)
    lowest = np.array([device.plug.low * device.ct_ratio for device in devices]) * rules.sensitivity
    states = list(_fault_states(network, study, rules))
    own = np.array([state.own for state in states]) * unit
    backing = np.array([state.backups for state in states]) * unit[arcs[:, 0]]
    sees = own >= lowest
    working = sees[0]
    if not working.any():
        raise Declined(f"no relay of {network.name} sees a fault current above its least pickup")
    sees &= working
    holds = sees[:, arcs[:, 1]] & (backing >= lowest[arcs[:, 0]]) & working[arcs[:, 0]]

    state, pair = np.nonzero(holds)
    currents = np.column_stack((backing[state, pair], own[state, arcs[pair, 1]]))
    far = states[0].far * unit
    least = np.minimum(np.where(far >= lowest, far, np.inf), np.where(sees, own, np.inf).min(axis=0))
    np.minimum.at(least, arcs[pair, 0], currents[:, 0])
    number = np.cumsum(working) - 1
    kinds, cleared = np.nonzero(sees & np.array([[each.counted] for each in states]))
    kept = [
        _capped(devices[k], float(least[k]) / rules.sensitivity) for k in np.flatnonzero(working).tolist()
    ]
    margin = MARGIN if rules.margin is None else rules.margin
    said = (
        f"Faults are bolted and three-phase: {', '.join(each.name for each in states)}. "
        "The total counts each relay's time for its "
        f"{' and '.join(each.name for each in states if each.counted)} fault.",
        f"Unless a table says otherwise, curves are {curve_named(rules.curve or CURVE)}, dials run from "
        f"{Span.ranging(rules.dial or DIAL)}, and pickups are continuous.",
        *basis,
        f"A pickup is at most the least current that its relay must see, over {rules.sensitivity:g}.",
        *[f"Currents are per unit for {counted(int((base == 0).sum()), 'relay')} with no base voltage."]
        * (not base.all()),
    )
    return Case(
        network.name,
        kept,
        number[cleared],
        own[kinds, cleared],
        Pairs(number[arcs[pair]], currents, state, tuple(each.name for each in states)),
        margin,
        left_out=list(_left_out(devices, states, arcs, sees, holds)),
        assumptions=(*said, *notes),
        problem=problem,
    )


def _currents(study: FaultStudy, places: Ints, buses: Ints, close_in: bool = False) -> Floats:
    currents = relay_currents(study, places // 2, places % 2, buses, close_in)
    return np.where(study.circuit.live[places // 2], currents, np.nan)


def _fault_states(network: Network, whole: FaultStudy, rules: SettingRules) -> Iterator[_Faults]:
    names, places, (backups, primaries) = BranchNames(network), relay_places(network), network.digraph.arcs.T
    rows = dict.fromkeys(map(names.row, rules.outages))
    if idle := [row for row in rows if not whole.circuit.live[row]]:
        raise InputError(f"branch {idle[0] + 1} is open already", network.name)
    for row in (None, *rows):
        study, ending = (
            (whole, "") if row is None else (whole.switched([row + 1]), f" with {names.names[row]} out")
        )
        far = _currents(study, places, network.toward)
        yield _Faults(
            f"close-in{ending}", _currents(study, places, network.at, True), far[backups], far, row is None
        )
        if rules.far_end:
            beyond = _currents(study, places[backups], network.toward[primaries])
            yield _Faults(f"far-end{ending}", far, beyond, far, row is None)


def _devices(
    problem: Problem, rules: SettingRules, floor: Floats, per_unit: Flags, table: FilePath | None
) -> list[Device]:
    curve, dial = curve_named(rules.curve or CURVE), Span.ranging(rules.dial or DIAL)
    relays = problem.relays(range(problem.size))
    devices = [
        Device(relay, curve, Span(low, max(low, _NO_LIMIT)), dial, 1.0, flag)
        for relay, low, flag in zip(relays, floor.tolist(), per_unit.tolist(), strict=True)
    ]
    if table is not None:
        for name, changes in read_overrides(table, lambda name: relays[problem.number(name)].relay).items():
            devices[problem.number(name)] = changes.applied(devices[problem.number(name)])
    return devices


def _capped(device: Device, pickup: float) -> Device:
    plug = Span(
        device.plug.low,
        max(device.plug.low, min(device.plug.high, pickup / device.ct_ratio)),
        device.plug.step,
    )
    return Device(device.relay, device.curve, plug, device.dial, device.ct_ratio, device.per_unit)


def _left_out(
    devices: list[Device], states: list[_Faults], arcs: Ints, sees: Flags, holds: Flags
) -> Iterator[LeftOut]:
    def why(current: float) -> str:
        return "reverse current" if current < 0 else "too little current" if current else "no current"

    for state, seen, held in zip(states, sees, holds, strict=True):
        own, backing, present = state.own.tolist(), state.backups.tolist(), ~np.isnan(state.own)
        for relay in np.flatnonzero(~seen & present).tolist():
            yield LeftOut(None, devices[relay].relay, state.name, f"the relay sees {why(own[relay])}")
        rows = np.flatnonzero(~held & present[arcs].all(axis=1))
        for row, (backup, primary), sound in zip(
            rows.tolist(), arcs[rows].tolist(), seen[arcs[rows, 1]].tolist(), strict=True
        ):
            reason = (
                f"the backup sees {why(backing[row])}" if sound else f"the primary sees {why(own[primary])}"
            )
            yield LeftOut(devices[backup].relay, devices[primary].relay, state.name, reason)
