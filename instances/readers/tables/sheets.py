"""The cells of a CSV file or a workbook, before anything is known of what they mean."""

import csv
import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from breakset.instances.readers.text import MAX_BYTES, FilePath
from breakset.models.base.errors import InputError

MAX_ROWS = 2_000_000
DELIMITERS = ",;\t|， "

Line = tuple[int, list[str]]


class Unreadable(str):
    """Stands for a cell that has lost its value, and says how. It is an error only in a column in use."""

    __slots__ = ()


def csv_lines(text: str, delimiter: str, path: FilePath, skip: int = 0) -> Iterator[Line]:
    """The cells of each record after the first `skip` lines, with the line on which it starts."""
    stream = io.StringIO(text)
    for _ in range(skip):
        stream.readline()
    ended = False

    def source() -> Iterator[str]:
        nonlocal ended
        yield from (line.replace("\t", " ").strip() + "\n" for line in stream) if delimiter == " " else stream
        ended = True

    reader = csv.reader(source(), delimiter=delimiter, skipinitialspace=True)
    line = skip + 1
    try:
        for cells in reader:
            if ended:  # Only an open quote makes the reader look past the last line for one record.
                raise InputError("a quoted cell is never closed", path, line)
            yield line, cells
            line = skip + reader.line_num + 1
    except csv.Error:
        raise InputError("a quoted cell is never closed, or a cell is far too long", path, line) from None


def workbook_sheets(data: bytes, path: FilePath) -> dict[str, list[Line]]:
    """The visible sheets of an xlsx workbook by title. A formula gives the value last computed for it."""
    try:
        from openpyxl import load_workbook
    except ImportError:
        raise InputError("reading a workbook needs openpyxl: install breakset[xlsx]", path) from None

    def cells(values: bool) -> dict[str, list[tuple[Any, ...]]]:
        book = load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)
        return {
            sheet.title: _rows(sheet, path) for sheet in book.worksheets if sheet.sheet_state == "visible"
        }

    try:
        with warnings.catch_warnings(action="ignore"), zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
                raise InputError(f"unpacks to more than the limit of {MAX_BYTES >> 20} MB", path)
            written = cells(values=False)
            formulas = any(cell.data_type == "f" for rows in written.values() for row in rows for cell in row)
            computed = cells(values=True) if formulas else written
            return {
                title: [
                    (line, list(map(_text, *pair)))
                    for line, pair in enumerate(zip(rows, computed[title], strict=True), 1)
                ]
                for title, rows in written.items()
            }
    except InputError:
        raise
    except Exception as error:  # A damaged workbook raises whatever the zip or XML layer happens to meet.
        raise InputError(f"is not an xlsx workbook, or is damaged ({error})", path) from error


def _rows(sheet: Any, path: FilePath) -> list[tuple[Any, ...]]:
    sheet.reset_dimensions()  # Some programs state a wrong extent, which would hide rows.
    rows = []
    for row in sheet.iter_rows():
        rows.append(row)
        if len(rows) > MAX_ROWS:
            raise InputError(f"has more than the limit of {MAX_ROWS:,} rows", path)
    return rows


def _text(written: Any, computed: Any) -> str:
    value = computed.value
    if written.data_type == "f" and value is None and computed.data_type == "n":
        return Unreadable("is a formula that was never computed; open the workbook and save it again")
    if computed.data_type == "e":
        return Unreadable(f"holds the error {value}")
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return Unreadable(f"was turned into a date or time ({value}); format it as text and type it again")
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else Exact(value)
    return "" if value is None else str(value)


class Exact(str):
    """A cell that the workbook stores as a number, so that its point is surely a decimal point."""

    __slots__ = ()
