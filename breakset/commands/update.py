"""`breakset update`."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from breakset.api import switching as api
from breakset.api.loading import load
from breakset.api.solving import save_solution
from breakset.commands.shared.problem_options import SavedProblemOptions
from breakset.commands.shared.terminal import (
    AsJson,
    Instance,
    Seed,
    Threads,
    TimeLimit,
    print_json,
    print_list,
    print_table,
    say,
    split_list,
    status_line,
)
from breakset.models.amounts import figure
from breakset.models.base.errors import InputError
from breakset.models.base.files import check_writable
from breakset.models.change import Outage, Update
from breakset.models.problem import Problem

if TYPE_CHECKING:
    from breakset.instances.readers.restating import Statement

SWEEP_FORMAT, SWEEP_VERSION = "breakset-outages", 1


def command(
    *,
    instance: Instance,
    solution: Annotated[
        str, typer.Argument(metavar="SOLUTION", help="The present set, from `solve` or an earlier `update`.")
    ],
    open: Annotated[
        list[str] | None, typer.Option(metavar="B,...", help="Branches that open: rows, names or `2-3`.")
    ] = None,
    close: Annotated[list[str] | None, typer.Option(metavar="B,...", help="Branches that close.")] = None,
    fewest_changes: Annotated[
        bool, typer.Option("--fewest-changes", help="Prove the fewest changes among minimum sets.")
    ] = False,
    sweep: Annotated[bool, typer.Option("--sweep", help="Open each branch alone, in turn (N-1).")] = False,
    stated: SavedProblemOptions,
    time_limit: TimeLimit = api.DEFAULT_SECONDS,
    seed: Seed = 0,
    threads: Threads = None,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the new set as JSON; it may replace SOLUTION.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Repair a set after branches open or close, and say which relays to add and remove."""
    problem = load(instance)
    if sweep:
        if open or close or fewest_changes or save:
            raise InputError("--sweep does not go with --open, --close, --fewest-changes or --save")
        _sweep(problem, solution, seed, stated.keywords(problem), as_json)
        return
    check_writable([(save, "json")], inputs=[instance, stated.costs])
    result = api.update(
        problem,
        solution,
        split_list(open, problem.graph),
        split_list(close, problem.graph),
        fewest_changes=fewest_changes,
        time_limit=time_limit,
        seed=seed,
        threads=threads,
        **stated.keywords(problem),
    )
    if save is not None and result.size is not None:
        save_solution(result, save)
    if as_json:
        print_json(result.to_dict())
    else:
        _show(result, fewest_changes)
    if result.size is None:
        raise typer.Exit(1)


def _show(result: Update, asked_for_fewest: bool) -> None:
    if result.size is None:
        say(f"{result.instance}: no set exists after this switching, since {result.reason}")
        print_list(result.loop)
        return
    cost = "" if result.cost == result.size else f", cost {figure(result.cost)}"
    bound = "" if result.lower_bound is None else f", lower bound {figure(result.lower_bound)}"
    say(f"{result.instance}: {result.size} breakpoints{cost}{bound}, {result.status}")
    if asked_for_fewest:
        stop = f" before the {result.stopped_by}" if result.stopped_by else ""
        say(
            f"Fewest changes among minimum sets: {'proven' if result.fewest_changes else 'not proven' + stop}"
        )
    for title, items in (("Add", result.added), ("Remove", result.removed)):
        say(f"{title}:{'' if items else ' none'}")
        print_list(items)
    for title, branches in (("open", result.opened), ("closed", result.closed)):
        if branches:
            say(f"Branches now {title}, unlike in the instance:")
            print_list(branches)


def _sweep(instance: Problem, solution: str, seed: int, stated: "Statement", as_json: bool) -> None:
    due = time.perf_counter() + 3
    with status_line() as show:

        def progress(done: int, total: int) -> None:
            nonlocal due
            if time.perf_counter() >= due:
                due = time.perf_counter() + 3
                show(f"{done} of {total} outages")

        found = api.outages(instance, solution, seed=seed, progress=progress, **stated)
    if as_json:
        rows = [outage.to_dict() for outage in found]
        print_json({"format": SWEEP_FORMAT, "version": SWEEP_VERSION, "outages": rows})
        return
    changing = [outage for outage in found if outage.added or outage.removed]
    needed = sum(outage.needed for outage in found)
    valid = f"would not stay valid in {needed}" if needed else "would stay valid in all"
    say(f"{len(found)} outages; the set changes in {len(changing)}, and {valid}")
    if changing:
        print_table(("branch", "from→to", "size", "add", "remove"), map(_row, changing), "rlr")


def _row(outage: Outage) -> tuple[object, ...]:
    changes = (
        ", ".join(relay.label for relay in relays) or None for relays in (outage.added, outage.removed)
    )
    return outage.branch, outage.name, outage.size, *changes
