"""Tables as people save them, in CSV or xlsx: every reader of a table goes through `read_table`.

table = read_table(path, {"bus": ["bus number"], "x": ["x pu", "reactance"]}, required=["bus"])
for row in table.rows:
    print(row.line, row.name("bus"), row.number("x"))
"""

import io
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from itertools import islice
from pathlib import Path

from breakset.instances.readers.tables import cells as meaning
from breakset.instances.readers.tables.headers import Header, aligned
from breakset.instances.readers.tables.sheets import (
    DELIMITERS,
    MAX_ROWS,
    Exact,
    Line,
    Unreadable,
    csv_lines,
    workbook_sheets,
)
from breakset.instances.readers.tables.units import Unit, base_in
from breakset.instances.readers.text import FilePath, decode, read_bytes
from breakset.models.base.errors import InputError

HEADER_WITHIN = 100  # lines
# Published tables have several such columns, and the first will do.
_SPARE = ("rating", "length")


@dataclass(eq=False)
class Table:
    """`columns` maps each column found to its header as written; `ignored` holds the other headers.

    `units` are those that headers state, and `base_mva` is that of a title.
    """

    path: FilePath
    columns: dict[str, str]
    ignored: tuple[str, ...]
    sheet: str | None = None
    delimiter: str | None = None
    units: dict[str, Unit] = field(default_factory=dict)
    base_mva: float | None = None
    rows: list["Row"] = field(default_factory=list, repr=False)
    _marks: dict[str, set[str]] = field(default_factory=dict, repr=False)

    def error(self, cause: str, line: int) -> InputError:
        """An error that names this file and a line of it."""
        return InputError(
            cause, self.path, line if self.sheet is None else f"sheet {self.sheet!r}, row {line}"
        )

    def decimal_marks(self, column: str) -> set[str]:
        """The decimal marks that a column shows, or else the whole table, or else its delimiter suggests."""
        if not self._marks:
            for name in self.columns:
                typed = (row.cells[name] for row in self.rows if not isinstance(row.cells[name], Exact))
                self._marks[name] = meaning.decimal_marks(typed)
        return self._marks[column] or set().union(*self._marks.values())


@dataclass(frozen=True, eq=False, slots=True)
class Row:
    """A row that is not blank. A column that the table lacks reads as an empty cell."""

    table: Table = field(repr=False)
    line: int
    cells: Mapping[str, str]

    def error(self, cause: str) -> InputError:
        """An error that names this row's file and line."""
        return self.table.error(cause, self.line)

    def text(self, column: str) -> str:
        """The cell, trimmed."""
        return self.cells.get(column, "")

    def name(self, column: str) -> str:
        """The name of a bus or the like, which must be there; `7.0` is `7`."""
        if not (text := self.text(column)):
            raise self.error(f"the cell under {self.table.columns.get(column, column)!r} is empty")
        if meaning.is_placeholder(text):
            raise self._bad(column, ValueError("is not a name"))
        return str(meaning.as_name(text))

    def number(self, column: str) -> float | None:
        """The number, with a decimal point or comma; None if the cell is empty, `-` or `n/a`."""
        text = self.cells.get(column)
        if not text or meaning.is_missing(text):
            return None
        marks: set[str] = set()
        if isinstance(text, Exact):
            return float(text)
        if meaning.needs_context(text):
            # Semicolons are what spreadsheets write where the comma is the decimal mark.
            marks = self.table.decimal_marks(column) or ({text[-4]} if self.table.delimiter == ";" else marks)
        try:
            return meaning.as_number(text, marks)
        except ValueError as error:
            raise self._bad(column, error) from None

    def flag(self, column: str) -> bool | None:
        """Yes or no, written as 1/0, true/false, closed/open and the like; None if the cell is empty."""
        try:
            return meaning.as_flag(text) if (text := self.cells.get(column)) else None
        except ValueError as error:
            raise self._bad(column, error) from None

    def _bad(self, column: str, error: ValueError) -> InputError:
        return self.error(f"{self.text(column)[:60]!r} under {self.table.columns[column]!r} {error}")


def read_table(
    path: FilePath,
    columns: Mapping[str, Iterable[str]],
    required: Sequence[str] = (),
    alternatives: Iterable[Sequence[str]] = (),
    measured: Collection[str] = (),
) -> Table:
    """Read a table whose header has the `required` columns, or all those of one of the `alternatives`.

    `columns` maps each column to its synonyms. Case, spaces and punctuation in a header do not matter, and
    that of a `measured` column may state a unit. The header may stand below a title, and other columns are
    ignored.
    """
    return read_tables(path, Header(columns, [required, *alternatives], measured))[0]


def read_tables(path: FilePath, header: Header, sheets: str | None = None) -> list[Table]:
    """The one table of a file, or those on the `sheets` of a workbook: titles joined by `+`, with `*` as a
    wildcard.
    """
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("is an old or password-protected workbook; save it as plain xlsx or CSV", path)
    if data.startswith(b"PK\x03\x04") or Path(path).suffix.lower() in (".xlsx", ".xlsm"):
        return _from_workbook(workbook_sheets(data, path), header, path, sheets)
    return [_from_text(decode(data, path), header, path)]


