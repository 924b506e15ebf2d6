"""`breakset settings`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from breakset.api import relay_settings as api
from breakset.api.faults import FaultAssumptions
from breakset.commands.shared import fault_options as shared
from breakset.commands.shared.terminal import (
    AsJson,
    TimeLimit,
    percent,
    print_json,
    print_table,
    say,
    split_list,
)
from breakset.models.base.errors import InputError
from breakset.models.base.files import check_writable

if TYPE_CHECKING:
    from breakset.settings.passes import Passes
    from breakset.settings.results import PairMargin, Settings

_ROWS_SHOWN = 40
Range = Annotated[str | None, typer.Option(metavar="MIN,MAX[,STEP]", help="The range of every relay.")]
File = Path | None


def command(
    *,
    instance: Annotated[
        str,
        typer.Argument(
            metavar="INSTANCE", help="A standard system, a CASE.toml, or a network with impedances."
        ),
    ],
    margin: Annotated[float | None, typer.Option(metavar="S", help="Seconds; on a network 0.3.")] = None,
    curve: Annotated[str | None, typer.Option(metavar="C", help="Such as iec-standard or ieee-very.")] = None,
    dial: Range = None,
    plug: Range = None,
    relays: Annotated[
        File, typer.Option(metavar="FILE", help="Table of limits and fixed settings by relay.")
    ] = None,
    overload: Annotated[
        float, typer.Option(metavar="K", help="The least pickup, over the rating or load.")
    ] = api.SettingRules.overload,
    basis: Annotated[
        str, typer.Option(metavar="B", help="`rating`, where there is one, or `load`.")
    ] = "rating",
    sensitivity: Annotated[
        float, typer.Option(metavar="K", help="The least current that a relay must see, over its pickup.")
    ] = api.SettingRules.sensitivity,
    far_end: Annotated[bool, typer.Option("--far-end", help="Coordinate far-end faults too.")] = False,
    outage: Annotated[
        list[str] | None, typer.Option(metavar="B,...", help="Also with each of these open.")
    ] = None,
    data: shared.SourceOptions,
    standard: shared.StandardOptions,
    method: Annotated[str, typer.Option(metavar="M", help="auto, fixed-point or milp.")] = "auto",
    time_limit: TimeLimit = api.DEFAULT_SECONDS,
    check: Annotated[
        File, typer.Option(metavar="FILE", help="Score these settings: relay, plug, dial.")
    ] = None,
    tolerance: Annotated[
        float, typer.Option(metavar="T", help="For --check: seconds by which a margin may fall short.")
    ] = api.DEFAULT_TOLERANCE,
    passes: Annotated[
        list[str] | None,
        typer.Option(metavar="M|FILE,...", help="Count the passes along these breakpoint sets."),
    ] = None,
    csv: Annotated[File, typer.Option(metavar="FILE", help="Write the settings sheet.")] = None,
    curves: Annotated[
        str | None, typer.Option(metavar="RELAY", help="Draw this relay with its backups.")
    ] = None,
    svg: Annotated[File, typer.Option(metavar="FILE", help="Where to write those curves.")] = None,
    every_row: Annotated[bool, typer.Option("--all", help=f"Print every row, not {_ROWS_SHOWN}.")] = False,
    as_json: AsJson = False,
) -> None:
    """Set directional overcurrent relays for the least total time, or check someone's settings."""
    from breakset.solvers.methods.options import split_methods

    if (curves is None) != (svg is None):
        raise InputError("--curves RELAY and --svg FILE go together")
    check_writable(
        [(csv, "csv"), (svg, "svg")], inputs=[instance, relays, check, data.sources, data.branches]
    )
    assumptions = FaultAssumptions(data.source_reactance, **vars(standard))
    stated = data != shared.SourceOptions() or assumptions != FaultAssumptions()
    network = None if api.is_case(instance) else data.network(instance)
    ranges = _range("dial", dial), _range("plug", plug)
    rules = api.SettingRules(
        margin, curve, *ranges, overload, basis, sensitivity, far_end, tuple(split_list(outage, network))
    )
    result = api.relay_settings(
        network or instance,
        rules,
        relays=relays,
        assumptions=assumptions if stated else None,
        method=method,
        time_limit=time_limit,
    )
    if check is not None:
        result = api.check_settings(result, check, tolerance)
    counted = [api.setting_passes(result, name) for name in split_methods(",".join(passes or ()))]
    if result.values is not None:
        if curves is not None and svg is not None:
            api.write_curves(result, curves, svg)
        if csv is not None:
            result.write_sheet(csv)
    if as_json:
        print_json(result.to_dict() | ({"passes": list(map(asdict, counted))} if counted else {}))
    else:
        _show(result, counted, None if every_row else _ROWS_SHOWN)
    if result.status not in ("optimal", "feasible", "valid"):
        raise typer.Exit(1)


