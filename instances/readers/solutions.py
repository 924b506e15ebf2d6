"""Breakpoint sets that users bring: a saved solution, or relays written out."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from breakset.instances.readers.tables.set_table import is_set_table, read_set
from breakset.instances.readers.text import FilePath, parse_json, read_text
from breakset.models.base.errors import InputError
from breakset.models.network import Network
from breakset.models.problem import Problem, is_relay
from breakset.models.relay import Relay
from breakset.models.solution import FORMAT, FORMAT_VERSION, Solution
from breakset.models.verifier import mistaken_integers

_Given = TypeVar("_Given")
_AWKWARD = re.compile(r"^[#%]|[,;，]")  # In a name, these would start a comment or part two relays.


@dataclass(frozen=True)
class StoredSolution:
    """The relays of a file. `document` is the whole JSON object, or None for a bare list or plain text."""

    relays: tuple[Relay | str, ...]
    document: Mapping[str, Any] | None = None


@dataclass(frozen=True)
class HeldFile(os.PathLike[str]):
    """A solution file with its text, for callers that look at it twice. A pipe gives its text only once."""

    name: str
    text: str = field(repr=False)

    def __fspath__(self) -> str:
        return self.name

    def __str__(self) -> str:
        return self.name


def held(solution: _Given) -> _Given | HeldFile:
    """`solution`, read now if it is a file of text."""
    if (
        isinstance(solution, str | os.PathLike)
        and not isinstance(solution, HeldFile)
        and not is_set_table(solution)
    ):
        path: FilePath = solution
        return HeldFile(os.fspath(path), read_text(path))
    return solution


def read_solution(path: FilePath) -> StoredSolution:
    """Read what `solve --json` prints, a JSON list, a table, or relay names one a line or between commas."""
    entries, document = _read(path, None)
    return StoredSolution(tuple(relay for _, relay in entries), document)


def breakpoints_in(
    problem: Problem, solution: FilePath | Solution | StoredSolution | Iterable[Relay | str]
) -> list[int]:
    """The numbers of a solution's relays in `problem`, each once, in the order given."""
    file: FilePath | None = None
    entries: list[tuple[int | str, Relay | str]]
    if isinstance(solution, str | os.PathLike):
        file, (entries, _) = solution, _read(solution, problem)
    else:
        if isinstance(solution, Solution):
            if solution.cost is None:
                raise InputError(f"the solution holds no set: its status is {solution.status!r}")
            solution = solution.breakpoints
        relays = solution.relays if isinstance(solution, StoredSolution) else solution
        entries = [(f"breakpoint {k}", relay) for k, relay in enumerate(relays, 1)]
    numbers = []
    for place, relay in entries:
        try:
            numbers.append(problem.number(relay))
        except InputError as error:
            hint = mistaken_integers(problem, (relay for _, relay in entries), as_names=True)
            cause = f"in {problem.name}, {error.cause}" + (f" ({hint})" if hint else "")
            raise InputError(cause, file, place) from None
    return list(dict.fromkeys(numbers))


def _read(
    path: FilePath, problem: Problem | None
) -> tuple[list[tuple[int | str, Relay | str]], Mapping[str, Any] | None]:
    if not isinstance(path, HeldFile) and is_set_table(path):
        return list(read_set(path, problem)), None
    text = path.text if isinstance(path, HeldFile) else read_text(path)
    if not text.lstrip().startswith(("{", "[")):
        return _written_out(text, problem), None
    content = parse_json(text, path)
    document = content if isinstance(content, dict) else None
    listed = content if document is None else _breakpoints_of(document, path)
    places = [f"breakpoint {k}" for k in range(1, len(listed) + 1)]
    return [
        (place, relay_entry(entry, path, place)) for place, entry in zip(places, listed, strict=True)
    ], document


def _written_out(text: str, problem: Problem | None) -> list[tuple[int | str, Relay | str]]:
    """Given the problem, a line that is the name of one relay is kept whole even if it holds a comma."""
    entries: list[tuple[int | str, Relay | str]] = []
    awkward = problem is not None and _has_awkward_names(problem)
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if problem and awkward and _AWKWARD.search(line) and is_relay(line, problem):
            entries.append((number, line))
        elif not line.startswith(("#", "%")):
            names = line.replace(";", ",").replace("\t", ",").replace("，", ",").split(",")
            entries += [(number, name) for name in (name.strip().strip('"') for name in names) if name]
    return entries


def _has_awkward_names(problem: Problem) -> bool:
    graph = problem.network or problem.graph
    names = graph.buses if isinstance(graph, Network) else graph.names or ()
    return any(map(_AWKWARD.search, names))


def _breakpoints_of(document: Mapping[str, Any], path: FilePath) -> list[Any]:
    if document.get("format", FORMAT) != FORMAT:
        raise InputError(f"is not a solution: its format is {document['format']!r}", path)
    version = _whole(document.get("version", FORMAT_VERSION))
    if version is None:
        raise InputError(f"'version' is {document['version']!r}, not a whole number", path)
    if version > FORMAT_VERSION:
        cause = f"has format version {version!r}, and this breakset reads up to {FORMAT_VERSION}; upgrade it"
        raise InputError(cause, path)
    listed = document.get("breakpoints")
    if document.get("status") in ("infeasible", "unknown") and not listed:
        raise InputError(f"holds no set: its status is {document['status']!r}", path)
    if not isinstance(listed, list):
        raise InputError("is not a solution: it has no list 'breakpoints'", path)
    return listed


def relay_entry(entry: object, path: FilePath | None, place: str) -> Relay | str:
    """A relay as JSON gives it: a name, or an object."""
    if _is_name(entry):
        return str(entry)
    if isinstance(entry, dict):
        name, branch, at, toward = map(entry.get, ("relay", "branch", "at", "toward"))
        if branch is not None and (branch := _whole(branch)) is None:
            raise InputError(f"'branch' is {entry['branch']!r}, not a row number", path, place)
        if _is_name(at) and _is_name(toward):
            name = str(name) if _is_name(name) else f"{at}→{toward}"
            return name if branch is None else Relay(name, branch, str(at), str(toward))
        if _is_name(name):
            return Relay(str(name))
    raise InputError("a relay is a name, or an object with 'relay' or with 'at' and 'toward'", path, place)


def _whole(value: object) -> int | None:
    """5, 5.0 or "5", as other programs may write it back."""
    match = re.fullmatch(r"([0-9]{1,15})(\.0)?", str(value))
    return int(match[1]) if match else None


def _is_name(value: object) -> bool:
    return type(value) in (str, int)
