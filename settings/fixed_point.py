"""A case in the arrays of the fixed point, and runs of it."""

import math
import time
from dataclasses import dataclass
from functools import cache

import numpy as np

from breakset.models.base.arrays import Floats, Ints, grouped
from breakset.models.relay import Relay
from breakset.settings import fixed_point_kernels as kernels
from breakset.settings.case import Case, Device, Pairs
from breakset.settings.rules import Span

# Settings are at last found for a margin that is wider by this, so that rounding leaves it whole.
_SLACK = 30 * kernels.RESOLUTION
# A pickup stays this far under any current that its relay must see.
_BELOW = 1 - 1e-9
_UPDATES_AT_ONCE, _TURNED_AT_ONCE, _MOST_SWEEPS = 2_000_000, 500, 50


@dataclass(frozen=True, eq=False)
class State:
    """The `times` of the duties, and the pickup and dial that each has `chosen` within `ranges`.

    `outcome` is a relay that has no setting, or `SETTLED` or `UNFINISHED`.
    """

    ranges: Floats
    times: Floats
    chosen: Floats
    outcome: int

    @property
    def impossible(self) -> bool:
        """Whether some relay has no setting."""
        return self.outcome >= 0


class FixedPoint:
    """The duties of relay r are those from `first_duty[r]` on.

    `ranges` are the pickups that each relay may take.
    """

    def __init__(self, case: Case, until: float = math.inf) -> None:
        self.case, self.until, count, pairs = case, until, len(case.devices), case.pairs
        self._power = power = case.constants[:, 1]
        relays = np.concatenate((case.cleared_by, pairs.relays[:, 1]))
        currents = np.concatenate((case.cleared_current, pairs.currents[:, 1]))
        least = np.full(count, np.inf)
        np.minimum.at(least, np.append(relays, pairs.relays[:, 0]), np.append(currents, pairs.currents[:, 0]))
        spans = [(d.plug.low, d.plug.high, d.dial.low, d.dial.high, d.dial.step) for d in case.devices]
        table = np.array(spans, dtype=np.float64).reshape(-1, 5)
        pickups = table[:, :2] * case.ct_ratios[:, None]
        # A relay that is nobody's primary is set for a current that it must see, or else for any.
        idle = np.flatnonzero(np.bincount(relays, minlength=count) == 0)
        spare = np.where(np.isfinite(least[idle]), least[idle], 10 * pickups[idle, 1])
        duties, duty = np.unique(
            np.append(relays, idle) + 1j * np.append(currents, spare), return_inverse=True
        )
        self.relay_of = duties.real.astype(np.int64)
        self.first_duty = np.searchsorted(self.relay_of, np.arange(count + 1))
        self.duty_current = duties.imag ** power[self.relay_of]
        self.weight = np.bincount(duty[: len(case.cleared_by)], minlength=len(duties)).astype(np.float64)
        self.pair_duty = duty[len(case.cleared_by) : len(relays)]
        pickups[:, 1] = np.minimum(pickups[:, 1], _BELOW * least)
        self.ranges = pickups ** power[:, None] * (1 - 1e-15, 1 + 1e-15)
        self.plugs = [device.plug.choices for device in case.devices]
        owners = np.repeat(np.arange(count), [len(plugs) for plugs in self.plugs])
        plugs = np.array([plug for each in self.plugs for plug in each], dtype=np.float64)
        pair_start, by_backup = grouped(pairs.relays[:, 0], count)
        self._model = (
            np.column_stack((case.constants[:, ::2], table[:, 2:])),
            np.searchsorted(owners, np.arange(count + 1)),
            (plugs * case.ct_ratios[owners]) ** power[owners],
            self.first_duty,
            self.duty_current,
            self.weight,
            pair_start,
            (pairs.currents[:, 0] ** power[pairs.relays[:, 0]])[by_backup],
            self.pair_duty[by_backup],
        )
        self.stepped = bool(table[:, 4].any())
        start, by_primary = grouped(pairs.relays[:, 1], count)
        self._backups = start, pairs.relays[by_primary, 0]

    def run(
        self,
        ranges: Floats | None = None,
        start: State | None = None,
        *,
        together: bool = False,
        margin: float | None = None,
        order: Ints | None = None,
        dials: Floats | None = None,
    ) -> State:
        """Iterate upward from `start`, or from nothing, until time is up; or make one pass in `order`.

        The times are lower bounds, or `together` those of settings that keep the margins once they have
        settled. With `dials`, only the plugs are free.
        """
        ranges, count = self.ranges if ranges is None else ranges, len(self.case.devices)
        times = np.zeros(len(self.weight)) if start is None else start.times.copy()
        chosen = np.zeros((len(times), 2)) if start is None else start.chosen.copy()
        if len(empty := np.flatnonzero(ranges[:, 0] > ranges[:, 1])):
            return State(ranges, times, chosen, int(empty[0]))
        limits, model = self._limits(margin), self._model if dials is None else self._with_dials(dials)
        waiting, outcome = np.ones(count, dtype=np.bool_), kernels.UNFINISHED
        passes = 1 if order is not None else 20 + _UPDATES_AT_ONCE // (count + 1)
        sequence = np.arange(count) if order is None else order
        while outcome == kernels.UNFINISHED:
            outcome = kernels.iterate(
                model, self._backups, limits, ranges, times, chosen, waiting, sequence, passes, together
            )
            if order is not None or time.perf_counter() > self.until:
                break
        return State(ranges, times, chosen, outcome)

    def turned(self, state: State) -> State:
        """From valid settings, turn one dial at a time by some steps, for as long as that saves time."""
        spans, times = self._model[0][:, 2:].copy(), state.times.copy()
        model, stepped = self._with_dials(self.settings(state)[1]), np.flatnonzero(spans[:, 2])
        batches = np.array_split(stepped, 1 + len(stepped) // _TURNED_AT_ONCE)
        for _ in range(_MOST_SWEEPS):
            gaining = False
            for relays in batches:
                if time.perf_counter() < self.until:
                    gaining |= kernels.turn_dials(
                        model, self._backups, self._limits(), self.ranges, times, spans, relays
                    )
            if not gaining:
                break
        return self.run(together=True, dials=model[0][:, 2])

    def _limits(self, margin: float | None = None) -> kernels.Limits:
        least, most = map(float, self.case.primary_time)
        return float(self.case.margin if margin is None else margin), least, most

    def _with_dials(self, dials: Floats) -> kernels.Model:
        return (np.column_stack((self._model[0][:, :2], dials, dials, dials)), *self._model[1:])

    def total(self, state: State) -> float:
        """The objective at these times."""
        return float(self.weight @ state.times)

    def with_plugs(self, plugs: Floats) -> Floats:
        """The ranges that allow these plugs only."""
        pickups = (plugs * self.case.ct_ratios) ** self._power
        return np.column_stack((pickups * (1 - 1e-15), np.minimum(pickups * (1 + 1e-15), self.ranges[:, 1])))

    def finished(self, state: State) -> tuple[Floats, Floats]:
        """The settings with a hair to spare in each margin, unless that would cost a step of a dial."""
        wider = self.run(state.ranges, state, together=True, margin=self.case.margin + _SLACK)
        cheap = wider.outcome == kernels.SETTLED and self.total(wider) <= self.total(state) * (1 + 2e-7)
        return self.settings(wider if cheap else state)

    def settings(self, state: State) -> tuple[Floats, Floats]:
        """The plugs and dials of a state that was found `together`, without the rounding of the powers."""
        pickups, dials = state.chosen[self.first_duty[:-1]].T
        return self.nearest_plugs(pickups), np.clip(dials.round(13), *self._model[0][:, 2:4].T)

    def nearest_plugs(self, pickups: Floats) -> Floats:
        """The plugs that the relays have, nearest to these pickups."""
        plugs = (pickups ** (1 / self._power) / self.case.ct_ratios).tolist()
        for k, (choices, device) in enumerate(zip(self.plugs, self.case.devices, strict=True)):
            if choices:
                plugs[k] = choices[int(np.abs(np.subtract(choices, plugs[k])).argmin())]
            else:
                plugs[k] = min(max(plugs[k], device.plug.low), device.plug.high)
        return np.array(plugs)


@cache
def prepare() -> None:
    """Compile the kernels."""
    relay, none = np.zeros(1, dtype=np.int64), np.zeros((0, 2), dtype=np.int64)
    devices = [Device(Relay("1"), "iec-standard", Span(1, 1), Span(1, 1))]
    FixedPoint(Case("", devices, relay, np.full(1, 2.0), Pairs(none, np.zeros((0, 2)), relay[:0]), 0.0)).run()
