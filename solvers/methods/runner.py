"""Runs any method under one time limit, and turns what it verified and proved into a `Solution`.

The method works in a thread of its own while the caller's thread watches the clock and the keyboard. So the
limit and Ctrl-C hold even while a solver is busy in compiled code.
"""

import atexit
import math
import os
import threading
import time
from collections.abc import Callable

from breakset.models.base.errors import Declined, InputError, InvalidSet
from breakset.models.problem import Problem
from breakset.models.run import Progress, Run, Stopped
from breakset.models.solution import Solution, Status, Stop
from breakset.models.verifier import surviving_loop
from breakset.solvers.methods.registry import Function, Method

# How long a stopped method may take to hand in its last set and bound.
_GRACE_SECONDS = 0.6
_THREAD_NAME = "breakset-method"


def cores() -> int:
    """The cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def default_threads() -> int:
    """The cores, up to the number that the solvers still gain from."""
    return min(cores(), 8)


def check_limits(time_limit: float, seed: int = 0, threads: int | None = None) -> None:
    """Refuse a limit, seed or thread count that no method could honour."""
    if not time_limit > 0:
        raise InputError(f"the time limit must be above 0 seconds, not {time_limit}")
    if not 0 <= seed < 2**31:
        raise InputError(f"the seed must be from 0 to {2**31 - 1}, not {seed}")
    if threads is not None and threads < 1:
        raise InputError(f"threads must be 1 or more, not {threads}")


def run_method(
    problem: Problem,
    method: Method,
    time_limit: float = math.inf,
    seed: int = 0,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Solution:
    """Run `method`. Raises `Declined` if it cannot handle `problem`, `InvalidSet` if its set is wrong."""
    check_limits(time_limit, seed, threads)
    if problem.network is None and not method.digraphs:
        raise Declined(f"{method.name} needs a network, and {problem.name} is a plain digraph")
    if problem.constrained and not method.constraints:
        raise Declined(f"{method.name} cannot honour costs, forbidden or forced relays")
    if problem.forbidden and (
        loop := surviving_loop(problem.graph, set(range(problem.size)) - problem.forbidden)
    ):
        return Solution(
            instance=problem.name,
            method=method.name,
            status="infeasible",
            seed=seed,
            fingerprint=problem.fingerprint,
            terms=problem.terms,
            reason="a loop holds only forbidden relays",
            loop=problem.relays(loop),
        )
    function, fingerprint = method.load(problem), problem.fingerprint
    run = Run(problem, time_limit, seed, threads or default_threads(), progress)
    try:
        stopped_by = supervise(function, run)
    except InvalidSet as error:
        raise InvalidSet(f"{method.name} gave an invalid set for {problem.name}: {error}") from None
    seconds = run.seconds
    best, cost, lower_bound, evidence = run.snapshot()
    status: Status = "unknown" if best is None else "optimal" if cost == lower_bound else "feasible"
    return Solution(
        instance=problem.name,
        method=method.name,
        status=status,
        breakpoints=problem.relays(best or ()),
        cost=cost,
        lower_bound=lower_bound,
        seconds=seconds,
        seed=seed,
        stopped_by=stopped_by,
        reason=None
        if best is not None
        else f"no set before the {stopped_by}"
        if stopped_by
        else "no set given",
        fingerprint=fingerprint,
        evidence=evidence,
        terms=problem.terms,
    )


def supervise(function: Function, run: Run) -> Stop | None:
    """Call `function` in its own thread until it ends, time is up, or the user interrupts."""
    failures: list[BaseException] = []
    done = threading.Event()

    def work() -> None:
        try:
            if (found := function(run.problem, run)) is not None:
                run.offer(found, answer=True)
        except Stopped:
            pass
        except BaseException as error:
            failures.append(error)
        finally:
            done.set()

    stopped_by: Stop | None = None
    try:
        threading.Thread(target=work, name=_THREAD_NAME, daemon=True).start()
        while not done.wait(min(run.remaining, 0.05)) and not run.stopped:
            pass
        if run.timed_out:
            stopped_by = "time limit"
    except KeyboardInterrupt:
        stopped_by = "interrupt"
    give_up = time.perf_counter() + _GRACE_SECONDS
    try:
        run.stop()
        while not done.wait(0.01) and time.perf_counter() < give_up:
            run.stop()  # A solver that was only starting has missed the first call.
    except KeyboardInterrupt:
        stopped_by = "interrupt"
    if failures:
        raise failures[0]
    return stopped_by


def stragglers() -> list[threading.Thread]:
    """Threads of methods that were stopped and have not ended yet."""
    return [thread for thread in threading.enumerate() if thread.name == _THREAD_NAME]


@atexit.register
def _await_stragglers() -> None:
    """A solver still in compiled code can crash an interpreter that shuts down around it."""
    for thread in stragglers():
        thread.join(10)
