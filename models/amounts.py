"""Costs and bounds as exact fractions, and as the plain numbers that results show."""

import math
from collections.abc import Sequence
from fractions import Fraction
from numbers import Integral

# Above this, a float no longer holds every whole number.
WHOLE_FLOATS = 2**53


def as_cost(number: float) -> float:
    """A float, unless that would change a whole number."""
    return int(number) if isinstance(number, Integral) and abs(int(number)) > WHOLE_FLOATS else float(number)


def exact(number: float | Fraction) -> Fraction:
    """A float with a fraction counts as the decimal that it prints as, so that 0.1 is a tenth."""
    if isinstance(number, Integral):
        return Fraction(int(number))
    if isinstance(number, Fraction) or float(number).is_integer():
        return Fraction(number)
    return Fraction(repr(float(number)))


def whole_multiples(costs: Sequence[float]) -> tuple[list[int], Fraction]:
    """Each cost as a multiple of the largest unit that divides them all, and that unit."""
    values = {cost: exact(cost) for cost in set(costs)}
    scale = math.lcm(*(value.denominator for value in values.values()))
    scaled = {cost: value.numerator * (scale // value.denominator) for cost, value in values.items()}
    step = math.gcd(*scaled.values()) or 1
    return [scaled[cost] // step for cost in costs], Fraction(step, scale)


def nearest(amount: Fraction, whole: bool) -> float:
    """An `int` if amounts are `whole`, or if that is nearer than any float."""
    return round(amount) if whole or amount > WHOLE_FLOATS else float(amount)


def shown_bound(bound: Fraction, cost: Fraction | None, whole: bool) -> float:
    """A number that is no more than `bound`. It equals that of `cost` exactly if the bound meets the cost."""
    shown = nearest(bound, whole)
    if bound != cost:
        while exact(shown) > bound or (cost is not None and 0 < shown == nearest(cost, whole)):
            shown = shown - 1 if isinstance(shown, int) else math.nextafter(shown, 0)
    return shown


def figure(value: float | None) -> str:
    """A size, cost or bound with all its digits; a dash for None."""
    return "-" if value is None else str(value).removesuffix(".0")
