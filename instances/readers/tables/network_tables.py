"""Branch tables, which give a network, and backup/primary pair tables, which give a digraph."""

import logging
import re
import unicodedata
from dataclasses import replace
from pathlib import Path

from breakset.instances.readers.tables.branch_rows import BRANCH_COLUMNS, MEASURED, in_service, network_of
from breakset.instances.readers.tables.cells import folded
from breakset.instances.readers.tables.headers import Header
from breakset.instances.readers.tables.tables import Row, Table, read_tables
from breakset.instances.readers.text import FilePath
from breakset.models.base.display import printable
from breakset.models.base.errors import InputError
from breakset.models.digraph import Digraph
from breakset.models.network import Network


def _end(*words: str) -> list[str]:
    kinds = ("bus", "node", "bus number", "bus no", "bus id", "number", "num", "end")
    return [f"{word} {kind}" for word in words for kind in kinds] + [
        f"{kind} {word}" for word in words for kind in ("bus", "node")
    ]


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
    "id": ["branch", "line", "branch id", "line id", "uid", "线路", "支路"],
    "out": ["out of service", "open", "is open", "outage", "停运"],
    "backup": ["backup relay", "backup protection", "后备", "后备保护"],
    "primary": ["primary relay", "primary protection", "main", "main relay", "主保护"],
}
_PAIRS = ("backup", "primary")
_SHAPES = [("from", "to"), _PAIRS, ("from_name", "to_name"), ("source", "target")]
_NUMBER = re.compile(r"0*(\d+?|\d{1,3}(?:,\d{3})+)(?:\.0+)?")
_TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "合计", "总计")


def read_network_table(path: FilePath, sheets: str | None = None) -> Network | Digraph:
    """Read a CSV or xlsx table, or join some `sheets`. The header says whether it lists branches or pairs."""
    tables, shapes = read_tables(path, Header(_COLUMNS, list(_SHAPES), MEASURED), sheets), []
    name = Path(path).stem + (f"#{sheets}" if sheets else "")
    for table in tables:
        fitting = [shape for shape in _SHAPES if table.columns.keys() >= set(shape)]
        if _PAIRS in fitting and len(fitting) > 1:
            raise InputError("has columns both for branches and for backup pairs; remove one kind", path)
        shapes.append(fitting[0])
        if table.rows:
            _refuse_total(table, fitting[0])
    if not any(table.rows for table in tables):
        raise InputError("has a header but no rows", path)
    if _PAIRS in shapes:
        if len(tables) > 1:
            raise InputError("backup pairs must be on one sheet", path)
        return _digraph_of(tables[0], name)
    names = _Names("bus")
    ends = [
        (names.position(row, first), names.position(row, second))
        for table, (first, second) in zip(tables, shapes, strict=True)
        for row in table.rows
    ]
    # In order of their numbers, as a case file would list them; some methods break ties by that order.
    buses = list(names.positions)
    if all(re.fullmatch(r"[0-9]{1,18}", bus) for bus in buses):
        ordered = sorted(buses, key=int)
        place = {bus: k for k, bus in enumerate(ordered)}
        buses, ends = ordered, [(place[buses[u]], place[buses[v]]) for u, v in ends]
    network = network_of(tables, name, buses, ends)
    return replace(network, notes=(*network.notes, *names.doubts()))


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

    def doubts(self) -> list[str]:
        """A note on names that differ only in punctuation. That between two digits is meant, as in 1.12."""
        alike: dict[str, list[str]] = {}
        for name in self.positions:
            alike.setdefault(folded(re.sub(r"(?<=\d)[\W_]+(?=\d)", "ǂ", name)), []).append(name)
        groups = [" and ".join(map(repr, group[:3])) for group in alike.values() if len(group) > 1]
        more = f", and {len(groups) - 5} more" * (len(groups) > 5)
        return [
            f"these differ only in punctuation, and are each taken as a {self.thing}: "
            f"{'; '.join(groups[:5])}{more}"
        ] * bool(groups)


def _digraph_of(table: Table, name: str) -> Digraph:
    names, arcs = _Names("relay"), []
    for row in table.rows:
        # A relay that has no backup, or no primary, stands alone in its row.
        columns = [column for column in ("backup", "primary") if row.text(column) not in ("", "-", "—")]
        ends = [names.position(row, column) for column in columns]
        if len(ends) == 2 and in_service(row):
            arcs.append((ends[0], ends[1]))
    for relay, line in names.spellings.values():
        parts = [part.strip() for part in re.split(r"[,;，；、\n]", relay)]
        if len(parts) > 1 and any(part in names.positions for part in parts):
            raise table.error(f"{relay!r} seems to list several relays; give each pair a row", line)
    if not any(row.text("backup") and row.text("primary") for row in table.rows):
        raise InputError("no row has both a backup and a primary", table.path)
    for note in [*names.doubts(), *[f"columns not read: {', '.join(table.ignored)}"] * bool(table.ignored)]:
        logging.getLogger("breakset").warning("%s", printable(f"{name}: {note}"))
    return Digraph.from_arcs(len(names.positions), arcs, list(names.positions), name)
