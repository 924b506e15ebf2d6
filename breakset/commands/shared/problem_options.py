"""The options that state a problem beyond its instance, shared by the commands that take them."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from breakset.api.switching import Statement
from breakset.commands.shared.terminal import split_list, warn
from breakset.models.base.errors import InputError

if TYPE_CHECKING:
    from breakset.instances.readers.text import FilePath
    from breakset.models.problem import Problem
    from breakset.models.relay import Relay


@dataclass(frozen=True)
class ProblemOptions:
    """The constraints, and the part to coordinate."""

    forbid: Annotated[
        list[str] | None, typer.Option(metavar="R,...", help="Relays that may not be breakpoints.")
    ] = None
    force: Annotated[
        list[str] | None, typer.Option(metavar="R,...", help="Relays that must be breakpoints.")
    ] = None
    costs: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of relays and costs; any other relay costs 1."),
    ] = None
    kv: Annotated[
        list[str] | None,
        typer.Option("--kv", metavar="KV,...", help="Only branches with both ends at these voltages."),
    ] = None
    min_kv: Annotated[
        float | None,
        typer.Option(metavar="KV", help="Only branches with both ends at this voltage or above."),
    ] = None
    area: Annotated[
        list[str] | None, typer.Option(metavar="A,...", help="Only branches with both ends in these areas.")
    ] = None
    lines_only: Annotated[bool, typer.Option("--lines-only", help="Leave transformers out.")] = False

    def keywords(self) -> Statement:
        """These options as the Python functions take them."""
        return Statement(
            forbid=split_list(self.forbid),
            force=split_list(self.force),
            costs=self.costs,
            kv=_voltages(self.kv),
            min_kv=self.min_kv,
            areas=split_list(self.area) if self.area else None,
            lines_only=self.lines_only,
        )

    def problem(self, instance: object) -> "Problem":
        """The problem that these options state. Constraints may name relays outside the chosen part."""
        from breakset.instances.loading import load
        from breakset.instances.readers.tables.costs import read_costs
        from breakset.models.parts import part

        problem, given = load(instance), self.keywords()
        table = None if self.costs is None else read_costs(self.costs, problem)
        problem = problem.with_constraints(given["forbid"], given["force"], table)
        return part(problem, given["kv"], self.min_kv, given["areas"], self.lines_only)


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


def _voltages(kv: list[str] | None) -> list[float] | None:
    """The numbers given to `--kv`."""
    try:
        return [float(text) for text in split_list(kv)] if kv else None
    except ValueError:
        raise InputError(f"--kv takes numbers, not {','.join(kv or ())!r}") from None
