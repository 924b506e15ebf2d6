"""Settings, or the reason why there are none; and the score of someone's settings."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import Any, Literal

from breakset.models.base.arrays import Floats
from breakset.models.base.csv_tables import write_table
from breakset.models.base.display import brief, frame
from breakset.models.relay import Relay, relay_table
from breakset.settings.case import Case, LeftOut
from breakset.settings.checking import Verdict

FORMAT, FORMAT_VERSION = "breakset-settings", 1


@dataclass(frozen=True, slots=True)
class RelaySetting:
    """One of `pickup_a` and `pickup_pu` is None.

    `seconds` is the longest time for a fault that the relay clears.
    """

    relay: Relay
    curve: str
    ct_ratio: float
    plug: float
    pickup_a: float | None
    pickup_pu: float | None
    dial: float
    seconds: float | None


@dataclass(frozen=True, slots=True)
class PairMargin:
    """The `margin` by which the backup is slower.

    A time or a margin is None where a relay does not pick up.
    """

    backup: Relay
    primary: Relay
    fault: str
    backup_current: float
    primary_current: float
    backup_seconds: float | None = None
    primary_seconds: float | None = None
    margin: float | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Settings:
    """Settings that have passed the check, and a true bound on `total_seconds`.

    `status` is `optimal` if they are within a millionth of the bound, else `feasible`; `infeasible` if there
    are none, and `unknown` if time ran out first. Then `reason` says why, `conflict` has pairs that alone
    leave no settings, and `margin_possible` is a margin that can be met. For settings that were given to be
    checked, the status is `valid` or `invalid`, with the `violated` pairs and the `broken_limits`.
    """

    instance: str
    status: Literal["optimal", "feasible", "infeasible", "unknown", "valid", "invalid"]
    lower_bound: float | None
    method: str
    seconds: float
    reason: str | None = None
    conflict: tuple[PairMargin, ...] = ()
    margin_possible: float | None = None
    case: Case = field(repr=False)
    values: tuple[Floats, Floats] | None = field(default=None, repr=False)
    verdict: Verdict | None = field(default=None, repr=False)

    def __repr__(self) -> str:
        return f"{brief(self)[:-1]}, total_seconds={self.total_seconds})"

    @property
    def total_seconds(self) -> float | None:
        """The sum of the primary times; None without settings, or if a relay does not pick up."""
        return None if self.verdict is None else _finite(self.verdict.total)

    @property
    def gap(self) -> float | None:
        """(total − bound) / bound. Settings that break a margin can lie below the bound."""
        return self.total_seconds / self.lower_bound - 1 if self.total_seconds and self.lower_bound else None

    @cached_property
    def relays(self) -> tuple[RelaySetting, ...]:
        """The setting of each relay."""
        if self.values is None or self.verdict is None:
            return ()
        longest: dict[int, float] = {}
        for relay, time in zip(self.case.cleared_by.tolist(), self.verdict.cleared.tolist(), strict=True):
            longest[relay] = max(time, longest.get(relay, 0))
        rows = []
        for k, (device, plug, dial) in enumerate(
            zip(self.case.devices, *(each.tolist() for each in self.values), strict=True)
        ):
            amperes, pu = (
                (None, plug * device.ct_ratio) if device.per_unit else (plug * device.ct_ratio, None)
            )
            time = _finite(longest.get(k, math.inf))
            rows.append(
                RelaySetting(device.relay, device.curve, device.ct_ratio, plug, amperes, pu, dial, time)
            )
        return tuple(rows)

    @cached_property
    def pairs(self) -> tuple[PairMargin, ...]:
        """The margin of each pair, for each fault."""
        return (
            ()
            if self.verdict is None
            else pair_margins(self.case, list(range(len(self.case.pairs))), self.verdict)
        )

    @property
    def violated(self) -> tuple[PairMargin, ...]:
        """The pairs whose margin is not met."""
        return (
            ()
            if self.verdict is None
            else pair_margins(self.case, self.verdict.violated.tolist(), self.verdict)
        )

    @property
    def broken_limits(self) -> tuple[str, ...]:
        """A sentence on each setting or time that is outside its limits."""
        return () if self.verdict is None else self.verdict.faults

    @property
    def left_out(self) -> tuple[LeftOut, ...]:
        """The relays and pairs that cannot be coordinated, each with its reason."""
        return tuple(self.case.left_out)

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the case rests on."""
        return (f"The margin is {self.case.margin:g} s.", *self.case.assumptions)

    def _sheet(self) -> tuple[tuple[str, ...], list[tuple[object, ...]]]:
        unset = [
            each for each in self.left_out if each.backup is None and each.fault == self.case.pairs.faults[0]
        ]
        header, names = relay_table([*(row.relay for row in self.relays), *(each.primary for each in unset)])
        columns = RelaySetting.__slots__[1:]
        cells = [(*(getattr(row, key) for key in columns), None) for row in self.relays]
        cells += [(*[None] * len(columns), f"not set: {each.reason}") for each in unset]
        return (*header, *columns, "note"), [(*name, *row) for name, row in zip(names, cells, strict=True)]

    def write_sheet(self, path: str | PathLike[str]) -> None:
        """Write a CSV file with a row for each relay.

        `--check`, `--relays` and `disturbance --pickups` read it.
        """
        write_table(path, *self._sheet())

    def to_frame(self) -> Any:
        """The same rows as a pandas DataFrame."""
        return frame(*self._sheet())

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        names = "instance status total_seconds lower_bound gap method seconds reason margin_possible"
        published = self.case.published
        return {
            "format": FORMAT,
            "version": FORMAT_VERSION,
            **{name: getattr(self, name) for name in names.split()},
            "required_margin": self.case.margin,
            "published": published and {"total_seconds": published[0], "source": published[1]},
            "relays": [_fields(row) | row.relay.to_dict() for row in self.relays],
            **{
                name: list(map(_fields, getattr(self, name)))
                for name in ("pairs", "violated", "conflict", "left_out")
            },
            "broken_limits": list(self.broken_limits),
            "assumptions": list(self.assumptions),
        }


def pair_margins(case: Case, rows: list[int], verdict: Verdict | None = None) -> tuple[PairMargin, ...]:
    """These rows of the pairs; without a verdict, with no times."""
    pairs, found = case.pairs, []
    times = (
        []
        if verdict is None
        else zip(*verdict.pair_times[rows].T.tolist(), verdict.margins[rows].tolist(), strict=True)
    )
    timed = iter(times)
    for (backup, primary), fault, currents in zip(
        *(each[rows].tolist() for each in (pairs.relays, pairs.fault, pairs.currents)), strict=True
    ):
        relays = case.devices[backup].relay, case.devices[primary].relay
        found.append(
            PairMargin(*relays, pairs.faults[fault], currents[0], currents[1], *map(_finite, next(timed, ())))
        )
    return tuple(found)


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _fields(row: Any) -> dict[str, Any]:
    values = ((name, getattr(row, name)) for name in row.__slots__)
    return {name: value.relay if isinstance(value, Relay) else value for name, value in values}
