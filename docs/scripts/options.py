"""Write docs/reference/options.md from the commands' own help: `python docs/scripts/options.py`."""

import io
from contextlib import redirect_stdout
from pathlib import Path
from pkgutil import iter_modules
from unittest.mock import patch

from breakset import commands
from breakset.cli import execute

PAGE = Path(__file__).parents[1] / "reference" / "options.md"


def page() -> str:
    """The whole page."""
    names = [module.name for module in iter_modules(commands.__path__) if not module.ispkg]
    sections = (f"## {name}\n\n```text\n{_help(name)}```\n" for name in names)
    return "\n".join(["# Options\n\nThis page is generated from `breakset COMMAND --help`.\n", *sections])


def _help(command: str) -> str:
    with patch.dict("os.environ", COLUMNS="100"), redirect_stdout(io.StringIO()) as printed:
        execute([command, "--help"])
    return printed.getvalue()


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
