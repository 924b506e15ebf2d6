"""The wording of what a reader left out or assumed."""

import re
from typing import SupportsInt


class OnCurrents(str):
    """A note that bears only on electrical results. Any other may bear on the breakpoints too."""

    __slots__ = ()


def quantity(count: SupportsInt, thing: str) -> str:
    """`1 bus`, `2 buses`."""
    ending = "" if int(count) == 1 else "es" if re.search("(s|ch)$", thing) else "s"
    return f"{int(count)} {thing}{ending}"


def counted(*entries: tuple[SupportsInt, str, str]) -> tuple[str, ...]:
    """A note for each (count, thing, what became of it) whose count is not 0."""
    return tuple(
        type(fate)(f"{quantity(count, thing)} {fate}") for count, thing, fate in entries if int(count)
    )
