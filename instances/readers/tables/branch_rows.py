"""The rows of a branch table as a network: status, voltages, impedances, and the user's own names."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from breakset.instances.readers.draft import UNKNOWN, Branch, Bus, Draft
from breakset.instances.readers.notes import OnCurrents
from breakset.instances.readers.tables.cells import as_name, folded, is_missing
from breakset.instances.readers.tables.quantities import UnknownUnit, measure, per_unit, rating_mva
from breakset.instances.readers.tables.tables import Row, Table
from breakset.models.network import Network, Words

BASE_MVA = 100.0

# Columns of numbers, whose headers may state a unit.
MEASURED: dict[str, list[str]] = {
    "r": ["r1", "br r", "line r", "resistance", "电阻"],
    "x": ["x1", "br x", "line x", "reactance", "电抗"],
    "b": ["br b", "charging", "charging b"],
    "r0": [],
    "x0": [],
    "r_ohm": [],
    "x_ohm": [],
    "ratio": ["tap", "tap ratio", "tr ratio", "变比"],
    "shift": ["angle", "phase shift"],
    "length_km": ["km"],
    "length": ["长度"],
    "rating": ["rate a", "ratea", "cont rating", "max flow", "s nom", "winter rating"],
    "kv": ["base kv", "voltage kv", "vn kv", "v nom", "电压 kv", "电压等级 kv"],
    "from_kv": [],
    "to_kv": [],
}
BRANCH_COLUMNS = MEASURED | {
    "status": [
        *("in service", "br status", "st", "stat", "state", "closed", "active", "branch status"),
        *("line status", "online", "enabled", "normal state", "normal status", "状态", "运行状态", "投运"),
    ],
    "name": ["branch name", "line name", "label", "名称", "线路名称", "支路名称"],
    "circuit": ["ckt", "cct", "circuit id", "ckt id", "circuit no", "circuit number", "回路"],
    "from_relay": ["relay from", "from tag", "tag from", "from relay tag", "relay at from", "relay 1"],
    "to_relay": ["relay to", "to tag", "tag to", "to relay tag", "relay at to", "relay 2"],
    "type": ["kind", "branch type", "branch device type", "类型"],
    "transformer": ["is transformer", "xfmr"],
    "winding": ["vector group"],
}
_TRANSFORMER = re.compile(r"transformer|trafo|xf|^tr?$|^tx$|变压器|主变")


def network_of(
    tables: Sequence[Table], name: str, buses: Sequence[str], ends: Sequence[tuple[int, int]]
) -> Network:
    """The network whose branches have these `ends`, and the data of the tables' rows."""
    rows = [row for table in tables for row in table.rows]
    columns = {column for table in tables for column in table.columns}
    draft = Draft(name, buses=[Bus(bus) for bus in buses])
    draft.knows_transformers = bool(columns & {"type", "transformer", "ratio", "winding", "from_kv", "to_kv"})
    if columns & {"kv", "from_kv", "to_kv"}:
        for row, pair in zip(rows, ends, strict=True):
            _set_voltages(row, [draft.buses[bus] for bus in pair])
    refusal = None
    for row, pair in zip(rows, ends, strict=True):
        kv = [draft.buses[bus].kv for bus in pair]
        stepping = _is_transformer(row) or (all(kv) and kv[0] != kv[1])
        branch = Branch(pair, in_service(row), _word(row, "name") or _word(row, "id"), stepping)
        try:
            branch = _with_numbers(branch, row, kv[1]) if columns & MEASURED.keys() else branch
        except UnknownUnit as error:
            refusal = error.cause
        draft.branches.append(branch)
    blank = sum("status" in row.cells and not row.text("status") for row in rows)
    draft.tally["branch", "with no status taken as in service"] += blank
    if refusal:
        draft.no_electrical = refusal
    elif any("x" in table.columns for table in tables) or any(bus.kv for bus in draft.buses):
        if columns & {"x", "x_ohm"}:
            draft.base_mva = BASE_MVA
            draft.notes.append(OnCurrents(_base_note(tables)))
    elif "x_ohm" in columns:
        draft.no_electrical = "its impedances are in ohms, and it has no column 'kv'"
    if ignored := [*dict.fromkeys(header for table in tables for header in table.ignored)]:
        draft.notes.append(f"columns not read: {', '.join(ignored)}")
    return _with_words(draft.network(), rows)


