"""The unit that a header states, such as `X (% on 10 MVA)`. One that is not understood is never dropped."""

import re
import unicodedata
from collections.abc import Container
from dataclasses import dataclass

_WORD = re.compile(r"[^\W_]+|[%/°]")
_BASE = re.compile(r"(?:on|at|@)?(?:a|the)?(?:base|sbase|sb)?(?:of)?=?(\d+(?:\.\d+)?)(mva|kva)(?:base)?")
_BASE_IN_A_TITLE = re.compile(r"(?i)(?:\bon\b|base)\D{0,15}?(\d+(?:\.\d+)?) ?MVA|(\d+(?:\.\d+)?) ?MVA base")
_KILOMETRES = {
    "km": 1,
    "m": 1e-3,
    "mi": 1.609344,
    "mile": 1.609344,
    "ft": 3.048e-4,
    "feet": 3.048e-4,
    "kft": 0.3048,
}
_UNITS: dict[str, tuple[str, float]] = {
    **dict.fromkeys(("pu", "perunit"), ("pu", 1)),
    **dict.fromkeys(("%", "percent", "pct"), ("pu", 0.01)),
    **dict.fromkeys(("ohm", "ω"), ("ohm", 1)),
    **dict.fromkeys(("mohm", "milliohm", "mω"), ("ohm", 1e-3)),
    **dict.fromkeys(("s", "siemens", "mho"), ("siemens", 1)),
    **dict.fromkeys(("μs", "us", "microsiemens"), ("siemens", 1e-6)),
    **dict.fromkeys(("deg", "degree", "°"), ("degree", 1)),
    **dict.fromkeys(("rad", "radian"), ("degree", 57.29577951308232)),
    **{name: ("km", size) for name, size in _KILOMETRES.items()},
    "ms": ("siemens", 1e-3),
    "kv": ("kv", 1),
    "v": ("kv", 1e-3),
    "mva": ("mva", 1),
    "mw": ("mva", 1),
    "kva": ("mva", 1e-3),
    "a": ("ka", 1e-3),
    "amp": ("ka", 1e-3),
    "ka": ("ka", 1),
}


@dataclass(frozen=True)
class Unit:
    """A cell times `scale` is in the unit `kind`, for each kilometre if `per_km`.

    `kind` is None if unknown.
    """

    kind: str | None
    scale: float = 1.0
    per_km: bool = False
    base_mva: float | None = None


def with_unit(header: str, stems: Container[str]) -> tuple[str, Unit | None] | None:
    """The longest of the folded `stems` that starts a header, and the unit after it; None if none does.

    What follows the stem must be a known unit, or stand in brackets.
    """
    text = unicodedata.normalize("NFKC", header).casefold()
    words = list(_WORD.finditer(text))[:12]
    for count in range(len(words), 0, -1):
        if (stem := "".join(word[0] for word in words[:count])) in stems:
            rest = text[words[count - 1].end() :].strip(" _.,:")
            unit = _unit(rest) if _WORD.search(rest) else None
            if unit is None or unit.kind or rest[0] in "([":
                return stem, unit
    return None


def _unit(text: str) -> Unit:
    text = re.sub(r"(?<!\d)\.|[\s_()\[\],;:-]", "", text).removeprefix("in").lstrip("/")
    base = _BASE.search(text) if not text.startswith(("mva", "kva")) else None
    text = _BASE.sub("", text) if base else text
    name, per, length = re.sub("per(?!unit|cent)", "/", text or "pu").partition("/")
    name, length = (word if word in _UNITS else word.removesuffix("s") for word in (name, length))
    base_mva = float(base[1]) * _UNITS[base[2]][1] if base else None
    if name not in _UNITS or (per and length not in _KILOMETRES) or base_mva == 0:
        return Unit(None)
    kind, scale = _UNITS[name]
    return Unit(kind, scale / _KILOMETRES.get(length, 1), bool(per), base_mva)


def base_in(title: str) -> float | None:
    """The MVA base that the lines above a header state, if they state just one."""
    bases = {float(first or second) for first, second in _BASE_IN_A_TITLE.findall(title[:20_000])}
    return bases.pop() or None if len(bases) == 1 else None
