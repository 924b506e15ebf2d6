"""Recognising the header of a table, and which of its cells stands over which column."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence

from breakset.instances.readers.tables.cells import folded
from breakset.instances.readers.tables.sheets import Line
from breakset.instances.readers.tables.units import Unit, with_unit
from breakset.instances.readers.text import FilePath
from breakset.models.base.errors import InputError

_COMMENT_MARK = re.compile(r"[#%!]+|//")
# PyPSA counts a line's buses from 0, and gives its data in ohms, siemens and kilometres.
_PYPSA = {"bus0": "from", "bus1": "to", "x": "x ohm", "r": "r ohm", "b": "b siemens", "length": "length km"}
_PYPSA |= dict.fromkeys(("xpu", "rpu", "bpu", "type"), "")


class Header:
    """Recognises the header row, and remembers the nearest miss for the error message."""

    def __init__(
        self, columns: Mapping[str, Iterable[str]], shapes: list[Sequence[str]], measured: Collection[str]
    ) -> None:
        self.names = {folded(word): name for name in columns for word in (*columns[name], name)}
        self.stems = {word for word, name in self.names.items() if name in measured}
        self.shapes = shapes
        self.nearest: tuple[int, int, int | None, list[str]] = (0, 0, None, [])

    def columns(self, cells: list[str]) -> list[tuple[str | None, Unit | None]]:
        """The column that each cell names, and the unit that it states."""
        plain = [folded(cell[:200]) for cell in cells]
        if "bus0" in plain and "bus1" in plain:
            # A transformer's impedance is per unit on its own rating there, which is not read.
            own_base = dict.fromkeys(
                ("x", "r", "b") if {"tapratio", "phaseshift", "model"} & set(plain) else (), ""
            )
            cells = [(_PYPSA | own_base).get(word, cell) for word, cell in zip(plain, cells, strict=True)]
        return [self._column(cell[:200]) for cell in cells]

    def _column(self, cell: str) -> tuple[str | None, Unit | None]:
        if (word := folded(cell)) not in self.stems and word in self.names:
            return self.names[word], None
        for stems in (self.stems - {"rohm", "xohm"}, self.stems):
            if (found := with_unit(cell, stems)) or (found := self._run_together(word)):
                name, unit = self.names[found[0]], found[1]
                in_ohms = unit is not None and unit.kind == "ohm" and f"{name}ohm" in self.names
                return (None if name == "length" and unit is None else name + "_ohm" * in_ohms), unit
        return None, None

    def _run_together(self, word: str) -> tuple[str, Unit | None] | None:
        """A stem and its unit with nothing between them, as in `Xpu`."""
        unit = re.fullmatch(r"(.+?)(pu|perunit|ohms?|ω|degree|km)", word)
        return with_unit(f"{unit[1]} {unit[2]}", self.stems) if unit else None

    def score(self, line: int, cells: list[str]) -> int:
        """The number of known columns if these cells are a header, else 0."""
        found = {name for name, _ in self.columns(cells[:500]) if name}
        filled = [cell.strip() for cell in cells if cell.strip()]
        if len(found) > self.nearest[0] or (filled and self.nearest[2] is None):
            self.nearest = (len(found), len(filled), line, filled)
        return len(found) if any(found >= set(shape) for shape in self.shapes) else 0

    def missing(self, path: FilePath) -> InputError:
        """The error for a file with no header."""
        _, _, line, cells = self.nearest
        if line is None:
            return InputError("is empty", path)
        wanted = ", or ".join(" and ".join(map(repr, shape)) for shape in self.shapes[:2])
        seen = ", ".join(repr(cell[:30]) for cell in cells[:8])
        return InputError(f"a header with the columns {wanted} is needed; this row has {seen}", path, line)


def aligned(header: Line, rows: Sequence[list[str]], delimiter: str, path: FilePath) -> list[str]:
    """The titles, one over each column.

    A comment mark before them is no column, unless the rows have one for it.
    """
    line, titles = header
    if delimiter == " ":  # A unit in brackets belongs to the word before it.
        titles = re.findall(r"[^\0]+(?:\0[(\[][^)\]]*[)\]])?", "\0".join(titles))
        titles = [title.replace("\0", " ") for title in titles]
    if not rows:
        return titles
    width = max(map(len, rows))
    filled = max(k for row in rows for k, cell in enumerate(row, 1) if cell.strip())
    marked = _COMMENT_MARK.fullmatch(titles[0].strip()) is not None
    if marked and width == len(titles) - 1 and delimiter in " \t":
        return titles[1:]
    indented = not any(row[0].strip() for row in rows)
    if (
        marked
        and not indented
        and (delimiter == " " or (filled if delimiter == "\t" else width) < len(titles))
    ):
        cause = f"{titles[0].strip()!r} may be a comment mark or a column"
        raise InputError(f"{cause}; remove it, or name that column, and give each column a title", path, line)
    if delimiter == " " and width < len(titles):
        cause = f"the header has {len(titles)} words, and no row more than {width} cells"
        raise InputError(f"{cause}; write each title as one word, such as from_bus", path, line)
    return titles
