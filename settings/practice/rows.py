"""An assessment as rows that a person can read: settings, pairs, faults not seen and gaps in the backup."""

import math
from collections.abc import Container, Iterator
from dataclasses import dataclass

import numpy as np

from breakset.models.base.arrays import Ints
from breakset.models.relay import Relay
from breakset.settings.practice.checking import WHY_UNSEEN, Assessment
from breakset.settings.practice.faults import CLOSE_IN, FAR_END
from breakset.settings.practice.limits import lowest_pickups
from breakset.settings.practice.rules import LOCATIONS

NO_PICKUP_DOES_BOTH = "no pickup is both above the load and sensitive enough"
UNDER_LOAD, OVERREACH = "the pickup is too low for the load", "the high-set stage reaches beyond the line"
NO_BACKUP, WITH_NO_OUTAGE, DURING_OUTAGES = "for any fault", "for some faults", "during some outages"


@dataclass(frozen=True, slots=True)
class StagedSetting:
    """The settings of a relay. A current is in amperes or, where the voltage is not known, per unit.

    The close-in and far-end times are those at the highest level with no outage. `seconds` is the longest for
    any fault on its line that it sees, which is `slowest_fault`. `least_fault` is the least forward current
    of such a fault, seen or not, and `sensitivity` is that over the pickup. What does not exist is None.
    """

    relay: Relay
    curve: str
    ct_ratio: float
    plug: float | None
    pickup_a: float | None
    pickup_pu: float | None
    dial: float | None
    high_set_a: float | None
    high_set_pu: float | None
    high_set_time: float | None
    close_in_seconds: float | None
    far_end_seconds: float | None
    seconds: float | None
    slowest_fault: str | None
    least_fault: float | None
    sensitivity: float | None
    note: str | None


@dataclass(frozen=True, slots=True)
class GradedPair:
    """A pair at the `fault` where its `margin` is least. `intact_margin` is the least with no outage.

    `result` is `holds`, `given up`, `waived` by the user, or in a check `violated`; `cause` explains a miss.
    """

    backup: Relay
    primary: Relay
    result: str
    margin: float
    intact_margin: float | None
    fault: str
    backup_current: float
    primary_current: float
    backup_seconds: float
    primary_seconds: float
    cause: str | None


@dataclass(frozen=True, slots=True)
class UnseenFault:
    """A fault on a relay's own line for which it does not pick up, with the least `current` in those states.

    It is missed during each of the `outages`. With none, it is missed with no outage, and so perhaps during
    any.
    """

    relay: Relay
    location: str
    level: str
    reason: str
    current: float
    outages: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class BackupGap:
    """A relay that no other backs up: `when`, and at which `locations` on its line."""

    relay: Relay
    when: str
    locations: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class UngradedPair:
    """A pair whose backup picks up for a fault that is too weak for the primary, at these `locations`."""

    backup: Relay
    primary: Relay
    locations: tuple[str, ...]


def setting_rows(found: Assessment) -> Iterator[StagedSetting]:
    """One for each relay."""
    faults, values, relays, rules = found.faults, found.values, found.relays, found.relays.rules
    slowest, weakest = found.speeds.by_group(faults.relay), found.currents.by_group(faults.relay)
    lowest, beyond = lowest_pickups(relays), found.extremes.most_beyond
    first_times = np.full((len(relays.devices), len(LOCATIONS)), -np.inf)
    seen = found.first_times < np.inf
    np.maximum.at(first_times, (faults.relay[seen], faults.location[seen]), found.first_times[seen])
    for k, device in enumerate(relays.devices):
        pickup, high_set, ratio = (
            _finite(values.pickups[k]),
            _finite(values.high_sets[k]),
            float(values.ct_ratios[k]),
        )
        least = float(found.currents.values[weakest[k]]) if k in weakest else None
        notes = {
            "not set": pickup is None,
            "no fault on its line draws a forward current": least is None,
            NO_PICKUP_DOES_BOTH: least is not None and least < rules.sensitivity * lowest[k],
            UNDER_LOAD: values.pickups[k] < rules.overload * relays.loads[k] * (1 - 1e-9),
            OVERREACH: values.high_sets[k] < beyond[k],
        }
        yield StagedSetting(
            device.relay,
            values.curves[k],
            ratio,
            pickup and float(f"{pickup / ratio:.12g}"),
            None if device.per_unit else pickup,
            pickup if device.per_unit else None,
            pickup and float(values.dials[k]),
            None if device.per_unit else high_set,
            high_set if device.per_unit else None,
            high_set and float(values.high_set_times[k]),
            _finite(first_times[k, CLOSE_IN]),
            _finite(first_times[k, FAR_END]),
            -float(found.speeds.values[slowest[k]]) if k in slowest else None,
            _slowest_fault(found, slowest[k]) if k in slowest else None,
            least,
            least / pickup if least and pickup else None,
            "; ".join(note for note, applies in notes.items() if applies) or None,
        )


