"""The best sets and bounds that this package's own runs have reached. No method reads them."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from breakset.models.problem import Problem

FOLDER = Path(__file__).parent / "data" / "best_known"


@dataclass(frozen=True)
class BestKnown:
    """A set, as relay numbers, and a proven bound."""

    instance: str
    lower_bound: int
    breakpoints: tuple[int, ...]

    @property
    def size(self) -> int:
        """The number of breakpoints."""
        return len(self.breakpoints)


@cache
def table() -> dict[str, BestKnown]:
    """Every record, by the fingerprint of its problem."""
    records = (json.loads(path.read_text(encoding="utf-8")) for path in sorted(FOLDER.glob("*.json")))
    return {
        record["fingerprint"]: BestKnown(
            record["instance"], record["lower_bound"], tuple(record["breakpoints"])
        )
        for record in records
    }


def best_known(problem: Problem) -> BestKnown | None:
    """The record of exactly this problem, whatever it is called; None if there is none."""
    return table().get(problem.fingerprint)
