"""The compiled fixed point (docs/settings-method.md).

Currents and pickups come raised to the curve's power, which leaves one division for a time. A *duty* is a
relay with one current at which it is a primary. `model` has:

- a row for each relay: A, B, and the least dial, the most, and its step;
- the offsets and values of each relay's pickups, which are none if they are continuous;
- the offsets of each relay's duties, with their currents, and how often the objective counts each;
- the offsets of the pairs in which each relay is the backup, with its current and the primary's duty.

`limits` are the margin, and the least and the most time of a duty that the objective counts.
"""

import math

import numpy as np

from breakset.models.base.arrays import Flags, Floats, Ints
from breakset.models.base.kernels import kernel

Model = tuple[Floats, Ints, Floats, Ints, Floats, Floats, Ints, Floats, Ints]
Limits = tuple[float, float, float]

SETTLED, UNFINISHED = -1, -2
# A time that would rise by less than this stays as it is.
RESOLUTION = 1e-10
_HALVINGS, _ROUNDING = 52, 1e-12
# The trial of a dial follows changes of time down to this size, and this many of them at most.
_FELT, _MOST_CHANGES = 1e-6, 20_000
_TURNS = (1, -1, 2, -2, 3, -3)


@kernel(inline="always")
def _shape(table: Floats, relay: int, pickup: float, current: float) -> float:
    """The time at a dial of 1."""
    return float(table[relay, 0] * pickup / (current - pickup) + table[relay, 1])


@kernel(inline="always")
def _dials(
    model: Model, limits: Limits, times: Floats, relay: int, pickup: float
) -> tuple[float, float, float, float]:
    """The least and the most dial at this pickup, each with the current that decides it."""
    table, _, _, duties, duty_current, weight, pairs, pair_current, pair_duty = model
    least, least_at, most, most_at = table[relay, 2], math.inf, table[relay, 3], math.inf
    for pair in range(pairs[relay], pairs[relay + 1]):
        dial = (times[pair_duty[pair]] + limits[0]) / _shape(table, relay, pickup, pair_current[pair])
        if dial > least:
            least, least_at = dial, pair_current[pair]
    if limits[1] > 0 or limits[2] < math.inf:
        for duty in range(duties[relay], duties[relay + 1]):
            shape = _shape(table, relay, pickup, duty_current[duty])
            if weight[duty] and limits[1] / shape > least:
                least, least_at = limits[1] / shape, duty_current[duty]
            if weight[duty] and limits[2] / shape < most:
                most, most_at = limits[2] / shape, duty_current[duty]
    return least, least_at, most, most_at


@kernel()
def _fastest(
    model: Model, limits: Limits, times: Floats, relay: int, low: float, high: float, current: float
) -> tuple[float, float, float]:
    """The least time at `current` of any setting with a pickup from `low` to `high`, and that pickup and
    dial.
    """
    table, options, pickups, duties, duty_current, weight, pairs, pair_current, pair_duty = model
    first, step, best = table[relay, 2], table[relay, 4], (math.inf, high, math.nan)
    if options[relay] < options[relay + 1]:
        for pickup in pickups[options[relay] : options[relay + 1]]:
            if low <= pickup <= high:
                dial, _, most, _ = _dials(model, limits, times, relay, pickup)
                dial = first + step * math.ceil((dial * (1 - _ROUNDING) - first) / step) if step else dial
                if dial <= most * (1 + _ROUNDING) and dial * _shape(table, relay, pickup, current) < best[0]:
                    best = (dial * _shape(table, relay, pickup, current), pickup, dial)
    elif step:  # At each dial, the least pickup that keeps the margins is the fastest.
        count = math.ceil((_dials(model, limits, times, relay, high)[0] * (1 - _ROUNDING) - first) / step)
        while first + step * count <= table[relay, 3] * (1 + _ROUNDING):
            dial, pickup, count = first + step * count, low, count + 1
            for pair in range(pairs[relay], pairs[relay + 1]):
                excess = max(0.0, (times[pair_duty[pair]] + limits[0]) / dial - table[relay, 1])
                pickup = max(pickup, pair_current[pair] * excess / (table[relay, 0] + excess))
            for duty in range(duties[relay], duties[relay + 1]):
                excess = max(0.0, limits[1] / dial - table[relay, 1]) * (weight[duty] > 0)
                pickup = max(pickup, duty_current[duty] * excess / (table[relay, 0] + excess))
            pickup = min(pickup, high)
            time = dial * _shape(table, relay, pickup, current)
            if time < best[0] and dial <= _dials(model, limits, times, relay, pickup)[2] * (1 + _ROUNDING):
                best = (time, pickup, dial)
            if pickup == low:
                break
    else:  # A higher pickup slows a relay more at a smaller current, so the deciding current shows the way.
        pickup = high
        for turn in range(_HALVINGS):
            dial, dial_at, most, most_at = _dials(model, limits, times, relay, pickup)
            allowed = dial <= most * (1 + _ROUNDING)
            if allowed and dial * _shape(table, relay, pickup, current) <= best[0]:
                best = (dial * _shape(table, relay, pickup, current), pickup, dial)
            if dial_at < (current if allowed else most_at):
                low = pickup
            else:
                high = pickup
            if low == high:
                break
            pickup = low if turn == 0 else (low + high) / 2
    return best


