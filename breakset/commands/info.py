"""`breakset info`."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from breakset.commands.shared.problem_options import TapOptions
from breakset.commands.shared.terminal import AsJson, Instance, print_json, print_table, say

if TYPE_CHECKING:
    from breakset.instances.summary import InstanceInfo
    from breakset.models.network import Network

_SHOWN = 8


def command(
    *,
    instance: Instance,
    branches: Annotated[
        bool, typer.Option("--branches", help="Also list every branch with its number.")
    ] = False,
    taps: TapOptions,
    as_json: AsJson = False,
) -> None:
    """Show what was read from an instance, and what was left out."""
    from breakset.api import loading
    from breakset.models.base.errors import InputError

    problem = taps.problem(instance)
    if branches and problem.network is None:
        raise InputError("a plain digraph has no branches to list", problem.name)
    summary = loading.info(problem)
    rows = _branch_rows(problem.network) if branches and problem.network else []
    if as_json:
        print_json(summary.to_dict() | ({"branch_table": rows} if branches else {}))
        return
    say(f"{summary.name}: {'a network' if summary.kind == 'network' else 'a plain digraph'}")
    for label, text in _lines(summary):
        say(f"  {label:<16}{text}")
    if rows:
        say()
        cells = [
            [*(row[key] for key in list(row)[:-1]), "in" if row["in_service"] else "out"] for row in rows
        ]
        print_table(["branch", "from", "to", "circuit", "name", "service"], cells, "rllr")


def _lines(summary: "InstanceInfo") -> Iterator[tuple[str, object]]:
    if summary.kind == "network":
        lone = (
            f" ({summary.unconnected_buses} with no branch in service)" if summary.unconnected_buses else ""
        )
        yield "buses", f"{summary.buses}{lone}"
        yield "branches", f"{summary.in_service} in service, of {summary.branches}"
        for label, rows in (("out of service", summary.out_of_service), ("self-loops", summary.self_loops)):
            if rows:
                yield label, f"{len(rows)}, left out: branch {_some(list(map(str, rows)))}"
        yield "transformers", "not marked" if summary.transformers is None else summary.transformers
        yield "parallel", summary.parallel
        yield "islands", summary.islands
        yield "loops", f"{summary.loops} independent"
        if summary.taps:
            yield "taps", f"{len(summary.taps)}, with no breakers: bus {_some(summary.taps)}"
    yield "relays", summary.relays
    yield "backup pairs", summary.pairs
    if summary.kind == "network":
        levels = summary.voltage_levels
        yield "voltages", f"{_some(list(levels))} kV" if levels else "not given"
        yield "areas", _some(list(summary.areas)) if summary.areas else "not given"
        data = f"per unit on {summary.base_mva or 0:g} MVA; sources in service: {summary.sources}"
        yield "electrical", f"none: {summary.no_electrical}" if summary.no_electrical else data
    for note in summary.notes:
        yield "note", note


def _some(items: Sequence[str]) -> str:
    return ", ".join(items[:_SHOWN]) + (f" and {len(items) - _SHOWN} more" if len(items) > _SHOWN else "")


def _branch_rows(network: "Network") -> list[dict[str, object]]:
    return [
        {
            "branch": row + 1,
            "from": network.buses[u],
            "to": network.buses[v],
            "circuit": int(network.circuit[row]),
            "name": network.branch_names[row] if network.branch_names else None,
            "in_service": bool(network.in_service[row]),
        }
        for row, (u, v) in enumerate(network.ends.tolist())
    ]
