"""`breakset alternatives`."""

import math
from typing import TYPE_CHECKING, Annotated

import typer

from breakset.api import alternatives as api
from breakset.commands.shared.problem_options import ProblemOptions
from breakset.commands.shared.terminal import (
    AsJson,
    Instance,
    Seed,
    Threads,
    TimeLimit,
    print_json,
    print_list,
    say,
)

if TYPE_CHECKING:
    from breakset.solvers.sets.alternatives import Alternatives

# Without --limit, the readable form shows about this many relays.
_RELAYS_SHOWN = 120


def command(
    *,
    instance: Instance,
    limit: Annotated[
        int | None, typer.Option(metavar="N", help=f"List at most N sets; by default {api.DEFAULT_LIMIT}.")
    ] = None,
    method: Annotated[
        str,
        typer.Option(
            metavar="M",
            help="Finds the first set. `coordination-matrix` and `cutset` give their papers' own sets.",
        ),
    ] = "auto",
    time_limit: TimeLimit = api.DEFAULT_SECONDS,
    seed: Seed = 0,
    threads: Threads = None,
    stated: ProblemOptions,
    as_json: AsJson = False,
) -> None:
    """List and count the minimum sets."""
    most = api.DEFAULT_LIMIT if limit is None else limit
    problem = stated.problem(instance)
    found = api.alternatives(problem, most, method=method, time_limit=time_limit, seed=seed, threads=threads)
    if as_json:
        print_json(found.to_dict())
        return
    say(f"{found.instance}: {_headline(found)}")
    if found.stopped_by:
        say(f"Stopped by the {found.stopped_by}.")
    shown = found.sets if limit else found.sets[: max(1, _RELAYS_SHOWN // max(found.size, 10))]
    for number, relays in enumerate(shown, 1):
        if len(line := f"{number:>4}  {', '.join(map(str, relays)) or '(no breakpoint)'}") <= 106:
            say(line)
        else:
            say(f"{number:>4}  {len(relays)} breakpoints:")
            print_list(relays, indent=" " * 6)
    if len(shown) < found.at_least:
        say(f"{len(shown)} shown; --limit N shows N.")


def _headline(found: "Alternatives") -> str:
    number = f"{found.at_least:,}" if found.at_least < 10**15 else f"10^{int(math.log10(found.at_least))}"
    sets = "set" if found.at_least == 1 else "sets"
    if found.total is not None:
        count = f"exactly {number}" if found.total < 10**15 else f"at least {number}"
        ending = "the list is complete" if found.complete else f"the list stops at {found.count:,}"
        return f"{count} minimum {sets} of {found.size} breakpoints; {ending}"
    if found.optimal:
        return f"at least {number} minimum {sets} of {found.size} breakpoints; the list may not be complete"
    sizes = f"{found.size}" + (f" to {len(found.sets[-1])}" if len(found.sets[-1]) > found.size else "")
    bound = "" if found.lower_bound is None else f" (lower bound {found.lower_bound})"
    number = number if found.at_least < 10**15 else f"at least {number}"
    return f"{number} {sets} of {sizes} breakpoints from {found.method}, not proven minimum{bound}"