def _range(name: str, text: str | None) -> tuple[float, ...] | None:
    try:
        numbers = () if text is None else tuple(map(float, text.split(",")))
    except ValueError:
        raise InputError(f"--{name} takes MIN,MAX or MIN,MAX,STEP, not {text!r}") from None
    return (numbers * 2 if len(numbers) == 1 else numbers) or None


def _show(result: "Settings", counted: Sequence["Passes"], limit: int | None) -> None:
    _say_headline(result)
    _print_pairs("These pairs alone leave no settings:", result.conflict, limit)
    _print_pairs("Violated pairs:", result.violated, limit)
    for sentence in result.broken_limits[:limit]:
        say(f"Outside the limits: {sentence}")
    if result.status in ("optimal", "feasible"):
        rows = result.relays
        rows = (
            rows
            if len(rows[:limit]) == len(rows)
            else tuple(sorted(rows, key=lambda row: -(row.seconds or 0)))
        )
        say()
        print_table(
            ["Relay", "Curve", "Plug", "Pickup", "Dial", "Time (s)"],
            (
                [
                    *(row.relay, row.curve, f"{row.plug:.6g}"),
                    f"{row.pickup_a:.6g} A" if row.pickup_a else f"{row.pickup_pu:.6g} pu",
                    *(f"{row.dial:.6f}", _seconds(row.seconds)),
                ]
                for row in rows[:limit]
            ),
            "llrrrr",
        )
        _say_cut(limit, len(rows), "slowest relays")
    if left := result.left_out:
        kinds = Counter(("pair" if each.backup else "relay", each.reason) for each in left)
        say()
        say("Not coordinated:")
        for (noun, reason), count in kinds.items():
            say(f"  {count:,} {noun}{'s' * (count > 1)} where {reason}")
        say()
        print_table(
            ["Backup", "Primary", "Fault", "Why"],
            ([e.backup, e.primary, e.fault, e.reason] for e in left[:limit]),
        )
        _say_cut(limit, len(left), "first")
    if counted:
        say()
        print_table(
            ["Set", "Breakpoints", "Violated after one pass", "Worst by (s)", "Passes"],
            (
                [each.method, each.breakpoints, each.violated, _seconds(each.worst_shortfall), each.passes]
                for each in counted
            ),
            "lrrrr",
        )
    shared.print_assumptions(result.assumptions)


def _say_headline(result: "Settings") -> None:
    bound = (
        "no settings are valid" if result.lower_bound is None else f"lower bound {result.lower_bound:.5f} s"
    )
    if result.verdict is None:
        say(f"{result.instance}: {result.status}: {result.reason}")
        if result.status == "infeasible":
            possible = result.margin_possible
            say(
                "No smaller margin was found to help."
                if possible is None
                else f"A margin of {possible:g} s could be met."
            )
        return
    total = (
        "a relay does not pick up" if result.total_seconds is None else f"total {result.total_seconds:.5f} s"
    )
    gap = "" if result.gap is None else f", gap {percent(result.gap if abs(result.gap) > 1e-6 else 0)}"
    if result.status in ("valid", "invalid"):
        say(
            f"{result.instance}: {result.status}, {len(result.violated)} pairs violated; {total}, "
            f"{bound}{gap}"
        )
    else:
        proof = "proven optimal" if result.status == "optimal" else f"{bound}{gap}"
        say(f"{result.instance}: {total}, {proof} ({result.method}, {result.seconds:.3g} s)")
        say(
            f"{len(result.case.devices):,} relays are set, and the margins of {len(result.case.pairs):,} "
            "pairs are checked."
        )
    if published := result.case.published:
        say(f"Best published: {published[0]:g} s ({published[1]}).")


def _print_pairs(heading: str, pairs: Sequence["PairMargin"], limit: int | None) -> None:
    if pairs:
        say()
        say(heading)
        times = (map(_seconds, (pair.backup_seconds, pair.primary_seconds, pair.margin)) for pair in pairs)
        rows = [
            [pair.backup, pair.primary, pair.fault or None, *each]
            for pair, each in zip(pairs[:limit], times, strict=False)
        ]
        width = 6 if any(pair.primary_seconds or pair.backup_seconds for pair in pairs) else 3
        header = ["Backup", "Primary", "Fault", "Backup (s)", "Primary (s)", "Margin (s)"]
        print_table(header[:width], (row[:width] for row in rows), "lllrrr")
        _say_cut(limit, len(pairs), "first")


def _say_cut(limit: int | None, count: int, what: str) -> None:
    shared.say_cut(min(count, limit or count), count, what)


def _seconds(value: float | None) -> str | None:
    return None if value is None else f"{value:.4f}"
