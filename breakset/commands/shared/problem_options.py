"""The options that state a problem beyond its instance, shared by the commands that take them."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from breakset.commands.shared.terminal import split_list, warn
from breakset.models.base.errors import InputError

if TYPE_CHECKING:
    from breakset.instances.readers.text import FilePath
    from breakset.models.problem import Problem
    from breakset.models.relay import Relay

Forbid = Annotated[
    list[str] | None, typer.Option(metavar="R,...", help="Relays that may not be breakpoints.")
]
Force = Annotated[list[str] | None, typer.Option(metavar="R,...", help="Relays that must be breakpoints.")]
Costs = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A table of relays and costs; any other relay costs 1.")
]
Kv = Annotated[
    list[str] | None,
    typer.Option("--kv", metavar="KV,...", help="Only branches with both ends at these voltages."),
]
MinKv = Annotated[
    float | None, typer.Option(metavar="KV", help="Only branches with both ends at this voltage or above.")
]
Area = Annotated[
    list[str] | None, typer.Option(metavar="A,...", help="Only branches with both ends in these areas.")
]
LinesOnly = Annotated[bool, typer.Option("--lines-only", help="Leave transformers out.")]


def stated_problem(
    instance: object,
    forbid: list[str] | None = None,
    force: list[str] | None = None,
    costs: Path | None = None,
    kv: list[str] | None = None,
    min_kv: float | None = None,
    area: list[str] | None = None,
    lines_only: bool = False,
) -> "Problem":
    """The problem that these options state. Constraints may name relays outside the chosen part."""
    from breakset.instances.loading import load
    from breakset.instances.readers.tables.costs import read_costs
    from breakset.models.parts import part

    problem = load(instance)
    table = None if costs is None else read_costs(costs, problem)
    problem = problem.with_constraints(split_list(forbid), split_list(force), table)
    return part(problem, voltages(kv), min_kv, split_list(area) if area else None, lines_only)


def after_switching(instance: str, solution: str) -> tuple[object, "FilePath | tuple[Relay | str, ...]"]:
    """The instance and the set of a solution file, with any switching that it carries applied and announced.

    That must come before a part is chosen, or closing a branch outside the part would bring it in.
    """
    from breakset.instances.loading import load
    from breakset.instances.readers.solutions import held, read_solution
    from breakset.instances.readers.switching import as_switched

    problem, file = load(instance), held(solution)
    if (switched := as_switched(problem, file)) is problem:
        return problem, file
    warn(f"{solution} comes from `update`, so it is read against {problem.name} after its switching")
    return switched, read_solution(file).relays


def voltages(kv: list[str] | None) -> list[float] | None:
    """The numbers given to `--kv`."""
    try:
        return [float(text) for text in split_list(kv)] if kv else None
    except ValueError:
        raise InputError(f"--kv takes numbers, not {','.join(kv or ())!r}") from None
