"""What a fault study assumes where the network's data is silent."""

import math
from dataclasses import dataclass

from breakset.models.base.errors import InputError
from breakset.shortcircuit.windings import Winding


@dataclass(frozen=True)
class FaultAssumptions:
    """None of these replaces data that the network has.

    `source_reactance` is per unit on a source's own base. `loads`, `shunts` and `charging` bring those into
    the positive and negative sequence. Ground faults need the last three, or the data they stand for:
    `line_zero_ratio` is Z0/Z1 of lines, `source_zero_ratio` is Z0/Z1 of sources (`inf`: not grounded), and
    `winding` is the connection of transformers, such as "YNyn".
    """

    source_reactance: float = 0.2
    loads: bool = False
    shunts: bool = False
    charging: bool = False
    line_zero_ratio: float | None = None
    source_zero_ratio: float | None = None
    winding: str | None = None

    def __post_init__(self) -> None:
        if not 0 < self.source_reactance < math.inf:
            raise InputError(f"the source reactance must be above 0, not {self.source_reactance}")
        if self.line_zero_ratio is not None and not 0 < self.line_zero_ratio < math.inf:
            raise InputError(f"Z0/Z1 of lines must be above 0, not {self.line_zero_ratio}")
        if self.source_zero_ratio is not None and not self.source_zero_ratio > 0:
            raise InputError(f"Z0/Z1 of sources must be above 0, not {self.source_zero_ratio}")
        if self.winding is not None:
            Winding.parse(self.winding)