def _base_note(tables: Sequence[Table]) -> str:
    stated = sorted({table.base_mva for table in tables if table.base_mva} - {BASE_MVA})
    turned = "".join(f", turned from the {base:g} MVA that the title states" for base in stated)
    return f"impedances are per unit on {BASE_MVA:g} MVA{turned}; a branch table names no sources"


def _word(row: Row, column: str) -> str:
    return str(as_name(row.text(column)))


def _with_words(network: Network, rows: Sequence[Row]) -> Network:
    def given(row: Row, column: str) -> str | None:
        return None if is_missing(word := _word(row, column)) else word

    words = tuple(
        Words(
            given(row, "name") or given(row, "id"),
            given(row, "circuit"),
            (given(row, "from_relay"), given(row, "to_relay")),
        )
        for row in rows
    )
    uses = Counter(tag for each in words for tag in each.tags if tag)
    for row, each in zip(reversed(rows), reversed(words), strict=True):
        if twice := [tag for tag in each.tags if tag and uses[tag] > 1]:
            raise row.error(f"two relays have the tag {twice[0]!r}; give each its own")
    return replace(network, words=words) if any(each != Words() for each in words) else network


def _set_voltages(row: Row, ends: list[Bus]) -> None:
    # A transformer has two voltages, so a single figure says nothing sure of its buses.
    both = None if _is_transformer(row) else measure(row, "kv", "kv")
    for bus, column in zip(ends, ("from_kv", "to_kv"), strict=True):
        if kv := measure(row, column, "kv") or both:
            if bus.kv not in (0, kv):
                cause = f"bus {bus.name!r} is at {kv:g} kV here and at {bus.kv:g} kV above"
                raise row.error(f"{cause}; give a transformer from_kv and to_kv, or its type")
            bus.kv = kv


def in_service(row: Row) -> bool:
    """A column of outages says yes or no, unless it too has words such as `open` and `N/C`."""
    worded = re.match(r"open|close|no[rm]|nc$", folded(row.text("out"))) or "/" in row.text("out")
    return (
        row.flag("status") is not False and (row.flag("out") if worded else not row.flag("out")) is not False
    )


def _is_transformer(row: Row) -> bool:
    if (marked := row.flag("transformer")) is not None:
        return marked
    if row.text("type"):
        return _TRANSFORMER.search(folded(row.text("type"))) is not None
    nominal = 100 if "ratio" in row.table.units and row.table.units["ratio"].scale == 0.01 else 1
    return bool(row.number("ratio") not in (None, 0, nominal) or row.number("shift") or row.text("winding"))


def _with_numbers(branch: Branch, row: Row, kv: float) -> Branch:
    length = measure(row, "length_km", "km") or measure(row, "length", "km")
    length_km = math.nan if length is None else length

    def impedance(real: str, imaginary: str) -> complex:
        r, x = (per_unit(row, column, BASE_MVA, kv, length_km) for column in (real, imaginary))
        only_reactances = real not in row.cells and f"{real}_ohm" not in row.cells
        return UNKNOWN if x is None else complex(0 if only_reactances else math.nan if r is None else r, x)

    return replace(
        branch,
        z=impedance("r", "x"),
        z0=impedance("r0", "x0"),
        charging=per_unit(row, "b", BASE_MVA, kv, length_km, admittance=True) or 0.0,
        ratio=measure(row, "ratio", "pu") or 1.0,
        shift=measure(row, "shift", "degree") or 0.0,
        winding=row.text("winding") or None,
        length_km=length_km,
        rating_mva=_rating(row, kv),
    )


def _rating(row: Row, kv: float) -> float:
    """A rating is seldom needed, so one that cannot be read is unknown, and what needs it says so."""
    try:
        return rating_mva(row, "rating", kv) or math.nan
    except ValueError:
        return math.nan
