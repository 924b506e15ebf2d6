"""Costs as the whole numbers that solvers need, never above the true ones."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from breakset.models.problem import Problem

# Fine enough that rounding stays within a run's tolerance, and coarse enough for a MILP solver's.
_LARGEST_WEIGHT = 2**35


def exact(cost: float) -> Fraction:
    """`cost` as the decimal that it prints as, so that 0.1 is a tenth."""
    return Fraction(cost) if float(cost).is_integer() else Fraction(repr(float(cost)))


def exact_cost(problem: Problem, relays: Iterable[int]) -> Fraction:
    """The cost of distinct relays, with no rounding."""
    return sum((exact(problem.costs[k] if problem.costs else 1) for k in relays), Fraction(0))


def whole_weights(costs: Sequence[float]) -> tuple[list[int], Fraction]:
    """Whole weights of bounded size, and their unit: weight · unit is the cost, or else just under it."""
    values = {cost: exact(cost) for cost in set(costs)}
    scale = math.lcm(*(value.denominator for value in values.values()))
    unit = Fraction(math.gcd(*(int(value * scale) for value in values.values())) or 1, scale)
    if (dearest := max(values.values(), default=Fraction(0))) / unit > _LARGEST_WEIGHT:
        unit = dearest / _LARGEST_WEIGHT
    weights = {cost: value // unit for cost, value in values.items()}
    return [weights[cost] for cost in costs], unit
