"""With continuous settings, the problem is convex in the speeds, or nearly (docs/settings-method.md).

On an IEC curve a relay's speed, 1 over its time, is a straight line in the current raised to the curve's
power. The relay's two variables are the slope of that line and its height at the highest pickup. An
interior-point method moves them, and the bound is worked out afresh from its multipliers, so that it holds
however that method fares. The constant of an IEEE curve bends the line. Then the bound takes a search of each
relay's ranges.
"""

import math
import time
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from breakset.models.base.arrays import Floats, Ints, grouped
from breakset.settings.convex_kernels import least_sum
from breakset.settings.fixed_point import FixedPoint, State

_MOST_STEPS, _CLOSE_ENOUGH = 120, 2e-8
# The share of the terms' sizes that is taken off a bound, for the rounding of their sum.
_ROUNDING = 1e-13


def relax(problem: FixedPoint, start: State) -> tuple[float, Floats]:
    """A bound, which is infinite if there are no settings, and pickups that are worth a try."""
    pickups, dials = start.chosen[problem.first_duty[:-1]].T
    relays, weight, best = _Relays(problem), problem.weight, 0.0
    x, convex = relays.point((pickups + problem.ranges[:, 0]) / 2, dials), not relays.bend.any()
    with np.errstate(all="ignore"):
        slack = np.maximum(-_Tangent(relays, x).excess, 0.3)
        prices = 0.3 / slack
        for _ in range(_MOST_STEPS):
            here = _Tangent(relays, x)
            if here.bound(prices, 0 * weight) > 0 and (convex or here.bent_bound(prices, 0 * weight) > 0):
                return math.inf, pickups
            total, bound = weight @ (1 / here.speed), here.bound(prices, weight)
            best, apart = max(best, bound), prices @ slack / total
            done = max(apart, abs(bound / total - 1)) <= _CLOSE_ENOUGH and here.excess.max() < 1e-9
            if done or apart < 1e-14 or time.perf_counter() > problem.until:
                break
            if (moved := _step(here, slack, prices)) is None:
                break
            x, slack, prices = moved
        return best if convex else max(0.0, here.bent_bound(prices, weight)), relays.pickups(x)


class _Relays:
    """The variables, and their `ranges` as rows that must not exceed `limits`.

    A point stands for settings at all only if each row of `positive` is above 0 there.
    """

    def __init__(self, problem: FixedPoint) -> None:
        self.problem, (self.scale, self.power, constant) = problem, problem.case.constants.T
        self.bend, (self.low, self.top) = constant * self.power / self.scale, problem.ranges.T
        every, zeros = np.arange(len(self.top)), np.zeros(len(self.top))
        dials = np.array([(device.dial.low, device.dial.high) for device in problem.case.devices]).T
        by_dial, duties = self._rows(every, zeros + 1, -self.power), problem.relay_of
        straight = self._rows(duties, self._reach(duties, problem.duty_current), np.ones(len(duties)))
        self.positive = sparse.vstack((straight, by_dial), format="csr")
        by_pickup = self._rows(every, self._reach(every, self.low), zeros + 1)
        self.ranges = sparse.vstack((by_dial, -by_dial, by_pickup, self._rows(every, zeros, zeros - 1)))
        self.limits = np.concatenate((*(self.power / self.scale / dials * [[1], [-1]]), zeros, zeros))
        signed = zip((1, -1), problem.case.primary_time, strict=True)
        self.time_limits = [(sign, limit) for sign, limit in signed if 0 < limit < math.inf]
        self.rates = 1 / dials[::-1]
        self.corners = np.array([self.point(pickup, dial) for pickup in problem.ranges.T for dial in dials])

    def _reach(self, relays: Ints, currents: Floats) -> Floats:
        return np.asarray((currents / self.top[relays] - 1) / self.power[relays])

    def _rows(self, relays: Ints, first: Floats, second: Floats) -> Any:
        columns, starts = (2 * relays[:, None] + (0, 1)).ravel(), 2 * np.arange(len(relays) + 1)
        values = np.column_stack((first, second)).ravel()
        return sparse.csr_array((values, columns, starts), (len(relays), 2 * len(self.top)))

    def speeds(self, relays: Ints, currents: Floats, x: Floats) -> Any:
        """The matrix that gives the speeds at these currents; on IEEE curves, their tangents at `x`."""
        reach, power, bend = self._reach(relays, currents), self.power[relays], self.bend[relays]
        slope, height = x[2 * relays], x[2 * relays + 1]
        straight = (slope * reach + height) / (slope - power * height)
        share = (1 + bend * straight) ** -2
        rest = bend * straight**2 * share
        return self._rows(relays, share * reach + rest, share - power * rest)

    def point(self, pickups: Floats, dials: Floats) -> Floats:
        """The variables of these settings."""
        shares = np.column_stack((self.power * self.top / pickups, self.top / pickups - 1))
        return np.asarray(shares / (self.scale * dials)[:, None]).ravel()

    def pickups(self, x: Floats) -> Floats:
        """Those of a point."""
        return np.asarray(np.clip(self.top * (1 - self.power * x[1::2] / x[::2]), self.low, self.top))


