"""Judging settings from the curve's formula alone. It shares nothing with the solvers."""

from dataclasses import dataclass

import numpy as np

from breakset.models.base.arrays import Floats, Ints
from breakset.settings.case import Case


@dataclass(frozen=True, eq=False)
class Verdict:
    """The times of the cleared faults, and of each pair's backup and primary.

    A relay that does not pick up takes for ever.
    `violated` are rows of pairs, and `faults` sentences on limits that are broken.
    """

    cleared: Floats
    pair_times: Floats
    margins: Floats
    violated: Ints
    faults: tuple[str, ...]

    @property
    def total(self) -> float:
        """The objective."""
        return float(self.cleared.sum())

    @property
    def valid(self) -> bool:
        """Whether every margin and limit holds."""
        return not len(self.violated) and not self.faults


def operating_times(case: Case, plugs: Floats, dials: Floats, relays: Ints, currents: Floats) -> Floats:
    """The seconds that each of `relays` takes at its current."""
    scale, power, least = np.moveaxis(case.constants[relays], -1, 0)
    multiple = currents / (plugs * case.ct_ratios)[relays]
    with np.errstate(divide="ignore"):
        return np.where(
            multiple > 1, dials[relays] * (scale / np.expm1(power * np.log(multiple)) + least), np.inf
        )


def judge(case: Case, plugs: Floats, dials: Floats, tolerance: float = 1e-9, limits: bool = True) -> Verdict:
    """A margin or time may fall short by `tolerance` seconds, and a setting miss its limits by that share."""
    cleared = operating_times(case, plugs, dials, case.cleared_by, case.cleared_current)
    times = operating_times(case, plugs, dials, case.pairs.relays, case.pairs.currents)
    with np.errstate(invalid="ignore"):
        margins = times[:, 0] - times[:, 1]
    violated = np.flatnonzero(~(np.isfinite(margins) & (margins >= case.margin - tolerance)))
    least, most = case.primary_time
    faults = []
    for k in np.flatnonzero(np.isinf(cleared) | (cleared < least - tolerance) | (cleared > most + tolerance)):
        outcome = (
            "does not pick up"
            if np.isinf(cleared[k])
            else f"takes {cleared[k]:.6g} s, outside {least:g} to {most:g}"
        )
        faults.append(
            f"at {case.cleared_current[k]:g}, relay {case.devices[case.cleared_by[k]].relay} {outcome}"
        )
    for device, plug, dial in (
        zip(case.devices, plugs.tolist(), dials.tolist(), strict=True) if limits else ()
    ):
        for name, span, value in (("plug", device.plug, plug), ("dial", device.dial, dial)):
            if not span.allows(value, tolerance):
                faults.append(f"relay {device.relay} has a {name} of {value:.9g}, and may have {span}")
    return Verdict(cleared, times, margins, violated, tuple(faults))
