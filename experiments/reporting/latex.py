"""Tables in LaTeX. Characters are counted here to wrap and split a table; TeX measures and fits it."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from string import Template

from breakset.experiments.reporting.markup import Entry, ReportColumn, ReportTable
from breakset.models.base.display import printable

_LATEX = (
    {sign: "\\" + sign for sign in "#%&_{}"}
    | {sign: "{" + sign + "}" for sign in "[]*"}  # At the start of a row these would belong to the \\ before.
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", '"': r"\texttt{\char34}", "`": r"\texttt{\char18}"}
    | {"–": "--{}", "−": "$-$", "×": r"$\times$", "≥": r"$\geq$", "≤": r"$\leq$", "→": r"$\rightarrow$"}
    | {"†": r"$^{\dagger}$", "‡": r"$^{\ddagger}$"}
    | {"′": "$'$", "ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}"}
    | {"ł": r"\l{}", "Ł": r"\L{}", "$": r"$\$$", "∞": r"$\infty$"}
)
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~.\"rHvc", strict=True)
)


def latex_text(text: str) -> str:
    """`text` in ASCII that any engine sets as written. What pdfLaTeX has no glyph for shows as its code."""

    def glyph(sign: str) -> str:
        base, *marks = list(unicodedata.normalize("NFD", sign))
        if sign in _LATEX or sign.isascii():
            return _LATEX.get(sign, sign)
        if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
            return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
        return rf"\ifdefined\Umathchar\char{ord(sign)}{{}}\else{{[U+{ord(sign):04X}]}}\fi{{}}"

    signs = printable(unicodedata.normalize("NFC", text))
    parts = []
    for sign, following in zip(signs, signs[1:] + " ", strict=False):
        parts.append(glyph(sign) + ("{}" if sign == following and sign in "-'," else ""))  # No ligatures.
    return "".join(parts)


# In characters, the widest table of each layout that TeX can still set in legible type. Padding counts.
_WIDTHS = {"one-column": 125, "two-column": 135}
_PADDING = 2
# In characters, the widest cell before it wraps: a long case name, or half of one where the table is wide.
_WIDEST, _WIDEST_IF_TIGHT = 26, 15
# In characters: prose keeps a few words on each line, and a heading wraps only between words of usual length.
_WIDEST_PROSE, _NARROWEST_PROSE, _NARROWEST_HEADING = 56, 24, 13
# The lines of a float's rows and note that fit on the short page of a preprint, and the characters of a line.
_LINES, _NOTE_CHARACTERS = 36, 70


def _length(text: str) -> int:
    """A sign that pdfLaTeX lacks takes the eight characters of its code."""
    return len(text) + 7 * sum("U+" in latex_text(sign) for sign in text if not sign.isascii())


def _wrapped(text: str, most: int) -> list[str]:
    """Lines of at most `most`, broken at spaces and punctuation, and within a word only if it is too long."""
    lines = [""]
    for word in re.findall(r"\(\d+ \w+\)|[\[(+]?[^ \[(+,/:_-]*[ ,/:_-]*", printable(text)):
        for part in [word] if _length(word.rstrip()) <= most else word:
            if lines[-1] and _length(lines[-1] + part.rstrip()) > most:
                lines.append("")
            lines[-1] += part
    return [line.rstrip() for line in lines]


@dataclass(frozen=True)
class _Shaped:
    """A table with the characters that each column may take."""

    table: ReportTable
    widths: Sequence[int]

    def width(self, first: int = 0, span: int | None = None) -> int:
        widths = self.widths[first : None if span is None else first + span]
        return sum(widths) + _PADDING * (len(widths) - 1)

    def lines(self, row: Sequence[Entry]) -> int:
        return max(len(_wrapped(entry.text, width)) for entry, width in zip(row, self.widths, strict=True))


def _shaped(table: ReportTable, available: int, widest: int) -> _Shaped:
    """Cells decide the widths. Headings widen them only as far as wrapping cannot help."""

    def needed(text: str, most: int) -> int:
        return max(map(_length, _wrapped(text, most)))

    shape = _Shaped(table, widths := list[int]())
    for k, column in enumerate(table.columns):
        most = _NARROWEST_PROSE if column.prose else widest
        cells = [needed(row[k].text, _NARROWEST_HEADING if row[k].failed else most) for row in table.rows]
        widths.append(max([needed(column.heading, max([_NARROWEST_HEADING, *cells])), *cells]))
    first = 0
    for group, span in table.groups:
        under = shape.width(first, span)
        widths[first] += max(0, needed(group, max(under, _NARROWEST_HEADING)) - under)
        first += span
    for k, column in enumerate(table.columns):
        if column.prose:
            most = max(widths[k], min(_WIDEST_PROSE, widths[k] + available - shape.width()))
            widths[k] = max([widths[k], *(needed(row[k].text, most) for row in table.rows)])
    return shape


def _stacked(table: ReportTable) -> ReportTable:
    """Where every group has the same columns, each becomes one column, and those become rows."""
    keys, groups = table.keys, [group for group, _ in table.groups if group]
    headings = list(dict.fromkeys(column.heading for column in table.columns[keys:]))
    if not groups or len(table.columns) != keys + len(groups) * len(headings):
        return table
    rows = [
        [*(row[:keys] if k == 0 else [Entry("")] * keys), Entry(heading), *row[keys + k :: len(headings)]]
        for row in table.rows
        for k, heading in enumerate(headings)
    ]
    columns = [*table.columns[:keys], ReportColumn("", left=True), *map(ReportColumn, groups)]
    return replace(table, columns=columns, rows=rows, keys=keys + 1)


def _parts(table: ReportTable, available: int) -> list[_Shaped]:
    """The first that is narrow enough: as it is, wrapped names, stacked cells, and last several tables."""
    for form in (table, _stacked(table)):
        for widest in (_WIDEST, _WIDEST_IF_TIGHT):
            if (shape := _shaped(form, available, widest)).width() <= available:
                return [shape]

    def only(places: list[int]) -> _Shaped:
        rows = [[row[k] for k in places] for row in form.rows]
        return _shaped(replace(form, columns=[form.columns[k] for k in places], rows=rows), available, widest)

    keys, parts = list(range(form.keys)), list[list[int]]()
    for _, run in groupby(range(form.keys, len(form.columns)), lambda k: form.columns[k].group or k):
        unit = list(run)
        if parts and only(parts[-1] + unit).width() <= available:
            parts[-1] += unit
        else:
            parts.append(keys + unit)
    return list(map(only, parts))


def _pages(shape: _Shaped) -> Iterator[Sequence[Sequence[Entry]]]:
    """The rows of each float. One that only continues the row above it stays with that."""
    used, rows = len(shape.table.note) // _NOTE_CHARACTERS, list[Sequence[Entry]]()
    for row in shape.table.rows:
        if rows and row[0].text and used + shape.lines(row) > _LINES:
            yield rows
            used, rows = 0, []
        rows.append(row)
        used += shape.lines(row)
    yield rows


def latex_paragraph(text: str) -> str:
    """Running text, in which even a very long word can be broken."""
    words = (re.findall(".{1,8}", word) if len(word) > 20 else [word] for word in printable(text).split(" "))
    return " ".join(r"\allowbreak{}".join(map(latex_text, parts)) for parts in words)


def floats(table: ReportTable, layout: str = "one-column", placement: str | None = None) -> list[str]:
    """The table as floats: one, or more if it is too wide or long for a page."""
    parts = [(shape, rows) for shape in _parts(table, _WIDTHS[layout]) for rows in _pages(shape)]
    placement = placement or ("tp" if layout == "two-column" else "htbp")
    return [_float(shape, rows, number, placement) for number, (shape, rows) in enumerate(parts)]


def _tabular(shape: _Shaped, rows: Sequence[Sequence[Entry]]) -> list[str]:
    table = shape.table

    def line(cells: Iterable[str]) -> str:
        return " & ".join(cells) + r" \\"

    def box(lines: Sequence[str], side: str, base: str) -> str:
        inner = r" \\ ".join(lines)
        return (
            inner
            if len(lines) < 2
            else rf"\begin{{tabular}}[{base}]{{@{{}}{side}@{{}}}}{inner}\end{{tabular}}"
        )

    def heading(text: str, width: int, side: str) -> str:
        return box([latex_text(each) for each in _wrapped(text, width)], side, "b")

    def cell(entry: Entry, width: int, side: str) -> str:
        lines = [
            rf"\textbf{{{text}}}" if entry.best else text
            for text in map(latex_text, _wrapped(entry.text, width))
        ]
        return box(lines, side, "t") + r"\rlap{$^{*}$}" * entry.proven

    sides = "".join("l" if column.left else "r" for column in table.columns)
    tops, rules, end = [], [], 0
    for group, span in table.groups:
        tops.append(rf"\multicolumn{{{span}}}{{c}}{{{heading(group, shape.width(end, span), 'c')}}}")
        rules += [rf"\cmidrule(lr){{{end + 1}-{end + span}}}"] * bool(group)
        end += span
    return [
        *(rf"\begin{{tabular}}{{{sides}}}", r"\toprule"),
        *([line(tops), *rules] if tops else []),
        *(line(map(heading, (column.heading for column in table.columns), shape.widths, sides)), r"\midrule"),
        *(line(map(cell, row, shape.widths, sides)) for row in rows),
        *(r"\bottomrule", r"\end{tabular}%"),
    ]


_FLOAT = Template(
    r"""\begingroup
