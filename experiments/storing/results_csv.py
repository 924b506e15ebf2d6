"""`results.csv`: a row for each finished run."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

from breakset.experiments.defining.machine import LIBRARIES
from breakset.models.base.csv_tables import write_table

if TYPE_CHECKING:
    from breakset.experiments.storing.results import StudyResults

# A new column goes last, so that the others keep their places.
_ENVIRONMENT = (
    "breakset",
    *LIBRARIES[:-1],
    "python",
    "system",
    "cpu",
    "cores",
    "memory_gb",
    "host",
    LIBRARIES[-1],
)
COLUMNS = (
    *("instance", "method", "seed", "status", "size", "lower_bound", "gap", "seconds"),
    *("best_size", "gap_to_best", "own_bound", "at_limit", "reason", "peak_mb", "buses", "relays"),
    *("method_name", "options", "time_limit", "threads", "scored_against", "fingerprint", "run", "finished"),
    *_ENVIRONMENT,
    "cost",
)


def write_csv(results: "StudyResults", path: Path) -> None:
    """Write the table."""
    write_table(path, COLUMNS, rows_of(results))


def rows_of(results: "StudyResults") -> list[tuple[object, ...]]:
    """`lower_bound` and `gap` go by the instance's best bound, as in `compare`."""
    rows: list[tuple[object, ...]] = []
    against = "study and best-known table" if results.settings.best_known else "study"
    for run in results.runs:
        instance, method = results.instances[run.instance], results.methods[run.method]
        least, most = instance.gaps(run.cost)
        row = (
            *(run.instance, run.method, run.seed, run.status, run.size, instance.lower_bound, most),
            *(round(run.seconds, 6), instance.best, least, run.lower_bound, str(run.at_limit).lower()),
            *(run.reason, run.peak_mb, instance.buses, instance.relays, method.name),
            *(json.dumps(method.options, ensure_ascii=False), method.time_limit, method.threads, against),
            *(instance.fingerprint, run.key, run.finished, *map(run.environment.get, _ENVIRONMENT)),
            run.cost,
        )
        rows.append(row)
    return rows