class _Tangent:
    """The problem at a point: the `speed` of each duty, and the `excess` of each row, which must not pass 0.

    The rows are the pairs, the limits of time and the ranges.
    """

    def __init__(self, relays: _Relays, x: Floats) -> None:
        problem, case = relays.problem, relays.problem.case
        self.relays, self.x, self.duties = relays, x, relays.speeds(problem.relay_of, problem.duty_current, x)
        self.speed, backups, counted = self.duties @ x, case.pairs.relays[:, 0], problem.weight > 0
        slowing = 1 / (1 + case.margin * self.speed[problem.pair_duty])
        rows = relays.speeds(backups, case.pairs.currents[:, 0] ** relays.power[backups], x)
        parts = [
            (
                rows - sparse.diags_array(slowing**2) @ self.duties[problem.pair_duty],
                rows @ x - self.speed[problem.pair_duty] * slowing,
            )
        ]
        for sign, limit in relays.time_limits:
            parts.append((sign * self.duties[counted], sign * (self.speed[counted] - 1 / limit)))
        parts.append((relays.ranges, relays.ranges @ x - relays.limits))
        self.jacobian = sparse.vstack([rows for rows, _ in parts], format="csr")
        self.excess = np.concatenate([values for _, values in parts])

    def slope(self, prices: Floats, weight: Floats) -> Floats:
        """That of the Lagrangian."""
        return np.asarray(self.jacobian.T @ prices - self.duties.T @ (weight / self.speed**2))

    def bound(self, prices: Floats, weight: Floats) -> float:
        """The Lagrangian lies above its tangent, which is least at a corner of each relay's ranges.

        On IEEE curves it may not, and this is only an estimate.
        """
        x, corners = self.x, self.relays.corners
        prices = np.concatenate((prices[: -2 * len(x)], np.zeros(2 * len(x))))
        falls = (self.slope(prices, weight) * (corners - x)).reshape(4, -1, 2).sum(axis=2).min(axis=0)
        sizes = abs(self.jacobian).T @ prices + abs(self.duties).T @ (weight / self.speed**2)
        rounding = _ROUNDING * sizes @ (np.abs(x) + corners.max(axis=0))
        return float(weight @ (1 / self.speed) + prices @ self.excess + falls.sum() - rounding)

    def bent_bound(self, prices: Floats, weight: Floats) -> float:
        """The least of the Lagrangian, on any curve."""
        relays, x, problem = self.relays, self.x, self.relays.problem
        case, pairs, counted = problem.case, len(problem.pair_duty), problem.weight > 0
        by_speed, constant, count = np.zeros(len(weight)), 0.0, int(counted.sum())
        for k, (sign, limit) in enumerate(relays.time_limits):
            by_speed[counted] += sign * (own := prices[pairs + k * count :][:count])
            constant -= (sign + _ROUNDING) * own.sum() / limit
        backups = case.pairs.relays[:, 0]
        owners = np.append(problem.relay_of, backups)
        currents = np.append(problem.duty_current, case.pairs.currents[:, 0] ** relays.power[backups])
        terms = np.zeros((len(owners), 4))
        terms[:, 0], terms[:, 2] = currents / relays.top[owners] - 1, np.append(by_speed, prices[:pairs])
        terms[: len(weight), 1] = weight
        terms[:, 3] = np.bincount(problem.pair_duty, prices[:pairs], len(owners))
        rate = np.clip(relays.scale * (x[::2] / relays.power - x[1::2]), *relays.rates)
        heights = relays.top / np.array([relays.top, relays.low, relays.pickups(x)]) - 1
        table = np.column_stack((case.constants[:, ::2], *relays.rates, *heights[:2], rate, heights[2]))
        starts, order = grouped(owners, len(table))
        return float(least_sum(table, starts, terms[order], float(case.margin)) + constant)


def _step(here: _Tangent, slack: Floats, prices: Floats) -> tuple[Floats, Floats, Floats] | None:
    """Mehrotra's predictor and corrector. What must stay positive falls by half at most."""
    problem, duties, speed, jacobian = here.relays.problem, here.duties, here.speed, here.jacobian
    pressed = np.bincount(problem.pair_duty, prices[: len(problem.pair_duty)], len(speed))
    margin, positive = problem.case.margin, here.relays.positive
    curvature = 2 * problem.weight / speed**3 + 2 * margin * pressed / (1 + margin * speed) ** 3
    matrix = duties.T @ sparse.diags_array(curvature) @ duties
    matrix += jacobian.T @ sparse.diags_array(prices / slack) @ jacobian
    matrix += sparse.diags_array(1e-15 * matrix.diagonal())
    try:
        factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:
        return None
    slope, values = here.slope(prices, problem.weight), positive @ here.x

    def toward(products: Floats) -> tuple[Floats, Floats, Floats, float]:
        """The step to these products of slack and price, and the longest share of it that may be taken."""
        wanted = (products + prices * here.excess) / slack
        dx = factors.solve(-slope - jacobian.T @ wanted)
        ds, dp = -here.excess - slack - (change := jacobian @ dx), wanted + prices * change / slack
        falls = (-ds / slack).max(), (-dp / prices).max(), 2 * (-(positive @ dx) / values).max()
        return dx, ds, dp, 1 / max(1, *(fall / 0.99 for fall in falls))

    _, ds, dp, share = toward(0 * slack)
    mean, left = (slack * prices).mean(), ((slack + share * ds) * (prices + share * dp)).mean()
    dx, ds, dp, share = toward(mean * max(0.03, (left / mean) ** 3) - share**2 * ds * dp)
    moved = here.x + share * dx, slack + share * ds, prices + share * dp
    return moved if all(np.isfinite(each).all() for each in moved) else None