\def\breaksettable{%
$tabular
}%
\def\breaksetfloat{\sloppy
\caption{$caption}
\label{tab:$label}
\centering\usebox\breaksetbox\par$note}%
% TeX measures the table, and takes the first way that fits: a column, the page, and then smaller still.
\ifdefined\breaksetbox\else\newsavebox\breaksetbox\fi
\def\breaksetset#1#2{\sbox\breaksetbox{\normalfont\linespread{1}#1\setlength\tabcolsep{#2}\breaksettable}}%
\breaksetset\footnotesize{3.5pt}%
\ifdim\wd\breaksetbox>\columnwidth\breaksetset\scriptsize{3pt}\fi
\ifdim\wd\breaksetbox>\columnwidth\breaksetset\footnotesize{3.5pt}\fi
\ifdim\wd\breaksetbox>\textwidth\breaksetset\scriptsize{3pt}\fi
\ifdim\wd\breaksetbox>\textwidth\ifdefined\resizebox
  \sbox\breaksetbox{\resizebox{\dimexpr\textwidth-1pt\relax}{!}{\usebox\breaksetbox}}%
\else\breaksetset\tiny{1.5pt}\fi\fi
\ifdim\wd\breaksetbox>\columnwidth
  \begin{table*}[tp]\breaksetfloat\end{table*}%
\else
  \begin{table}[$placement]\breaksetfloat\end{table}%
\fi
\endgroup
"""
)


def _float(shape: _Shaped, rows: Sequence[Sequence[Entry]], number: int, placement: str) -> str:
    table = shape.table
    note = rf"\smallskip{{\linespread{{1}}\footnotesize\raggedright {latex_paragraph(table.note)}\par}}"
    return _FLOAT.substitute(
        tabular="\n".join(_tabular(shape, rows)),
        caption=latex_paragraph(table.title) + " (continued)" * bool(number),
        label=table.name + f"-{number + 1}" * bool(number),
        note="" if number else note,
        placement=placement,
    )
