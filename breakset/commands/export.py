"""`breakset export`."""

from pathlib import Path
from typing import Annotated

import typer

from breakset.api.solving import export_model
from breakset.commands.shared.problem_options import (
    Area,
    Costs,
    Forbid,
    Force,
    Kv,
    LinesOnly,
    MinKv,
    stated_problem,
)
from breakset.commands.shared.terminal import AsJson, Instance, print_json, say
from breakset.models.base.files import check_writable


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(export)


def export(
    instance: Instance,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Ends in .lp or .mps.")],
    formulation: Annotated[
        str, typer.Option(metavar="F", help="`order` is complete; `forest` and `cycles` are relaxations.")
    ] = "order",
    forbid: Forbid = None,
    force: Force = None,
    costs: Costs = None,
    kv: Kv = None,
    min_kv: MinKv = None,
    area: Area = None,
    lines_only: LinesOnly = False,
    as_json: AsJson = False,
) -> None:
    """Write a MILP as an LP or MPS file, for any solver."""
    problem = stated_problem(instance, forbid, force, costs, kv, min_kv, area, lines_only)
    check_writable([file], inputs=[instance, costs])
    export_model(problem, file, formulation)
    complete = formulation == "order"
    if as_json:
        print_json({"file": str(file), "formulation": formulation, "complete": complete})
    else:
        say(
            f"{file}: " + ("a complete model" if complete else "a relaxation, whose optimum is a lower bound")
        )
