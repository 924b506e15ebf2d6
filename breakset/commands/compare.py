"""`breakset compare`."""

import os
import re
import shlex
from typing import Annotated

import typer

from breakset.api import comparing as api
from breakset.commands.shared.comparison_output import show_comparison, show_settings_comparison
from breakset.commands.shared.problem_options import Break, ProblemOptions
from breakset.commands.shared.terminal import (
    AsJson,
    Seed,
    Threads,
    TimeLimit,
    print_json,
    status_line,
    warn,
)
from breakset.models.base.errors import InputError
from breakset.models.problem import Problem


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
    long: Annotated[
        bool, typer.Option("--long", help="A row for each run, with its status and time.")
    ] = False,
    problem: Annotated[
        str, typer.Option(metavar="P", help="What the methods choose: `breakpoints`, or relay `settings`.")
    ] = "breakpoints",
    max_evaluations: Annotated[
        int | None,
        typer.Option(metavar="N", help="For settings: the budget of a run, beside its time limit."),
    ] = None,
    breaking: Break = None,
    stated: ProblemOptions,
    as_json: AsJson = False,
) -> None:
    """Score methods against the best lower bound of each instance."""
    from breakset.solvers.methods.registry import DEFAULTS, split_methods
    from breakset.solvers.methods.runner import default_threads
    from breakset.solvers.portfolio.compiling_ahead import compiling_ahead

    problems: list[object] = list(instances)
    if problem == "settings":
        from breakset.settings.methods.registry import METHODS

        if stated != ProblemOptions() or breaking or published or best_known:
            raise InputError("--problem settings takes no terms, such as constraints, and no stored figures")
        defaults = list(METHODS)
    else:
        defaults, problems = DEFAULTS, [stated.problem(name, breaking) for name in instances]
    named = defaults if methods is None else split_methods(",".join(methods))
    wide = len(problems) > 1 and not (long or published or as_json)
    loaded = [each for each in problems if isinstance(each, Problem)]
    with status_line() as show, compiling_ahead(loaded, threads or default_threads(), "maxsat" in named):
        result = api.compare(
            problems,
            [*named, *map(_program, program or ())],
            time_limit=time_limit,
            seed=seed,
            threads=threads,
            best_known=best_known,
            cut_short=methods is None,
            progress=show,
            problem=problem,
            max_evaluations=max_evaluations,
            timed=not wide,
        )
    if as_json:
        print_json(result.to_dict())
    elif problem == "settings":
        show_settings_comparison(result.rows)
    else:
        show_comparison(
            result.rows,
            len(named) + len(program or ()) if wide else None,
            published,
            stated.costs is not None,
        )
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
