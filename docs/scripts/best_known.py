"""Write docs/reference/best-known.md from the stored table: `python docs/scripts/best_known.py`."""

from pathlib import Path

from breakset.instances.catalogue.best_known import BestKnown, records
from breakset.instances.catalogue.named import PGLIB

PAGE = Path(__file__).parents[1] / "reference" / "best-known.md"
INTRODUCTION = """# Best-known sets and bounds

This page is generated from the sets and bounds that the package stores. It has every MATPOWER and PGLib-OPF
case with a loop, and {proven} of these {count} topologies have a proven minimum. A name in italics has the
prefix `pglib_opf_`. Transformers and parallel circuits have relays too.

The bound is the solver's. The [certified](../how-to/verify.md#a-certificate-for-a-referee) one needs no
trust in it, and is equal in {equal} rows. Each entry is the best of runs of `auto` of up to 300 s, from
`benchmarks/ground_truth.py --all --store` and `benchmarks/certificates.py --store`.

`compare --best-known` scores against these bounds, and matches a network by its content. `solve` never
reads them.

| Cases | Buses | Branches | Certified | Bound | Set | Gap |
|---|--:|--:|--:|--:|--:|--:|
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
    cells = (
        ", ".join(names),
        record.buses,
        record.branches,
        record.certified_bound,
        record.lower_bound,
        record.size,
    )
    return f"| {' | '.join(map(str, cells))} | {f'{gap:.2%}' if gap else 'proven'} |\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
