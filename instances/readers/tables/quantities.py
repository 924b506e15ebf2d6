"""The numbers of a row in the units of the network model, whatever units its header states."""

import math

from breakset.instances.readers.tables.tables import Row
from breakset.instances.readers.tables.units import Unit
from breakset.models.base.errors import InputError


class UnknownUnit(InputError):
    """A header states a unit that is not understood, or that does not suit its column."""


def measure(row: Row, column: str, kind: str) -> float | None:
    """The cell in the unit `kind`, which it has unless the header says otherwise."""
    if (number := row.number(column)) is None:
        return None
    unit = row.table.units.get(column, Unit(kind))
    if unit.kind != kind or unit.per_km:
        raise _refusal(row, column)
    return number * unit.scale


def per_unit(
    row: Row, column: str, base_mva: float, kv: float, length_km: float = math.nan, admittance: bool = False
) -> float | None:
    """An impedance or an admittance on `base_mva` and `kv`; NaN if it needs a voltage or length that is
    unknown.
    """
    if (number := row.number(column)) is None:
        return (
            per_unit(row, f"{column}_ohm", base_mva, kv, length_km) if f"{column}_ohm" in row.cells else None
        )
    unit = row.table.units.get(column) or Unit("ohm" if column.endswith("_ohm") else "pu")
    if unit.kind == "pu":
        factor = base_mva / (unit.base_mva or row.table.base_mva or base_mva)
    elif unit.kind == ("siemens" if admittance else "ohm"):
        factor = base_mva / kv / kv if kv > 0 else math.nan
    else:
        raise _refusal(row, column)
    factor = (1 / factor if factor else math.nan) if admittance else factor
    return number * unit.scale * factor * (length_km if unit.per_km else 1)


def rating_mva(row: Row, column: str, kv: float) -> float | None:
    """A rating, given as a power or as a current."""
    if column in row.table.units and row.table.units[column].kind == "ka":
        current = measure(row, column, "ka")
        return None if current is None else math.sqrt(3) * kv * current
    return measure(row, column, "mva")


def _refusal(row: Row, column: str) -> UnknownUnit:
    return UnknownUnit(
        f"the unit in the header {row.table.columns[column]!r} is not understood", row.table.path
    )
