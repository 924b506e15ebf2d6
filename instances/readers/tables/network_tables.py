"""Branch tables, which give a network, and backup/primary pair tables, which give a digraph."""

import math
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from breakset.instances.readers.draft import Branch, Bus, Draft
from breakset.instances.readers.tables.cells import as_name, folded
from breakset.instances.readers.tables.tables import Row, Table, read_table
from breakset.instances.readers.text import FilePath
from breakset.models.base.errors import InputError
from breakset.models.digraph import Digraph
from breakset.models.network import Network

BASE_MVA = 100.0


def _end(*words: str) -> list[str]:
    kinds = ("bus", "node", "bus number", "bus no", "bus id", "number", "num", "end")
    return [f"{word} {kind}" for word in words for kind in kinds] + [f"bus {word}" for word in words]


def _per_unit(*words: str) -> list[str]:
    return [word + unit for word in words for unit in ("", " pu", " per unit")]


BRANCH_COLUMNS: dict[str, list[str]] = {
    "status": [
        *("in service", "br status", "st", "stat", "state", "closed", "active", "branch status"),
        *("line status", "online", "enabled", "状态", "运行状态", "投运"),
    ],
    "name": ["branch name", "line name", "label", "名称", "线路名称", "支路名称"],
    "type": ["kind", "branch type", "branch device type", "类型"],
    "transformer": ["is transformer", "xfmr"],
    "r": _per_unit("r", "r1", "br r", "line r", "resistance", "电阻"),
    "x": _per_unit("x", "x1", "br x", "line x", "reactance", "电抗"),
    "b": _per_unit("b", "br b", "charging", "charging b"),
    "r0": _per_unit("r0"),
    "x0": _per_unit("x0"),
    "r_ohm": ["r ohms", "r Ω", "resistance ohm", "电阻 Ω"],
    "x_ohm": ["x ohms", "x Ω", "reactance ohm", "电抗 Ω"],
    "ratio": ["tap", "tap ratio", "变比"],
    "shift": ["angle", "phase shift", "shift degree"],
    "winding": ["vector group"],
    "length_km": ["km", "长度 km"],
    "kv": ["base kv", "voltage kv", "vn kv", "电压 kv", "电压等级 kv"],
    "from_kv": [],
    "to_kv": [],
}
_COLUMNS = BRANCH_COLUMNS | {
    "from": [
        *_end("from", "f", "start", "sending"),
        *(
            "bus1",
            "node1",
            "bus a",
            "bus i",
            "von",
            "起点",
            "首端",
            "始端",
            "起始母线",
            "首端母线",
            "首端节点",
            "起始节点",
        ),
    ],
    "to": [
        *_end("to", "t", "end", "receiving"),
        *(
            "bus2",
            "node2",
            "bus b",
            "bus j",
            "nach",
            "终点",
            "末端",
            "终止母线",
            "末端母线",
            "末端节点",
            "终止节点",
        ),
    ],
    # These name the ends only in a table that has no better columns for them.
    "source": ["start"],
    "target": ["end"],
    "from_name": ["from bus name", "from station", "from substation"],
    "to_name": ["to bus name", "to station", "to substation"],
    "id": ["branch", "line", "branch id", "line id", "线路", "支路"],
    "out": ["out of service", "open", "is open", "outage", "停运"],
    "backup": ["backup relay", "backup protection", "后备", "后备保护"],
    "primary": ["primary relay", "primary protection", "main", "main relay", "主保护"],
}
_SHAPES = [("from", "to"), ("backup", "primary"), ("from_name", "to_name"), ("source", "target")]
_NUMBER = re.compile(r"0*(\d+?|\d{1,3}(?:,\d{3})+)(?:\.0+)?")
_TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "合计", "总计")
_TRANSFORMER = re.compile(r"transformer|trafo|xf|^tr?$|^tx$|变压器|主变")


def read_network_table(path: FilePath) -> Network | Digraph:
    """Read a CSV or xlsx table; its header says whether it lists branches or backup pairs."""
    table = read_table(path, _COLUMNS, _SHAPES[0], _SHAPES[1:])
    shapes = [shape for shape in _SHAPES if table.columns.keys() >= set(shape)]
    pairs = ("backup", "primary") in shapes
    if pairs and len(shapes) > 1:
        raise InputError("has columns both for branches and for backup pairs; remove one kind", path)
    if not table.rows:
        raise InputError("has a header but no rows", path)
    _refuse_total(table, shapes[0])
    if pairs:
        return _digraph_of(table, Path(path).stem)
    names = _Names("bus")
    first, second = shapes[0]
    ends = [(names.position(row, first), names.position(row, second)) for row in table.rows]
    # In order of their numbers, as a case file would list them; some methods break ties by that order.
    buses = list(names.positions)
    if all(re.fullmatch(r"[0-9]{1,18}", bus) for bus in buses):
        ordered = sorted(buses, key=int)
        place = {bus: k for k, bus in enumerate(ordered)}
        buses, ends = ordered, [(place[buses[u]], place[buses[v]]) for u, v in ends]
    return network_of(table, Path(path).stem, buses, ends)


def _refuse_total(table: Table, ends: tuple[str, str]) -> None:
    """A row of sums must not pass for a branch, though a bus may well be called Total."""
    last = table.rows[-1]
    for label in (text for text in last.cells.values() if folded(text) in _TOTALS):
        if not any(row.text(end) == label for row in table.rows[:-1] for end in ends):
            raise last.error(f"{label!r} seems to start a row of sums; remove that row")


