"""Finding a study's methods and instances by the labels that a user types."""

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase

from breakset.models.base.errors import InputError, suggestion


def chosen(kind: str, wanted: Iterable[str], labels: Sequence[str]) -> list[str]:
    """The labels that `wanted` names, in its order. `*` is a wildcard, and a sweep's name means all of it."""
    found: dict[str, None] = {}
    for name in wanted:
        pattern = name.replace("[", "[[]")
        matches = [label for label in labels if fnmatchcase(label, pattern) or label.startswith(f"{name}[")]
        if not matches:
            hint = suggestion(name, labels) or f"; it has {', '.join(labels[:12])}"
            raise InputError(f"the study has no {kind} {name!r}{hint}")
        found |= dict.fromkeys([name] if name in labels else matches)
    return list(found)


def proposed_method(name: str, labels: Sequence[str]) -> str:
    """The one label that `name` means."""
    found = chosen("method", [name], labels)
    if len(found) > 1:
        raise InputError(f"the proposed method must be one of {', '.join(found)}, not all of {name!r}")
    return found[0]
