"""`breakset order`."""

from typing import TYPE_CHECKING, Annotated

import typer

from breakset.api import order as api
from breakset.api.loading import load
from breakset.commands.shared.problem_options import SavedProblemOptions, SwitchingOptions, announced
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
)
from breakset.models.base.errors import InputError
from breakset.models.base.files import check_writable
from breakset.models.parts import switched

if TYPE_CHECKING:
    from breakset.instances.readers.restating import Statement


def command(
    *,
    instance: Instance,
    solution: Annotated[
        str | None, typer.Option(metavar="FILE", help="The breakpoint set; by default one is solved for.")
    ] = None,
    method: Annotated[str | None, typer.Option(metavar="M", help="Finds the set; by default `auto`.")] = None,
    time_limit: TimeLimit = api.DEFAULT_SECONDS,
    seed: Seed = 0,
    threads: Threads = None,
    pairs: Annotated[bool, typer.Option("--pairs", help="Also print each relay's primaries.")] = False,
    csv: Annotated[str | None, typer.Option(metavar="FILE", help="Write the levels, a row a relay.")] = None,
    pairs_csv: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write the pairs, a row a pair.")
    ] = None,
    stated: SavedProblemOptions,
    switching: SwitchingOptions,
    as_json: AsJson = False,
) -> None:
    """Show the order in which relays are set, and the backup/primary pairs."""
    if solution is not None and method is not None:
        raise InputError("give --solution or --method, not both")
    check_writable([(csv, "csv"), (pairs_csv, "csv")], inputs=[instance, solution, stated.costs])
    terms: Statement = {}
    problem = load(instance)
    opened, closed = switching.branches(problem.graph)
    if solution is None:
        problem, file = stated.problem(switched(problem, opened, closed)), None
        if (as_json or pairs or pairs_csv) and problem.network is not None:
            problem.network.check_pair_count()
    else:
        file, terms = announced(solution, problem), stated.keywords(problem)
    found = api.order(
        problem,
        file,
        method=method or "auto",
        time_limit=time_limit,
        seed=seed,
        threads=threads,
        open=opened,
        close=closed,
        **terms,
    )
    if csv is not None:
        found.write_levels(csv)
    if pairs_csv is not None:
        found.write_pairs(pairs_csv)
    primaries = found.primaries() if pairs and not as_json else {}
    if as_json:
        print_json(found.to_dict())
        return
    say(
        f"{found.instance}: {len(found.levels[0])} breakpoints, {len(found.levels)} levels, "
        f"{found.pair_count} backup/primary pairs"
    )
    for number, level in enumerate(found.levels, 1):
        say(f"Level {number}{' (breakpoints)' if number == 1 else ''}")
        print_list(level or ["none"])
    if pairs:
        say()
        print_table(
            ("level", "backup", "primaries"),
            [
                (number, relay, ", ".join(each.label for each in primaries[relay]) or None)
                for number, level in enumerate(found.levels, 1)
                for relay in level
            ],
            "r",
        )
