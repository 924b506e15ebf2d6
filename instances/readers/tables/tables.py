"""Tables as people save them, in CSV or xlsx: every reader of a table goes through `read_table`.

table = read_table(path, {"bus": ["bus number"], "x": ["x pu", "reactance"]}, required=["bus"])
for row in table.rows:
    print(row.line, row.name("bus"), row.number("x"))
"""

import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from breakset.instances.readers.tables import cells as meaning
from breakset.instances.readers.tables.sheets import (
    DELIMITERS,
    MAX_ROWS,
    Exact,
    Line,
    Unreadable,
    csv_lines,
    workbook_sheets,
)
from breakset.instances.readers.text import FilePath, decode, read_bytes
from breakset.models.base.errors import InputError

HEADER_WITHIN = 100  # lines


@dataclass(eq=False)
class Table:
    """`columns` maps each column found to its header as written; `ignored` holds the other headers."""

    path: FilePath
    columns: dict[str, str]
    ignored: tuple[str, ...]
    sheet: str | None = None
    delimiter: str | None = None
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
) -> Table:
    """Read a table whose header has the `required` columns, or all those of one of the `alternatives`.

    `columns` maps each column to its synonyms. Case, spaces and punctuation in a header do not matter, so
    `r pu` matches `R (p.u.)`. The header may stand below a title, and other columns are ignored.
    """
    header = _Header(columns, [required, *alternatives])
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("is an old or password-protected workbook; save it as plain xlsx or CSV", path)
    if data.startswith(b"PK\x03\x04") or Path(path).suffix.lower() in (".xlsx", ".xlsm"):
        return _from_workbook(workbook_sheets(data, path), header, path)
    return _from_text(decode(data, path), header, path)


class _Header:
    """Recognises the header row, and remembers the nearest miss for the error message."""

    def __init__(self, columns: Mapping[str, Iterable[str]], shapes: list[Sequence[str]]) -> None:
        self.names = {meaning.folded(word): name for name in columns for word in (*columns[name], name)}
        self.shapes = shapes
        self.nearest: tuple[int, int, int | None, list[str]] = (0, 0, None, [])

    def columns(self, cells: list[str]) -> list[str | None]:
        return [self.names.get(meaning.folded(cell[:200])) for cell in cells]

    def score(self, line: int, cells: list[str]) -> int:
        """The number of known columns if these cells are a header, else 0."""
        found = set(self.columns(cells)) - {None}
        filled = [cell.strip() for cell in cells if cell.strip()]
        if len(found) > self.nearest[0] or (filled and self.nearest[2] is None):
            self.nearest = (len(found), len(filled), line, filled)
        return len(found) if any(found >= set(shape) for shape in self.shapes) else 0

    def missing(self, path: FilePath) -> InputError:
        _, _, line, cells = self.nearest
        if line is None:
            return InputError("is empty", path)
        wanted = ", or ".join(" and ".join(map(repr, shape)) for shape in self.shapes[:2])
        seen = ", ".join(repr(cell[:30]) for cell in cells[:8])
        return InputError(f"a header with the columns {wanted} is needed; this row has {seen}", path, line)


def _from_text(text: str, header: _Header, path: FilePath) -> Table:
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
    return _table(lines, header, Table(path, {}, (), delimiter=DELIMITERS[rank]))


def _from_workbook(sheets: dict[str, list[Line]], header: _Header, path: FilePath) -> Table:
    found = {}
    for title, lines in sheets.items():
        start = next((k for k, line in enumerate(lines[:HEADER_WITHIN]) if header.score(*line)), None)
        if start is not None:
            found[title] = lines[start:]
    if not found:
        raise header.missing(path)
    if len(found) > 1:
        titles = ", ".join(map(repr, found))
        raise InputError(f"the sheets {titles} each hold such a table; join them, or hide all but one", path)
    ((title, lines),) = found.items()
    return _table(lines, header, Table(path, {}, (), sheet=title))


def _table(lines: list[Line], header: _Header, table: Table) -> Table:
    first, titles = lines[0][0], list(map(meaning.tidy, lines[0][1]))
    places: dict[str, int] = {}
    for place, name in enumerate(header.columns(titles)):
        if name is None:
            table.ignored += (titles[place],) if titles[place] else ()
        elif name in places:
            both = f"{table.columns[name]!r} and {titles[place]!r}"
            raise table.error(f"the columns {both} both mean {name!r}; rename or remove one", first)
        else:
            places[name], table.columns[name] = place, titles[place]
    for line, cells in lines[1:]:
        if not any(map(str.strip, cells)) or cells == lines[0][1] or _is_comment(cells):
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


def _is_comment(cells: list[str]) -> bool:
    """`# text` is a comment, but `#1` is how many utilities name a bus."""
    return cells[0].startswith(("# ", "```")) or (cells[0].startswith("#") and not any(cells[1:]))
