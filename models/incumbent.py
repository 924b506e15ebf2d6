"""The best solution and bound of one independent part of a problem."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from breakset.models.base.errors import MethodError


@dataclass(eq=False)
class Incumbent:
    """The best solution and bound of one independent part, in objective units. Any thread may update it."""

    best: Sequence[int]
    upper: int
    lower: int = 0
    on_change: Callable[[], object] = lambda: None
    _lock: threading.Lock = field(default_factory=threading.Lock, repr=False)

    @property
    def closed(self) -> bool:
        """Whether `best` is proven optimal."""
        return self.lower == self.upper

    def offer(self, solution: Sequence[int], objective: int) -> bool:
        """Keep a valid solution if it is better."""
        with self._lock:
            if objective >= self.upper:
                return False
            self.best, self.upper = solution, objective
        self._changed()
        return True

    def prove(self, bound: int) -> bool:
        """Keep a true bound if it is higher."""
        with self._lock:
            if bound <= self.lower:
                return False
            self.lower = bound
        self._changed()
        return True

    def _changed(self) -> None:
        if self.lower > self.upper:
            raise MethodError(
                f"a bound of {self.lower} was derived for a part with a solution of {self.upper}"
            )
        self.on_change()
