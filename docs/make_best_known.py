"""Write docs/best-known.md from the stored table: `python docs/make_best_known.py`."""

from pathlib import Path

from breakset.instances.catalogue.best_known import BestKnown, records
from breakset.instances.catalogue.named import PGLIB

PAGE = Path(__file__).with_name("best-known.md")
INTRODUCTION = """# Best-known sets and bounds

Every MATPOWER and PGLib-OPF case that has a loop: {proven} of these {count} topologies have a proven minimum.
A name in italics has the prefix `pglib_opf_`. Seconds are those of the latest run, if it ended in a proof.
The bound is the solver's. The [certified](certificates.md) one needs no trust in it, and is equal in {equal}
rows. [How the table is made](ground-truth.md).

| Cases | Buses | Branches | Certified | Bound | Set | Gap | Seconds |
|---|--:|--:|--:|--:|--:|--:|--:|
"""


def page() -> str:
    """The whole page."""
    listed = sorted(records(), key=lambda record: (record.buses, record.branches, record.instance))
    proven = sum(record.size == record.lower_bound for record in listed)
    equal = sum(record.certified_bound == record.lower_bound for record in listed)
    return INTRODUCTION.format(proven=proven, equal=equal, count=len(listed)) + "".join(map(_row, listed))


def _row(record: BestKnown) -> str:
    names = (f"*{name.removeprefix(PGLIB)}*" if name.startswith(PGLIB) else name for name in record.cases)
    gap = record.size / record.lower_bound - 1
    seconds = "" if record.seconds is None else f"{record.seconds:.2f}"
    cells = (
        ", ".join(names),
        record.buses,
        record.branches,
        record.certified_bound,
        record.lower_bound,
        record.size,
    )
    return f"| {' | '.join(map(str, cells))} | {f'{gap:.2%}' if gap else 'proven'} | {seconds} |\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
