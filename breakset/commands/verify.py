"""`breakset verify`."""

from typing import Annotated

import typer

from breakset.api import verifying as api
from breakset.commands.shared.problem_options import ProblemOptions, after_switching
from breakset.commands.shared.terminal import (
    AsJson,
    Instance,
    Threads,
    TimeLimit,
    figure,
    print_json,
    print_list,
    say,
)


def command(
    *,
    instance: Instance,
    solution: Annotated[
        str, typer.Argument(metavar="SOLUTION", help="JSON from `solve`, or relay names one a line.")
    ],
    bound: Annotated[
        bool, typer.Option("--bound", help="Also derive the saved bound again, with the other solver.")
    ] = False,
    time_limit: TimeLimit = api.DEFAULT_SECONDS,
    threads: Threads = None,
    stated: ProblemOptions,
    as_json: AsJson = False,
) -> None:
    """Check that a set breaks every loop, and show a surviving loop if not."""
    switched, given = after_switching(instance, solution)
    problem = stated.problem(switched)
    result = api.verify(problem, given, bound=bound, time_limit=time_limit, threads=threads)
    if as_json:
        print_json(result.to_dict())
    else:
        _show(result)
    if not result.valid or (result.bound is not None and not result.bound.confirmed):
        raise typer.Exit(1)


def _show(result: api.Verification) -> None:
    if result.loop:
        say("invalid: this loop survives, each relay backing up the next")
        print_list(result.loop)
    elif not result.valid:
        say(f"invalid: {result.reason}")
    else:
        say(f"valid: {result.size} breakpoints break every loop")
    if (bound := result.bound) is None:
        return
    if bound.confirmed:
        optimal = ", so the set is optimal" if bound.claimed >= result.cost else ""
        say(f"bound confirmed: the other solver also proves {figure(bound.claimed)}{optimal}")
    else:
        ending = f"before the {bound.stopped_by}" if bound.stopped_by else "from this evidence"
        say(f"bound not confirmed: {figure(bound.derived)} of {figure(bound.claimed)} was derived {ending}")
