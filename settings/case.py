"""A coordination problem: relays with their limits, the faults that they clear, and the pairs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from breakset.models.base.arrays import Floats, Ints
from breakset.models.base.display import brief
from breakset.models.base.errors import InputError, suggestion
from breakset.models.problem import Problem
from breakset.models.relay import Relay
from breakset.settings.rules import CURVES, Span


@dataclass(frozen=True, slots=True)
class Device:
    """A relay's limits. Its pickup is the plug times `ct_ratio`, in amperes unless it is `per_unit`."""

    relay: Relay
    curve: str
    plug: Span
    dial: Span
    ct_ratio: float = 1.0
    per_unit: bool = False


@dataclass(frozen=True, eq=False)
class Pairs:
    """A row for each pair and fault: `relays` and `currents` have the backup first.

    `fault` is a place in `faults`.
    """

    relays: Ints
    currents: Floats
    fault: Ints
    faults: tuple[str, ...] = ("",)

    def __len__(self) -> int:
        return len(self.relays)

    def only(self, rows: Ints) -> "Pairs":
        """These rows."""
        return replace(self, relays=self.relays[rows], currents=self.currents[rows], fault=self.fault[rows])


@dataclass(frozen=True, slots=True)
class LeftOut:
    """A pair, or with no `backup` a relay, that cannot be coordinated for this `fault`."""

    backup: Relay | None
    primary: Relay
    fault: str
    reason: str


@dataclass(frozen=True, eq=False)
class Case:
    """Minimise the sum of the times of relays `cleared_by` at their `cleared_current`.

    Each of those times must lie within `primary_time`. `problem` is the network, if the case comes from one.
    """

    name: str
    devices: Sequence[Device]
    cleared_by: Ints
    cleared_current: Floats
    pairs: Pairs
    margin: float
    primary_time: tuple[float, float] = (0.0, math.inf)
    left_out: Sequence[LeftOut] = ()
    assumptions: tuple[str, ...] = ()
    published: tuple[float, str] | None = None
    problem: Problem | None = None

    __repr__ = brief

    @cached_property
    def constants(self) -> Floats:
        """A row (A, p, B) for each relay."""
        return np.array([CURVES[device.curve] for device in self.devices]).reshape(-1, 3)

    @cached_property
    def ct_ratios(self) -> Floats:
        """That of each relay."""
        return np.array([device.ct_ratio for device in self.devices], dtype=np.float64)

    @cached_property
    def numbers(self) -> dict[str, int]:
        """The place among `devices` of each relay, by its one name."""
        return {device.relay.relay: k for k, device in enumerate(self.devices)}

    def number(self, relay: Relay | str) -> int:
        """The place of a relay among `devices`."""
        name = str(relay) if self.problem is None else self.problem.relay(self.problem.number(relay)).relay
        if name not in self.numbers:
            cause = "is left out, as it sees too little current" if self.problem else "is not in the case"
            raise InputError(
                f"relay {name!r} {cause}{'' if self.problem else suggestion(name, self.numbers)}", self.name
            )
        return self.numbers[name]
