"""Electrical data of a network, for fault studies. Breakpoint methods never read it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from breakset.models.base.arrays import Floats
from breakset.models.base.display import brief


@dataclass(frozen=True)
class Source:
    """A generator or an infeed from outside.

    Impedances are per unit on `base_mva`, and None where the file gives none. `infeed` marks a slack bus
    or an external grid. An infinite `zero_impedance` is a neutral that is not grounded. For a load flow it
    gives `power`, in MW and Mvar, or holds its bus at `voltage` with whatever Mvar that takes.
    """

    bus: int
    base_mva: float
    in_service: bool = True
    infeed: bool = False
    name: str | None = None
    impedance: complex | None = None
    zero_impedance: complex | None = None
    power: complex | None = None
    voltage: float | None = None


@dataclass(frozen=True, eq=False)
class Electrical:
    """Per-unit data on `base_mva`, an entry per branch row or per bus. An array left None was not given.

    An entry that a file leaves blank is NaN, and a study that needs it refuses it by name. A transformer is
    an ideal `ratio` and `shift` (degrees) at the from end, then the series impedance, as in MATPOWER.
    `winding` holds a vector group such as "YNd" per branch, or None for a line or an unknown connection.
    Its first winding is the one at the from end.

    `ieds` names, per branch, the IEDs of a feeder at the from and the to end, with None where an end has
    none. Without it every branch has two, named as its relays are. `locked_out` holds the rows (from
    0) that are open for a fault or for work, and so are not ties that restoration may close.

    `magnetising` has, by row, the zero-sequence magnetising impedance of a transformer, and the share of its
    Z0 that lies on the from side of that.
    """

    base_mva: float
    r: Floats
    x: Floats
    sources: tuple[Source, ...] = ()
    charging: Floats | None = None
    ratio: Floats | None = None
    shift: Floats | None = None
    r0: Floats | None = None
    x0: Floats | None = None
    winding: tuple[str | None, ...] | None = None
    length_km: Floats | None = None
    load_mw: Floats | None = None
    load_mvar: Floats | None = None
    shunt_mw: Floats | None = None
    shunt_mvar: Floats | None = None
    ieds: tuple[tuple[str | None, str | None], ...] | None = None
    locked_out: frozenset[int] = frozenset()
    rating_mva: Floats | None = None
    magnetising: Mapping[int, tuple[complex, float]] = field(default_factory=dict)

    __repr__ = brief
