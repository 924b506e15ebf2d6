"""The command line: gathers the commands, and turns errors into one line and an exit code."""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pkgutil import iter_modules
from typing import Annotated

import typer

from breakset import __version__, commands
from breakset.commands.shared.groups import with_groups_spread
from breakset.commands.shared.terminal import warn
from breakset.models.base.errors import BreaksetError, InputError


def _show_version(asked: bool) -> None:
    if asked:
        print(f"breakset {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Minimum breakpoint sets for directional relay coordination, with proven bounds."""


def execute(arguments: Sequence[str]) -> int:
    """Run one command. 0: done; 1: the answer is no; 2: bad input or usage."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_options)
    for module in iter_modules(commands.__path__):
        if not module.ispkg:
            command = import_module(f"{commands.__name__}.{module.name}").command
            app.command(module.name)(with_groups_spread(command))
    try:
        app(list(arguments), prog_name="breakset")
    except SystemExit as stop:
        return int(stop.code or 0)
    except BreaksetError as error:
        warn(f"breakset: {error}")
        return 2 if isinstance(error, InputError) else 1
    return 0


def main() -> None:
    """The `breakset` program."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # Relay names hold an arrow, which many code pages lack.
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    code = execute(sys.argv[1:])
    runner = sys.modules.get("breakset.solvers.methods.runner")
    if runner is not None and runner.stragglers():  # The answer is out: do not wait for a stopped solver.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(code)
    sys.exit(code)
