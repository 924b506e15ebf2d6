"""`auto` for plain digraphs and constrained networks: reduce, then search, bound and close each component."""

import itertools
import math
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import Any

from breakset.models.amounts import exact
from breakset.models.base.errors import InputError
from breakset.models.greedy.relays import offer_first
from breakset.models.incumbent import Incumbent
from breakset.models.problem import Problem
from breakset.models.run import Run, Stopped
from breakset.solvers.backends.contract import Backend, Budget
from breakset.solvers.backends.highs_backend import Highs
from breakset.solvers.relays.component_totals import EVIDENCE_VERSION, ComponentTotals
from breakset.solvers.relays.relay_models import close

_FIRST_SWEEPS, _FIRST_MOVES = 200, 2_000_000


def prepare(problem: Problem) -> None:
    """Compile the search."""
    from breakset.heuristics.search import anneal_relays

    anneal_relays.prepare(problem)


def solve(problem: Problem, run: Run) -> None:
    """One thread bounds and closes the components while the others search. A lone one searches first."""
    offer_first(problem, run)
    totals = ComponentTotals(problem, run, "milp")
    with totals.reporting(), ThreadPoolExecutor(max(1, run.threads - 1)) as pool:
        alone = run.threads == 1
        _search(totals, Budget(run).share(0.25 * run.remaining), 0, 3 if alone else 1)
        searches = [pool.submit(_search, totals, Budget(run), k) for k in range(1, run.threads)]
        try:
            close(totals, Highs(), Budget(run))
        finally:
            run.stop()
        for search in searches:
            search.result()


def _search(totals: ComponentTotals, budget: Budget, worker: int, rounds: int | None = None) -> None:
    """Anneal the open components in ever longer rounds, the last of them cut to fit the time left."""
    from breakset.heuristics.search.anneal_relays import search

    def settled(incumbent: Incumbent) -> bool:
        return incumbent.closed or budget.spent

    size = sum(component.size for component, _ in totals.open) + 1
    sweeps = least = max(10, min(_FIRST_SWEEPS, _FIRST_MOVES // size)) * (4 if worker else 1)
    for number in itertools.islice(itertools.count(), rounds):
        began = time.perf_counter()
        for component, incumbent in totals.open:
            if budget.spent:
                return
            seed = (budget.run.seed, worker, number)
            found = search(component, min(sweeps, 200 * component.size), seed, partial(settled, incumbent))
            incumbent.offer(found, component.weight(found))
        if not totals.open:
            return
        growth = min(4.0, 0.8 * budget.remaining / (time.perf_counter() - began))
        sweeps = min(10**7, max(least, int(sweeps * growth)))


def rederive(problem: Problem, evidence: Mapping[str, Any], backend: Backend, run: Run) -> Fraction:
    """The bound that `backend` proves for `problem` within the run's limit. No claim is taken on trust.

    The reductions are made again. The claimed bounds only say when to stop working on each component.
    """
    claims = _claims(evidence)
    totals = ComponentTotals(problem, run, backend.name)
    if [size for size, _ in claims] == [component.size for component, _ in totals.entries]:
        for (_, claim), (component, incumbent) in zip(claims, totals.entries, strict=True):
            incumbent.enough = component.scale.reaching(exact(claim), incumbent.upper)
    for _, incumbent in totals.entries:
        incumbent.on_change = lambda: None
    with suppress(Stopped):
        close(totals, backend, Budget(run, run.threads))
    return totals.bound


def _claims(evidence: Mapping[str, Any]) -> list[tuple[int, float]]:
    if not isinstance(evidence, Mapping) or evidence.get("kind") != "relays":
        raise InputError("the evidence is not of the kind 'relays'")
    if evidence.get("version") != EVIDENCE_VERSION:
        raise InputError(
            f"the evidence has version {evidence.get('version')!r}, and this release reads {EVIDENCE_VERSION}"
        )
    components = evidence.get("components")
    if not isinstance(components, list) or not all(
        isinstance(part, Mapping)
        and type(part.get("relays")) is int
        and type(part.get("bound")) in (int, float)
        and 0 <= part["bound"] < math.inf
        for part in components
    ):
        raise InputError("the evidence needs a list of components, each with its relays and its bound")
    return [(part["relays"], part["bound"]) for part in components]
