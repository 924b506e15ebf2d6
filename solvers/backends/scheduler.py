"""Sharing threads among tasks that work in short steps, each on one piece or component."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from breakset.models.incumbent import Incumbent
from breakset.solvers.backends.contract import Budget


@dataclass(eq=False)
class Task:
    """`steps` improve `incumbent`, and are due a `share` of its time. They have had `seconds`.

    It is passed over while it is not `ready`, so another task must then be at work or ready.
    """

    incumbent: Incumbent
    steps: Iterator[object]
    share: float
    seconds: float = 0.0
    ready: Callable[[], bool] = lambda: True
    busy: bool = False

    @property
    def served(self) -> float:
        """Time had, against time due. A task is due more the wider its gap."""
        return self.seconds / self.share / max(1, self.incumbent.upper - self.incumbent.lower)


def share_out(tasks: Sequence[Task], budget: Budget, after_step: Callable[[], object] = lambda: None) -> None:
    """Step the task that is most behind, until all are closed or done, or the budget is spent."""
    lock, ended, waiting = threading.Lock(), object(), list(tasks)

    def work() -> None:
        try:
            while not budget.spent:
                with lock:
                    waiting[:] = [task for task in waiting if not task.incumbent.closed]
                    if not (idle := [task for task in waiting if not task.busy and task.ready()]):
                        return
                    task = min(idle, key=lambda task: task.served)
                    task.busy = True
                started = time.perf_counter()
                task.busy = next(task.steps, ended) is ended
                task.seconds += time.perf_counter() - started
                after_step()
        except BaseException:
            budget.run.stop()
            raise

    with ThreadPoolExecutor(budget.threads) as pool:
        workers = [pool.submit(work) for _ in range(budget.threads)]
    for worker in workers:
        worker.result()