@kernel()
def iterate(
    model: Model,
    backups: tuple[Ints, Ints],
    limits: Limits,
    ranges: Floats,
    times: Floats,
    chosen: Floats,
    waiting: Flags,
    order: Ints,
    passes: int,
    together: bool,
) -> int:
    """Raise the `times` of the duties of each `waiting` relay to what its primaries demand, pass after pass.

    Each duty takes the pickup within `ranges` that is best for it alone, which makes the times lower bounds;
    `together`, all take the best of those. `chosen` gets each duty's pickup and dial. Returns a relay that
    has no setting, or `SETTLED` or `UNFINISHED`.
    """
    table, _, _, duties, duty_current, weight, _, _, _ = model
    for _ in range(passes):
        moved = False
        for relay in order:
            if not waiting[relay]:
                continue
            waiting[relay], moved = False, True
            first, last, least, best = duties[relay], duties[relay + 1], math.inf, 0
            for duty in range(first, last):
                time, chosen[duty, 0], chosen[duty, 1] = _fastest(
                    model, limits, times, relay, ranges[relay, 0], ranges[relay, 1], duty_current[duty]
                )
                if time == math.inf:
                    return int(relay)
                total = 0.0
                for other in range(first, last):
                    total += (weight[other] + 0.1) * _shape(
                        table, relay, chosen[duty, 0], duty_current[other]
                    )
                if total * chosen[duty, 1] < least:
                    least, best = total * chosen[duty, 1], duty
            for duty in range(first, last):
                if together:
                    chosen[duty, 0], chosen[duty, 1] = chosen[best, 0], chosen[best, 1]
                time = chosen[duty, 1] * _shape(table, relay, chosen[duty, 0], duty_current[duty])
                if time > times[duty] + RESOLUTION:
                    times[duty] = time
                    for k in range(backups[0][relay], backups[0][relay + 1]):
                        waiting[backups[1][k]] = True
        if not moved:
            return SETTLED
    return UNFINISHED if np.any(waiting) else SETTLED


@kernel()
def turn_dials(
    model: Model,
    backups: tuple[Ints, Ints],
    limits: Limits,
    ranges: Floats,
    times: Floats,
    spans: Floats,
    relays: Ints,
) -> bool:
    """Try each of these relays some steps up and down, while the pickups follow; keep what saves time.

    The dials of `model` are fixed ones, and change in place, as do the `times`. `spans` has the least dial,
    the most and the step. Returns whether anything was kept.
    """
    table, _, _, duties, duty_current, weight, _, _, _ = model
    changed, before, kept = np.empty(_MOST_CHANGES, dtype=np.int64), np.empty(_MOST_CHANGES), False
    waiting = np.zeros(len(table), dtype=np.bool_)
    for turned in relays:
        for turn in _TURNS:
            old = table[turned, 2]
            dial = old + turn * spans[turned, 2]
            if not spans[turned, 0] * (1 - _ROUNDING) <= dial <= spans[turned, 1] * (1 + _ROUNDING):
                continue
            table[turned, 2:] = dial
            queue, done, count, saved = [turned], 0, 0, 0.0
            while done < len(queue):
                relay, done = queue[done], done + 1
                waiting[relay], first, last = False, duties[relay], duties[relay + 1]
                if saved == -math.inf:
                    continue
                time, pickup, _ = _fastest(
                    model, limits, times, relay, ranges[relay, 0], ranges[relay, 1], duty_current[first]
                )
                if time == math.inf or count + last - first > _MOST_CHANGES:
                    saved = -math.inf
                    continue
                earlier = count
                for duty in range(first, last):
                    time = table[relay, 2] * _shape(table, relay, pickup, duty_current[duty])
                    if abs(time - times[duty]) > _FELT:
                        changed[count], before[count], count = duty, times[duty], count + 1
                        saved, times[duty] = saved + weight[duty] * (times[duty] - time), time
                for backup in backups[1][backups[0][relay] : backups[0][relay + 1]]:
                    if count > earlier and not waiting[backup]:
                        waiting[backup] = True
                        queue.append(backup)
            if saved > 10 * _FELT:
                kept = True
            else:
                table[turned, 2:] = old
                for k in range(count - 1, -1, -1):
                    times[changed[k]] = before[k]
    return kept