def _from_text(text: str, header: Header, path: FilePath) -> Table:
    if text.count("\n") > MAX_ROWS + 1:
        raise InputError(f"has more than the limit of {MAX_ROWS:,} rows", path)
    head = list(islice(io.StringIO(text), HEADER_WITHIN))
    found: list[tuple[bool, int, int, int]] = []
    for rank, delimiter in enumerate(DELIMITERS):
        for skip in range(len(head)):
            try:  # A few lines, since a header cell may wrap.
                _, cells = next(csv_lines("".join(head[skip : skip + 20]), delimiter, path))
            except InputError:
                continue
            if score := header.score(skip + 1, cells):
                # Split at blanks, a title such as "Lines from A to B" would pass for a header.
                found.append((delimiter == " ", skip, -score, rank))
                break
    if not found:
        raise header.missing(path)
    _, skip, _, rank = min(found)
    lines = list(csv_lines(text, DELIMITERS[rank], path, skip))
    widths = {len(cells) for _, cells in lines[:-1] if cells}
    if len(lines) > 2 and not text.endswith("\n") and 0 < len(lines[-1][1]) < min(widths):
        last = lines[-1][1]
        if any(map(str.strip, last)) and not _is_comment(last):
            raise InputError("the last row is short of cells; the file may be cut short", path, lines[-1][0])
    rows = [cells for _, cells in lines[1:] if _is_data(cells, lines[0][1])]
    if DELIMITERS[rank] in " \t" and all(row[-1].rstrip().endswith(";") for row in rows):  # A MATLAB matrix.
        for row in rows:
            row[-1:] = filter(None, [row[-1].rstrip().removesuffix(";")])
    titles = aligned(lines[0], [row for row in rows if any(map(str.strip, row))], DELIMITERS[rank], path)
    table = Table(path, {}, (), delimiter=DELIMITERS[rank], base_mva=base_in("".join(head[:skip])))
    return _table(lines, titles, header, table)


def _from_workbook(
    sheets: dict[str, list[Line]], header: Header, path: FilePath, chosen: str | None
) -> list[Table]:
    tables = {}
    for title in sheets if chosen is None else _titles(chosen, list(sheets), path):
        lines = sheets[title]
        start = next((k for k, line in enumerate(lines[:HEADER_WITHIN]) if header.score(*line)), None)
        if start is not None:
            above = " ".join(cell for _, cells in lines[:start] for cell in cells)
            tables[title] = lines[start:], Table(path, {}, (), sheet=title, base_mva=base_in(above))
        elif chosen is not None and "*" not in chosen:
            raise InputError(f"on sheet {title!r}, {header.missing(path).cause}", path)
    if not tables:
        raise header.missing(path)
    if len(tables) > 1 and chosen is None:
        first, second, *_ = tables
        cause = f"the sheets {', '.join(map(repr, tables))} each hold such a table"
        advice = f"choose with '{path}#{first}', or join some with '{path}#{first}+{second}'"
        raise InputError(
            f"{cause}; {advice if ('from', 'to') in header.shapes else 'hide all but one'}", path
        )
    return [_table(lines, lines[0][1], header, table) for lines, table in tables.values()]


def _titles(chosen: str, titles: list[str], path: FilePath) -> list[str]:
    found: dict[str, None] = {}
    for name in [chosen] if chosen in titles else chosen.split("+"):
        if not (matches := [title for title in titles if fnmatchcase(title.casefold(), name.casefold())]):
            raise InputError(
                f"has no visible sheet {name!r}; it has {', '.join(map(repr, titles[:30]))}", path
            )
        found |= dict.fromkeys(matches)
    return list(found)


def _table(lines: list[Line], written: list[str], header: Header, table: Table) -> Table:
    first, titles = lines[0][0], list(map(meaning.tidy, written))
    places: dict[str, int] = {}
    for place, (name, unit) in enumerate(header.columns(titles)):
        if name is None or (name in places and name in _SPARE):
            table.ignored += (titles[place],) if titles[place] else ()
        elif name in places:
            both = f"{table.columns[name]!r} and {titles[place]!r}"
            raise table.error(f"the columns {both} both mean {name!r}; rename or remove one", first)
        else:
            places[name], table.columns[name] = place, titles[place]
            table.units |= {name: unit} if unit else {}
    for line, cells in lines[1:]:
        if not _is_data(cells, lines[0][1]):
            continue
        if table.sheet is None and any(map(str.strip, cells[len(titles) :])):
            cause = f"this row has {len(cells)} cells, and the header has {len(titles)}"
            raise table.error(f"{cause}; put quotes round a cell that holds {table.delimiter!r}", line)
        picked = {name: cells[place] if place < len(cells) else "" for name, place in places.items()}
        for name, cell in picked.items():
            if isinstance(cell, Unreadable):
                raise table.error(f"the cell under {table.columns[name]!r} {cell}", line)
            picked[name] = cell if isinstance(cell, Exact) else meaning.tidy(cell)
        table.rows.append(Row(table, line, picked))
    return table


def _is_data(cells: list[str], header: list[str]) -> bool:
    return any(map(str.strip, cells)) and cells != header and not _is_comment(cells)


def _is_comment(cells: list[str]) -> bool:
    """`# text` is a comment, but `#1` is how many utilities name a bus."""
    if cells[0] in ("#", "%", "//"):
        return True
    return cells[0].startswith(("# ", "% ", "// ", "```")) or (
        cells[0].startswith("#") and not any(cells[1:])
    )
