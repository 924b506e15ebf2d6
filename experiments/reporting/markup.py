"""A table of plain texts, and its Markdown and LaTeX forms. No text is ever taken for markup."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby


@dataclass(frozen=True)
class Entry:
    """A cell. `best` is set in bold, `proven` gets a star, and `failed` is coloured where there is colour."""

    text: str
    best: bool = False
    proven: bool = False
    failed: bool = False


@dataclass(frozen=True)
class Column:
    """Neighbours with one `group` share a heading. `prose` may be long, and wraps."""

    heading: str
    group: str = ""
    left: bool = False
    prose: bool = False


@dataclass(frozen=True)
class Table:
    """`name` is for file names. The first `keys` columns are repeated if the table is split to fit a page."""

    name: str
    title: str
    note: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Entry]]
    keys: int = 1

    @property
    def groups(self) -> list[tuple[str, int]]:
        """The upper headings, each with the number of columns under it; empty if there are none."""
        spans = [(group, len(list(run))) for group, run in groupby(column.group for column in self.columns)]
        return spans if any(group for group, _ in spans) else []


def printable(text: str) -> str:
    """`text` on one line, with control and other invisible characters spelled out."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def markdown_text(text: str) -> str:
    """`text` as Markdown. An underscore inside a word needs no escape, and reads better without."""
    escaped = re.sub(r"[\\`*\[\]|~$#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def markdown(table: Table) -> str:
    """A heading, the table and its note."""

    def cell(entry: Entry) -> str:
        text = markdown_text(entry.text)
        return (f"**{text}**" if entry.best else text) + "\\*" * entry.proven

    lines = [
        [markdown_text(f"{column.group} {column.heading}".strip()) for column in table.columns],
        [":--" if column.left else "--:" for column in table.columns],
        *([cell(entry) for entry in row] for row in table.rows),
    ]
    body = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    return f"## {table.title}\n\n{body}\n\n{markdown_text(table.note)}\n"


_LATEX = (
    {sign: "\\" + sign for sign in "#%&_{}"}
    | {sign: "{" + sign + "}" for sign in "[]*"}  # At the start of a row these would belong to the \\ before.
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", '"': r"\texttt{\char34}", "`": r"\texttt{\char18}"}
    | {"–": "--{}", "−": "$-$", "×": r"$\times$", "≥": r"$\geq$", "≤": r"$\leq$", "→": r"$\rightarrow$"}
    | {"†": r"$^{\dagger}$", "′": "$'$", "ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}"}
    | {"ł": r"\l{}", "Ł": r"\L{}", "$": r"$\$$"}
)
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~.\"rHvc", strict=True)
)

# What fits a page of the article class with 2 cm margins in \small, in characters and lines.
_PAGE_WIDTH, _PAGE_LINES = 104, 44
_NARROWEST_PROSE, _WIDEST_PROSE = 24, 48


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


def latex(table: Table, placement: str = "htbp") -> str:
    """`table` floats that need only booktabs: one, or more if the table is too wide or long for a page."""
    floats: list[str] = []
    for places in _column_sets(table):
        columns, rows = [table.columns[k] for k in places], [[row[k] for k in places] for row in table.rows]
        part = replace(table, columns=columns, rows=rows)
        others = _width(part, [k for k, column in enumerate(columns) if not column.prose])
        prose_width = min(max(_PAGE_WIDTH - others - 2, _NARROWEST_PROSE), _WIDEST_PROSE)
        for page in _row_sets(part, prose_width):
            floats.append(_float(replace(part, rows=page), len(floats), placement, prose_width))
    return "".join(floats)


def _length(text: str) -> int:
    """Roughly the printed width, in digits."""
    shown = re.sub(
        r"[^\x00-\x7f]", lambda m: "[U+0000]" if "U+" in latex_text(m[0]) else "X", printable(text)
    )
    return len(shown) + len(re.findall(r"[A-Zmw#%&+<=>@]", shown)) // 2


def _width(table: Table, places: Sequence[int]) -> int:
    total = 0
    for k in places:
        widest = max(map(_length, (table.columns[k].heading, *(row[k].text for row in table.rows))))
        total += 2 + (_NARROWEST_PROSE if table.columns[k].prose else widest)
    return max(total, _length(table.columns[places[0]].group) + 2)


def _column_sets(table: Table) -> list[list[int]]:
    keys = list(range(table.keys))
    sets, used = [list(keys)], _width(table, keys)
    for _, run in groupby(range(table.keys, len(table.columns)), lambda k: table.columns[k].group or k):
        unit = list(run)
        if used + _width(table, unit) > _PAGE_WIDTH and sets[-1] != keys:
            sets.append(list(keys))
            used = _width(table, keys)
        sets[-1] += unit
        used += _width(table, unit)
    return sets


def _row_sets(table: Table, prose_width: int) -> list[list[Sequence[Entry]]]:
    sets: list[list[Sequence[Entry]]] = [[]]
    used = 0
    for row in table.rows:
        wrapped = (
            _length(entry.text) for entry, column in zip(row, table.columns, strict=True) if column.prose
        )
        lines = 1 + max(wrapped, default=0) // (prose_width - 6)
        if used + lines > _PAGE_LINES and used:
            sets.append([])
            used = 0
        sets[-1].append(row)
        used += lines
    return sets


def _float(table: Table, number: int, placement: str, prose_width: int) -> str:
    def line(cells: Iterable[str]) -> str:
        return " & ".join(cells) + r" \\"

    def cell(entry: Entry, column: Column) -> str:
        text = latex_text(entry.text)
        text = (rf"\textbf{{{text}}}" if entry.best else text) + r"\rlap{$^{*}$}" * entry.proven
        return rf"\parbox[t]{{{prose_width / 2:g}em}}{{\raggedright {text}\strut}}" if column.prose else text

    caption = f"{table.title} (continued)." if number else f"{table.title}. {table.note}"
    lines = [
        rf"\begin{{table}}[{placement}]",
        r"\centering\small\setlength{\tabcolsep}{4pt}",
        rf"\caption{{{latex_text(caption)}}}",
        rf"\label{{tab:{table.name}{f'-{number + 1}' if number else ''}}}",
        rf"\begin{{tabular}}{{{''.join('l' if column.left else 'r' for column in table.columns)}}}",
        r"\toprule",
    ]
    if table.groups:
        lines.append(line(rf"\multicolumn{{{span}}}{{c}}{{{latex_text(g)}}}" for g, span in table.groups))
        end = 0
        for group, span in table.groups:
            lines += [rf"\cmidrule(lr){{{end + 1}-{end + span}}}"] if group else []
            end += span
    lines += [line(latex_text(column.heading) for column in table.columns), r"\midrule"]
    lines += [line(map(cell, row, table.columns)) for row in table.rows]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", r"\end{table}", ""])