def _slowest_fault(found: Assessment, own: int) -> str:
    multiple = found.speeds.details[0, own] / found.values.pickups[found.faults.relay[own]]
    return f"{found.faults.describe(own, found.speeds.scenarios[own])}, at {multiple:.3f} times the pickup"


def pair_rows(found: Assessment, missed: dict[int, str]) -> Iterator[GradedPair]:
    """One for each pair whose relays ever both pick up. `missed` has the result of those that do not hold."""
    faults, values, devices = found.faults, found.values, found.relays.devices
    intact = np.full(len(faults.pairs), np.inf)
    np.minimum.at(intact, faults.pair, found.intact_margins)
    for pair, point in found.tightest.items():
        (backup, primary), details = faults.pairs[pair].tolist(), found.margins.details[:, point].tolist()
        multiple, cause = details[1] / values.pickups[primary], None
        if pair in missed and details[0] > values.high_sets[backup]:
            cause = "the high-set stage of the backup reaches the fault"
        elif pair in missed and multiple < found.relays.rules.sensitivity:
            cause = f"the primary sees only {multiple:.2f} times its pickup"
        elif missed.get(pair) == "given up":
            cause = "it needs a slower backup than the limits and the other pairs allow"
        yield GradedPair(
            devices[backup].relay,
            devices[primary].relay,
            missed.get(pair, "holds"),
            float(found.margins.values[point]),
            _finite(intact[pair]),
            faults.describe(faults.own_fault[point], found.margins.scenarios[point]),
            details[0],
            details[1],
            details[2],
            details[3],
            cause,
        )


def unseen_rows(found: Assessment) -> Iterator[UnseenFault]:
    """The gravest reasons come first."""
    faults = found.faults
    groups: dict[tuple[int, bool, int, str], list[tuple[float, str | None]]] = {}
    for scenario, columns in enumerate(found.unseen):
        level, outage = faults.scenario_names(scenario)
        for own, reason, current in zip(*(column.tolist() for column in columns), strict=True):
            groups.setdefault((-reason, outage is not None, own, level), []).append((current, outage))
    for (reason, _, own, level), cases in sorted(groups.items()):
        yield UnseenFault(
            found.relays.devices[faults.relay[own]].relay,
            faults.location_name(own),
            level,
            WHY_UNSEEN[-reason],
            min(abs(current) for current, _ in cases),
            tuple(outage for _, outage in cases if outage is not None),
        )


def backup_gaps(found: Assessment) -> Iterator[BackupGap]:
    """One for each relay that lacks a backup, the widest gaps first."""
    faults, listed = found.faults, set[int]()
    never = ~np.isin(faults.relay, faults.relay[found.backed_up]) & found.unbacked.any(axis=0)
    for when, marked in zip(
        (NO_BACKUP, WITH_NO_OUTAGE, DURING_OUTAGES), (never, *found.unbacked), strict=True
    ):
        for relay, locations in _locations(faults.relay[marked], faults.location[marked], listed).items():
            listed.add(relay)
            yield BackupGap(found.relays.devices[relay].relay, when, locations)


def ungraded_pairs(found: Assessment) -> Iterator[UngradedPair]:
    """One for each such pair."""
    faults, devices = found.faults, found.relays.devices
    locations = faults.location[faults.own_fault[found.ungraded]]
    for pair, names in _locations(faults.pair[found.ungraded], locations).items():
        backup, primary = faults.pairs[pair].tolist()
        yield UngradedPair(devices[backup].relay, devices[primary].relay, names)


def _locations(owners: Ints, locations: Ints, without: Container[int] = ()) -> dict[int, tuple[str, ...]]:
    names: dict[int, tuple[str, ...]] = {}
    for owner, location in sorted(set(zip(owners.tolist(), locations.tolist(), strict=True))):
        if owner not in without:
            names[owner] = (*names.get(owner, ()), LOCATIONS[location])
    return names


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
