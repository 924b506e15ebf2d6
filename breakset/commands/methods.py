"""`breakset methods`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from breakset.commands.shared.terminal import AsJson, print_json, print_table, say

if TYPE_CHECKING:
    from breakset.solvers.methods.registry import Method


def command(
    name: Annotated[
        str | None, typer.Argument(metavar="[METHOD]", help="Show this method's options.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List the methods, or the options of one."""
    from breakset.api.methods import methods as available
    from breakset.solvers.methods.registry import find

    listed = available() if name is None else [find(name)]
    fields = ("name", "kind", "digraphs", "constraints", "summary")
    rows: list[dict[str, Any]] = [{field: getattr(method, field) for field in fields} for method in listed]
    options = [] if name is None else _options(listed[0])
    if as_json:
        print_json({"methods": rows} if name is None else {**rows[0], "options": options})
        return
    words = {True: "yes", False: "no"}
    print_table(("method", *fields[1:]), [[words.get(cell, cell) for cell in row.values()] for row in rows])
    say()
    if options:
        print_table(list(options[0]), [list(option.values()) for option in options])
    elif name is not None:
        say("It has no options.")
    else:
        say("Options: 'cutset[tree=dfs,trees=5]'; `breakset methods cutset` lists them.")
        say("Add +prune to any method to drop redundant breakpoints. Your own method: module:function.")


def _options(method: "Method") -> list[dict[str, str | None]]:
    from breakset.solvers.methods.options import describe, spell

    return [
        {
            "option": key,
            "default": None if parameter.default in (None, parameter.empty) else spell(parameter.default),
            "values": describe(parameter.annotation, counts=method.kind != "user"),
        }
        for key, parameter in method.parameters().items()
        if parameter.kind != parameter.VAR_KEYWORD
    ]