class _Names:
    """Numbers names as they appear. Two spellings of one name would split a loop unseen, so they stop us."""

    def __init__(self, thing: str) -> None:
        self.thing = thing
        self.positions: dict[str, int] = {}
        self.spellings: dict[str, tuple[str, int]] = {}

    def position(self, row: Row, column: str) -> int:
        name = row.name(column)
        if name not in self.positions:
            key = "".join(unicodedata.normalize("NFKC", name).casefold().split())
            if number := _NUMBER.fullmatch(key):
                key = re.sub("[.,]", "", number[1])
            other, line = self.spellings.setdefault(key, (name, row.line))
            if other != name:
                cause = f"{name!r} and {other!r} (line {line}) may or may not be the same {self.thing}"
                raise row.error(f"{cause}; spell them alike, or further apart")
            self.positions[name] = len(self.positions)
        return self.positions[name]


def _digraph_of(table: Table, name: str) -> Digraph:
    names, arcs = _Names("relay"), []
    for row in table.rows:
        # A relay that has no backup, or no primary, stands alone in its row.
        columns = [column for column in ("backup", "primary") if row.text(column) not in ("", "-", "—")]
        ends = [names.position(row, column) for column in columns]
        if len(ends) == 2 and _in_service(row):
            arcs.append((ends[0], ends[1]))
    for relay, line in names.spellings.values():
        parts = [part.strip() for part in re.split(r"[,;，；、\n]", relay)]
        if len(parts) > 1 and any(part in names.positions for part in parts):
            raise table.error(f"{relay!r} seems to list several relays; give each pair a row", line)
    if not any(row.text("backup") and row.text("primary") for row in table.rows):
        raise InputError("no row has both a backup and a primary", table.path)
    return Digraph.from_arcs(len(names.positions), arcs, list(names.positions), name)


def network_of(table: Table, name: str, buses: Sequence[str], ends: Sequence[tuple[int, int]]) -> Network:
    """The network whose branches have these `ends`, and the data of the table's rows."""
    columns = table.columns.keys()
    draft = Draft(name, buses=[Bus(bus) for bus in buses])
    draft.knows_transformers = bool(columns & {"type", "transformer", "ratio", "winding", "from_kv", "to_kv"})
    if columns & {"kv", "from_kv", "to_kv"}:
        for row, pair in zip(table.rows, ends, strict=True):
            _set_voltages(row, [draft.buses[bus] for bus in pair])
    for row, pair in zip(table.rows, ends, strict=True):
        draft.branches.append(_branch(row, pair, [draft.buses[bus].kv for bus in pair]))
    if "status" in columns:
        blank = sum(not row.text("status") for row in table.rows)
        draft.tally["branch", "with no status taken as in service"] += blank
    if "x" not in columns and "x_ohm" in columns and not any(bus.kv for bus in draft.buses):
        draft.no_electrical = "its impedances are in ohms, and it has no column 'kv'"
    elif columns & {"x", "x_ohm"}:
        draft.base_mva = BASE_MVA
        draft.notes.append(f"impedances are per unit on {BASE_MVA:g} MVA; a branch table names no sources")
    if table.ignored:
        draft.notes.append(f"columns not read: {', '.join(table.ignored)}")
    return draft.network()


def _set_voltages(row: Row, ends: list[Bus]) -> None:
    # A transformer has two voltages, so a single figure says nothing sure of its buses.
    both = None if _is_transformer(row) else row.number("kv")
    for bus, column in zip(ends, ("from_kv", "to_kv"), strict=True):
        if kv := row.number(column) or both:
            if bus.kv not in (0, kv):
                cause = f"bus {bus.name!r} is at {kv:g} kV here and at {bus.kv:g} kV above"
                raise row.error(f"{cause}; give a transformer from_kv and to_kv, or its type")
            bus.kv = kv


def _in_service(row: Row) -> bool:
    return row.flag("status") is not False and not row.flag("out")


def _is_transformer(row: Row) -> bool:
    if (marked := row.flag("transformer")) is not None:
        return marked
    if row.text("type"):
        return _TRANSFORMER.search(folded(row.text("type"))) is not None
    return bool(row.number("ratio") not in (None, 0, 1) or row.number("shift") or row.text("winding"))


def _branch(row: Row, ends: tuple[int, int], kv: list[float]) -> Branch:
    def value(column: str) -> float:
        if column in row.cells and (number := row.number(column)) is not None:
            return number
        if (in_ohms := f"{column}_ohm") in row.cells:
            ohms = row.number(in_ohms)
            return ohms * BASE_MVA / kv[1] / kv[1] if ohms is not None and kv[1] else math.nan
        return 0.0 if column in ("r", "r0") and column not in row.cells else math.nan  # Reactances only.

    return Branch(
        ends,
        _in_service(row),
        str(as_name(row.text("name") or row.text("id"))),
        transformer=_is_transformer(row) or (all(kv) and kv[0] != kv[1]),
        z=complex(value("r"), value("x")),
        z0=complex(value("r0"), value("x0")),
        charging=row.number("b") or 0.0,
        ratio=row.number("ratio") or 1.0,
        shift=row.number("shift") or 0.0,
        winding=row.text("winding") or None,
        length_km=value("length_km"),
    )
