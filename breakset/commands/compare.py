"""`breakset compare`."""

import os
import re
import shlex
from typing import Annotated

import typer

from breakset.api import comparing as api
from breakset.commands.shared.problem_options import ProblemOptions
from breakset.commands.shared.terminal import (
    AsJson,
    Seed,
    Threads,
    TimeLimit,
    percent,
    print_json,
    print_table,
    say,
    status_line,
    warn,
)
from breakset.models.amounts import figure
from breakset.models.base.errors import InputError


def command(
    *,
    instances: Annotated[
        list[str], typer.Argument(metavar="INSTANCE...", help="Files, or names from `breakset instances`.")
    ],
    methods: Annotated[
        list[str] | None, typer.Option(metavar="M,...", help="Methods; by default the built-in ones.")
    ] = None,
    program: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[LABEL=]COMMAND", help="Also score an outside program: 'Mine=./mine {graph} {seed}'."
        ),
    ] = None,
    time_limit: TimeLimit = api.DEFAULT_SECONDS,
    seed: Seed = 0,
    threads: Threads = None,
    published: Annotated[bool, typer.Option("--published", help="Show the papers' figures too.")] = False,
    best_known: Annotated[
        bool, typer.Option("--best-known", help="Also score against the package's stored bounds.")
    ] = False,
    stated: ProblemOptions,
    as_json: AsJson = False,
) -> None:
    """Score methods against the best lower bound of each instance."""
    from breakset.solvers.methods.registry import DEFAULTS, split_methods

    named = DEFAULTS if methods is None else split_methods(",".join(methods))
    problems = [stated.problem(name) for name in instances]
    with status_line() as show:
        result = api.compare(
            problems,
            [*named, *map(_program, program or ())],
            time_limit=time_limit,
            seed=seed,
            threads=threads,
            best_known=best_known,
            progress=show,
        )
    if as_json:
        print_json(result.to_dict())
    else:
        _show(result.rows, published, with_costs=stated.costs is not None)
    if result.interrupted:
        warn("Interrupted: the remaining runs are missing.")


def _program(text: str) -> dict[str, object]:
    """Words are split as a shell would, but nothing is expanded."""
    label, command = (
        (named[1], named[2]) if (named := re.fullmatch(r"([^={}/]+)=(.*)", text, re.S)) else (None, text)
    )
    try:
        return {"label": label, "command": shlex.split(command, posix=os.name == "posix")}
    except ValueError as error:
        raise InputError(f"--program {text!r}: {error}") from None


def _show(rows: tuple[api.ComparisonRow, ...], published: bool, with_costs: bool) -> None:
    from breakset.solvers.methods.registry import METHODS

    def reconstructed(row: api.ComparisonRow) -> bool:
        method = METHODS.get(row.method.partition("[")[0].partition("+")[0])
        return method is not None and method.kind == "reconstruction"

    def cells(row: api.ComparisonRow) -> list[object]:
        seconds = None if row.seconds is None else f"{row.seconds:.3f}"
        name = row.method + "†" * reconstructed(row)
        bound = figure(row.lower_bound) + ("*" if row.proven else " ")
        ours = [row.instance, name, row.status, figure(row.cost), bound, percent(row.gap)]
        theirs = (row.published.size, row.published.seconds) if row.published else (None, None)
        return [*ours, seconds, *(theirs if published else ())]

    measure = "cost" if with_costs else "size"
    header = ["instance", "method", "status", measure, "bound", "gap", "seconds"]
    print_table(header + ["published", "their seconds"] * published, map(cells, rows), "lllrrrrrr")
    notes = [f"gap = ({measure} − bound) / bound"]
    if any(row.proven for row in rows):
        notes.append("* proven optimal: some set meets this bound, so the gap is to the true optimum")
    if any(map(reconstructed, rows)):
        notes.append("† reconstructed from a published summary")
    if any(row.lower_bound is None for row in rows):
        notes.append("For a bound, add an exact method such as auto, or --best-known.")
    notes += [
        f"{row.instance}: the bound is the stored best-known one"
        for row in rows
        if row.bound_from == "best-known"
    ]
    notes += [f"{row.instance}, {row.method}: {row.reason}" for row in rows if row.reason]
    notes += [f"Published: {row.published.source}" for row in rows if published and row.published]
    for note in ["", *dict.fromkeys(notes)]:
        say(note)
