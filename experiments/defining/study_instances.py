"""The `instances` of a study file: names, files, globs, generators and outage samples."""

import glob
import inspect
import os
from collections import Counter
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TypeVar

from breakset.experiments.defining.study import Instance
from breakset.experiments.defining.study_table import StudyTable
from breakset.experiments.defining.study_terms import TERMS, with_terms
from breakset.instances.catalogue.named import EXAMPLES, case_files
from breakset.instances.generators import GENERATORS, outages
from breakset.instances.loading import load, with_sheets
from breakset.models.base.errors import suggestion
from breakset.models.problem import Problem

# A problem, and the label to fall back on if another has its name.
_Labelled = tuple[Problem, str]
_Instance = TypeVar("_Instance", bound=Instance)


def read_instances(entries: list[StudyTable]) -> dict[str, Problem]:
    """Every instance, read and checked, by its label. One that is listed twice counts once."""
    found = []
    for entry in entries:
        kind = (
            _generated if "generator" in entry.values else _outages if "outages" in entry.values else _listed
        )
        made = kind(entry)
        if "label" in entry.values and len(made) > 1:
            raise entry.error(f"a label names one instance, but this entry makes {len(made)}")
        for base, written in made:
            variants = list(with_terms(entry, base))
            for problem, ending in variants:
                label = entry.text("label", problem.name) + ending * (len(variants) > 1)
                fallback = label if "label" in entry.values else written + ending
                found.append((entry, problem, label, fallback))
    return labelled(found)


def labelled(made: Iterable[tuple[StudyTable, _Instance, str, str]]) -> dict[str, _Instance]:
    """Each comes with its entry, its label, and the label to fall back on if another has the same."""
    found: dict[tuple[str, str], tuple[StudyTable, _Instance, str]] = {}
    for entry, problem, label, fallback in made:
        found.setdefault((label, problem.fingerprint), (entry, problem, fallback))
    uses = Counter(label for label, _ in found)
    instances: dict[str, _Instance] = {}
    for (name, _), (entry, problem, fallback) in found.items():
        label = name if uses[name] == 1 else fallback
        if label in instances:
            raise entry.error(f"two different instances are called {label!r}; give one another label")
        instances[label] = problem
    return instances


def _listed(entry: StudyTable) -> list[_Labelled]:
    entry.allow("name", "label", "generator", "outages", *TERMS)
    if type(given := entry.values.get("name", "")).__module__ in ("builtins", "datetime"):
        return _matches(entry, entry.text("name"))
    with entry.blamed():
        return [(problem := load(given), problem.name)]


def _matches(entry: StudyTable, pattern: str) -> list[_Labelled]:
    found = sources(entry, pattern, [*EXAMPLES, *case_files()])
    with entry.blamed():
        return [(load(source), written) for written, source in found.items()]


def sources(entry: StudyTable, pattern: str, names: Sequence[str]) -> dict[str, str | Path]:
    """The files or `names` that match, as written. Files are looked for beside the study file, then here."""
    pattern = os.path.expanduser(pattern)
    found: dict[str, str | Path] = {pattern: pattern} if pattern in names else {}
    for folder in (entry.file.parent, Path()):
        if not found:
            literal = os.path.isfile(folder / (with_sheets(pattern) or [pattern])[0])
            paths = [pattern] if literal else sorted(glob.glob(pattern, root_dir=folder, recursive=True))
            found = {path: folder / path for path in paths if literal or os.path.isfile(folder / path)}
    if not found and any(sign in pattern for sign in "*?["):
        found = {name: name for name in names if fnmatchcase(name, pattern)}
        if not found:
            raise entry.error(f"{pattern!r} matches no file and no named instance")
    return found or {pattern: pattern}


def _generated(entry: StudyTable) -> list[_Labelled]:
    name = entry.text("generator")
    if name not in GENERATORS:
        raise entry.error(
            f"unknown generator {name!r}; use {', '.join(GENERATORS)}{suggestion(name, GENERATORS)}"
        )
    parameters = inspect.signature(GENERATORS[name]).parameters
    entry.allow("generator", "label", *parameters, *TERMS)
    for key, parameter in parameters.items():
        if parameter.default is parameter.empty and key not in entry.values:
            raise entry.error(f"the {name} generator needs {key}")
    made = []
    for arguments in entry.combinations(key for key in parameters if key in entry.values):
        StudyTable(arguments, entry.file, entry.place).whole("seed", 0, low=0)
        with entry.blamed():
            made.append(Problem(GENERATORS[name](**arguments)))
    return [(problem, problem.name) for problem in made]


def _outages(entry: StudyTable) -> list[_Labelled]:
    entry.allow("outages", "branches", "samples", "seed", "label", *TERMS)
    branches, samples, seed = entry.whole("branches", 1), entry.whole("samples", 1), entry.whole("seed", 0, 0)
    made = []
    for base, written in _matches(entry, entry.text("outages")):
        if base.network is None:
            raise entry.error(f"{base.name} is a plain digraph, which has no branches to open")
        with entry.blamed():
            for sample in outages(base.network, branches, samples, seed):
                made.append((Problem(sample), written + sample.name.removeprefix(base.name)))
    return made
