"""The switching that a solution from `update` carries, so that it is read against the right network."""

import os
from collections.abc import Mapping

from breakset.instances.readers.solutions import StoredSolution, read_solution
from breakset.models.base.errors import InputError
from breakset.models.change import Update
from breakset.models.parts import carried_over
from breakset.models.problem import Problem


def switching_in(solution: object) -> tuple[list[int], list[int]]:
    """The branches that were opened, and those closed, on the way to a solution. Mostly there are none."""
    if isinstance(solution, Update):
        return list(solution.opened), list(solution.closed)
    file = solution if isinstance(solution, str | os.PathLike) else None
    stored = solution if file is None else read_solution(file)
    if not isinstance(stored, StoredSolution) or stored.document is None:
        return [], []
    switched = stored.document.get("switched", {})
    if not isinstance(switched, Mapping) or not all(
        key in ("open", "close") and isinstance(rows, list) and all(type(row) is int for row in rows)
        for key, rows in switched.items()
    ):
        raise InputError("'switched' must hold the lists 'open' and 'close' of branch numbers", file)
    return switched.get("open", []), switched.get("close", [])


def as_switched(problem: Problem, solution: object) -> Problem:
    """`problem` after the switching that `solution` carries."""
    opened, closed = switching_in(solution)
    if not opened and not closed:
        return problem
    if problem.network is None:
        raise InputError("is a plain digraph, and the solution is for a switched network", problem.name)
    return carried_over(problem, problem.network.switched(opened, closed))
