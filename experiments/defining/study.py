"""A checked study: instances × methods × seeds, and the identity of each run."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from breakset.experiments.defining.machine import SOLVERS, environment
from breakset.models.base.display import brief
from breakset.models.base.errors import InputError
from breakset.models.problem import Problem
from breakset.settings.methods.benchmark import Benchmark

PROBLEMS = ("breakpoints", "settings")
Instance = Problem | Benchmark


@dataclass(frozen=True)
class StudyMethod:
    """A method with its options and limits, under the `label` that tables print.

    `name` and `options` are as the study file has them; `spelling` is the registry's for the two together.
    `kind` is that of the registry, and `source` hashes the code of a user's method. A program runs in
    `folder`. The methods of one sweep share a `family`, and differ in the options that are `swept`.
    Only a method for relay settings can have `max_evaluations`.
    """

    label: str
    name: str
    spelling: str
    kind: str
    options: dict[str, object]
    seeds: tuple[int, ...]
    time_limit: float
    threads: int
    source: str = ""
    folder: str = ""
    family: int | None = None
    swept: Sequence[str] = ()
    max_evaluations: int | None = None

    @cached_property
    def identity(self) -> str:
        """All about the method that can change a result, seed apart."""
        libraries = {"exact": SOLVERS, "search": ("scipy",)}.get(self.kind, ())
        versions = [environment()[name] for name in ("breakset", "code", *libraries)]
        limits = [self.time_limit, self.max_evaluations, self.threads]
        parts = [self.spelling, self.options, self.source, limits, versions]
        return json.dumps(parts, sort_keys=True)


@dataclass(frozen=True)
class ReportSettings:
    """The `[report]` table: what to score against, what to show, and how. Empty lists choose everything."""

    best_known: bool = False
    published: bool = False
    shift: float = 1.0
    layout: str = "one-column"
    proposed: str | None = None
    methods: Sequence[str] = ()
    instances: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.layout not in ("one-column", "two-column"):
            raise InputError(f"the layout is 'one-column' or 'two-column', not {self.layout!r}")


@dataclass(frozen=True)
class PlannedRun:
    """One cell of the study. `instance` is a label; runs with one `key` are the same run."""

    key: str
    instance: str
    method: StudyMethod
    seed: int


@dataclass(frozen=True)
class Study:
    """`instances` go by label. `paths` are searched for users' modules.

    `functions` has, pickled and by its `source`, each method that was given as a function. `problem` is
    one of `PROBLEMS`.
    """

    title: str
    instances: Mapping[str, Instance]
    methods: tuple[StudyMethod, ...]
    memory_mb: float | None = None
    setup_limit: float = 600.0  # Ample for compiling every kernel on a busy machine.
    paths: tuple[str, ...] = ()
    report: ReportSettings = field(default_factory=ReportSettings)
    functions: dict[str, bytes] = field(default_factory=dict)
    problem: str = "breakpoints"

    __repr__ = brief

    def runs(self) -> Iterator[PlannedRun]:
        """Every run, by instance, then method, then seed."""
        for label, problem in self.instances.items():
            for method in self.methods:
                for seed in method.seeds:
                    text = json.dumps([problem.name, problem.fingerprint, method.identity, seed])
                    yield PlannedRun(hashlib.sha256(text.encode()).hexdigest()[:20], label, method, seed)
