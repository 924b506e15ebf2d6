"""The best sets and bounds that this package's own runs have reached. No method reads them."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from breakset.models.problem import Problem

FOLDER = Path(__file__).parent / "data" / "best_known"


@dataclass(frozen=True)
class BestKnown:
    """A set, as relay numbers of `instance`, and a proven bound.

    `cases` has the fingerprint of each case with that topology. `seconds` are those of a run that proved the
    set.
    """

    instance: str
    lower_bound: int
    breakpoints: Sequence[int]
    cases: Mapping[str, str] = field(default_factory=dict)
    buses: int = 0
    branches: int = 0
    seconds: float | None = None

    @property
    def size(self) -> int:
        """The number of breakpoints."""
        return len(self.breakpoints)


def records() -> list[BestKnown]:
    """A record for each topology."""
    return [
        BestKnown(**json.loads(path.read_text(encoding="utf-8"))) for path in sorted(FOLDER.glob("*.json"))
    ]


@cache
def table() -> dict[str, BestKnown]:
    """Every record, by the fingerprint of each of its cases."""
    return {fingerprint: record for record in records() for fingerprint in record.cases.values()}


def best_known(problem: Problem) -> BestKnown | None:
    """The record of exactly this problem, whatever it is called; None if there is none."""
    return table().get(problem.fingerprint)
