"""`auto` for digraphs and constrained networks: every worker that suits a component shares its time."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from breakset.heuristics.search import anneal_relays
from breakset.heuristics.search.piece_totals import PieceTotals
from breakset.heuristics.search.relay_search import Hints, search
from breakset.models.formulations.relays import strongest
from breakset.models.greedy.relays import offer_first
from breakset.models.incumbent import Incumbent
from breakset.models.network import Network
from breakset.models.problem import Problem
from breakset.models.reductions.component import Component
from breakset.models.run import Run
from breakset.solvers.backends import cpsat_backend
from breakset.solvers.backends.contract import Backend, Budget
from breakset.solvers.backends.cores import ENGINE
from breakset.solvers.backends.highs_backend import PROVING_HIGHS
from breakset.solvers.backends.rounds import minimise
from breakset.solvers.backends.scheduler import Task, share_out
from breakset.solvers.relays import relay_models
from breakset.solvers.relays.as_plain import AsPlain
from breakset.solvers.relays.component_totals import ComponentTotals
from breakset.solvers.relays.relay_cores import core_steps
from breakset.solvers.relays.relay_relaxation import relaxation_steps
from breakset.solvers.tree_cover import auto_forest
from breakset.solvers.tree_cover.proofs import PieceProofs

# Up to this many vertices, MaxSAT gets one step before anything else is set up.
_SMALL = 100
# Beyond this many, it gains little on a network, and branching little on anything.
_LARGE = 4000
_PLAIN_SHARE, _PLAIN_SECONDS = 0.4, 300
_FIRST_BRANCHING_SECONDS = 2.0


def prepare(problem: Problem) -> None:
    """Compile and import what the components will need."""
    if True in (kinds := anneal_relays.prepare(problem)):
        auto_forest.prepare()
    if kinds and problem.size > _SMALL:
        cpsat_backend.prepare()


def solve(problem: Problem, run: Run) -> None:
    """Reduce, let the tree cover solver do what it can, and share out the rest."""
    offer_first(problem, run)
    totals = ComponentTotals(problem, run)
    with totals.reporting():
        close(totals, _fastest_backend, ENGINE, _cover_with_trees)


def close(
    totals: ComponentTotals,
    backend_for: Callable[[Component], Backend],
    engine: str,
    solve_plain: Callable[[Component, Problem, Run], object],
) -> None:
    """Work on the open components until all close or the run stops, with these solvers."""
    run = totals.run
    budget = Budget(run, run.threads, run.until - totals.seconds_to_publish)
    plains = {best: plain for component, best in totals.open if (plain := AsPlain.of(component))}

    def cover(best: Incumbent, share: Budget) -> list[int] | None:
        solver = partial(solve_plain, plains[best].component)
        return plains[best].work(solver, best, share, partial(totals.keep_forest, best))

    def covering(best: Incumbent, hints: Hints, own: Budget) -> Iterator[None]:
        """One long step. It leaves time to the others, unless it has a thread and they would prove less."""
        to_the_end = (
            run.threads > 1 and plains[best].component.size > _LARGE and own.remaining < _PLAIN_SECONDS
        )
        hints.start = cover(
            best, own if to_the_end else own.share(min(_PLAIN_SHARE * own.remaining, _PLAIN_SECONDS))
        )
        yield

    for _ in range(2):  # A network that was cut short may use what the later ones left over.
        sizes = {
            best: plain.component.size for best, plain in plains.items() if plain.same and not best.closed
        }
        waiting = sum(sizes.values())
        for best, size in sizes.items():
            if not budget.spent:
                cover(best, budget.share(budget.remaining * max(size / waiting, 0.05)))
            waiting -= size
    tasks: list[Task] = []
    for component, best in totals.open:
        own, hints = replace(budget, threads=1, needless=partial(getattr, best, "closed")), Hints()
        cores = core_steps(component, best, own, engine)
        if component.size <= _SMALL and not budget.spent:
            next(cores, None)
        if best in plains and not plains[best].same:
            tasks.append(Task(best, covering(best, hints, own), 1.0))
        tasks += _tasks(component, best, hints, cores, backend_for(component), own)
    share_out(tasks, budget, totals.changed)
    relay_models.settle_rounded(totals, backend_for, budget)
    if totals.open:
        run.give_up()


def _tasks(
    component: Component,
    best: Incumbent,
    hints: Hints,
    cores: Iterator[None],
    backend: Backend,
    budget: Budget,
) -> Iterator[Task]:
    """MaxSAT is for equal weights and two-way arcs, and the linear relaxation for the opposite."""
    network, run = isinstance(component.graph, Network), budget.run

    def searching(number: int) -> Iterator[None]:
        for _, found in search(component, best, (run.seed, number), hints):
            if found is not None:
                best.offer(found, component.weight(found))
            yield

    for number in range(max(1, run.threads - 1)):
        yield Task(best, searching(number), 1.0 if network else 0.6)
    if not network or component.size <= _LARGE:
        yield Task(best, cores, 1.0 if component.even else 0.05 if network else 0.2)
    if not component.even:
        yield Task(best, _branching(component, best, hints, backend, budget), 1.0)
    elif not component.dense:  # The others close most of these, or leave the relaxation far behind.
        share = 0.1 if network and component.size > _LARGE else 1.0
        yield Task(best, _branching(component, best, hints, backend, budget), share, seconds=0.5)


def _branching(
    component: Component, best: Incumbent, hints: Hints, backend: Backend, budget: Budget
) -> Iterator[None]:
    """The relaxation, then ever longer tries of the integer solver, with the loops that the search met."""
    formulation = strongest(component, budget.run)
    for hints.values in relaxation_steps(formulation, best, budget):
        yield
    seconds = _FIRST_BRANCHING_SECONDS
    while component.size <= _LARGE or seconds < 0.01 * budget.remaining or budget.remaining > 600:
        formulation.add_loops(hints.loops[:])
        alone = budget.run.threads == 1 or 4 * seconds < budget.remaining
        minimise(
            formulation, backend, best, budget.share(min(seconds, budget.remaining / 2)) if alone else budget
        )
        seconds *= 4
        yield


def _fastest_backend(component: Component) -> Backend:
    """CP-SAT branches faster on loops alone, and HiGHS copes better with a network's forest rows."""
    if isinstance(component.graph, Network):
        return PROVING_HIGHS
    return relay_models.leaning_on_lp(cpsat_backend.CpSat(), 1)


def _cover_with_trees(_: Component, problem: Problem, run: Run) -> None:
    assert problem.network is not None
    auto_forest.solve(PieceProofs(PieceTotals(problem.network, run)), auto_forest.STRONGEST)
