"""Settings of directional overcurrent relays: finding, checking and drawing them."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

from breakset.models.base.errors import InputError
from breakset.models.base.files import check_extension, write_whole
from breakset.settings.rules import SettingRules

if TYPE_CHECKING:
    from breakset.instances.readers.text import FilePath
    from breakset.models.relay import Relay
    from breakset.models.solution import Solution
    from breakset.settings.case import Case
    from breakset.settings.passes import Passes
    from breakset.settings.results import Settings
    from breakset.shortcircuit.assumptions import FaultAssumptions

__all__ = ["SettingRules", "check_settings", "relay_settings", "setting_passes", "write_curves"]

DEFAULT_SECONDS = 60.0
DEFAULT_TOLERANCE = 1e-6


def is_case(instance: object) -> bool:
    """Whether `instance` names a case with its own currents, and not a network."""
    from breakset.instances.catalogue.relay_systems import SYSTEMS
    from breakset.settings.case_file import is_case_file

    if not isinstance(instance, str | os.PathLike):
        return False
    return instance in SYSTEMS or (str(instance).lower().endswith(".toml") and is_case_file(instance))


def relay_settings(
    instance: object,
    rules: SettingRules | None = None,
    *,
    relays: FilePath | None = None,
    assumptions: FaultAssumptions | None = None,
    method: str = "auto",
    time_limit: float = DEFAULT_SECONDS,
) -> Settings:
    """The plugs and dials with the least total of primary times, and a bound on that; or why there are none.

    `instance` is a standard system, a case file, or a network with impedances. `relays` is a table of limits
    by relay. `method` is `fixed-point`, `milp` for plugs in steps, or `auto`, which turns to the MILP if the
    fixed point leaves a gap.
    """
    from breakset.settings.solving import solve_case

    if not time_limit > 0:
        raise InputError(f"the time limit must be above 0 seconds, not {time_limit}")
    return solve_case(_case(instance, rules or SettingRules(), relays, assumptions), method, time_limit)


def _case(
    instance: object, rules: SettingRules, relays: FilePath | None, assumptions: FaultAssumptions | None
) -> Case:
    if isinstance(instance, str | os.PathLike) and is_case(instance):
        from breakset.instances.catalogue.relay_systems import SYSTEMS
        from breakset.settings.case_file import named_case, read_case

        if assumptions is not None or rules != SettingRules(
            rules.margin, rules.curve, rules.dial, rules.plug
        ):
            raise InputError(
                "has its own currents, so it takes no options for faults, loads or outages", instance
            )
        return (
            named_case(str(instance), rules, relays)
            if instance in SYSTEMS
            else read_case(instance, rules, relays)
        )
    from breakset.api.faults import fault_study
    from breakset.instances.loading import load
    from breakset.settings.network_case import network_case

    if (problem := load(instance)).parts:
        raise InputError("settings need the whole network, since all of it feeds a fault", problem.name)
    return network_case(problem, fault_study(problem, assumptions=assumptions), rules, relays)


def check_settings(best: Settings, file: FilePath, tolerance: float = DEFAULT_TOLERANCE) -> Settings:
    """Score the settings in `file` on the case of `best`, which `relay_settings` gave, and against its bound.

    A margin may fall short by `tolerance` seconds, and a setting miss its limits by that share.
    """
    from breakset.settings.solving import scored

    if not 0 <= tolerance < 1:
        raise InputError(f"the tolerance must be from 0 to under 1, not {tolerance}")
    return scored(best, file, tolerance)


def setting_passes(
    settings: Settings,
    breakpoints: Solution | FilePath | Iterable[Relay | str] = "auto",
    *,
    time_limit: float = 10.0,
) -> Passes:
    """The work of setting the relays of this case along the order of a breakpoint set.

    `breakpoints` is a set, its file, or the name of a method that is to find one within `time_limit` seconds.
    """
    from breakset.api.order import order
    from breakset.models.digraph import Digraph
    from breakset.settings.passes import count_passes

    case, number = settings.case, settings.case.numbers
    problem = case.problem or Digraph.from_arcs(len(number), case.pairs.relays, list(number), case.name)
    if isinstance(breakpoints, str) and not os.path.isfile(breakpoints):
        name, found = breakpoints, order(problem, method=breakpoints, time_limit=time_limit)
    else:
        name = (
            str(breakpoints)
            if isinstance(breakpoints, str | os.PathLike)
            else getattr(breakpoints, "method", "given")
        )
        found = order(problem, breakpoints)
    sequence = [number[relay.relay] for level in found.levels for relay in level if relay.relay in number]
    return count_passes(case, name, len(found.levels[0]), sequence)


def write_curves(settings: Settings, relay: Relay | str, path: FilePath) -> None:
    """Draw the time-current curves of a relay and its backups as SVG, with the margins marked."""
    from breakset.drawing.curves import curves_svg

    check_extension(path, "svg")
    write_whole(path, curves_svg(settings, relay))
