"""The least of the Lagrangian on curves with a constant, relay by relay (docs/settings-method.md).

A setting is a `rate`, 1 over the dial, and a `height`, the highest pickup over the pickup, less 1. A speed is
concave in the rate and rate times height. The terms that fall with a speed are therefore convex, and lie
above their tangent. With that tangent in their place the sum is concave, so in a box it is least at a corner.
Boxes are halved until none can hold a setting that is much better than the best one seen.

A row of `terms` is a current over the highest pickup, less 1; and the factors of the time, of the speed, and
of minus the speed that a backup may have. A row of `relays` is A, B, the least and the most rate and height,
and a rate and a height that are thought to be the best.
"""

import heapq
import math

from breakset.models.base.arrays import Floats, Ints
from breakset.models.base.kernels import kernel

Box = tuple[float, float, float, float]

# Shares of the terms' sizes: how far a box may fall short of the best setting, and what rounding may take.
_CLOSE_ENOUGH, _ROUNDING = 1e-8, 1e-13
_MOST_BOXES = 5_000


@kernel()
def _least_in_box(terms: Floats, curve: Floats, margin: float, box: Box) -> tuple[float, float, float]:
    """A bound for the box; the value at its middle; and the size of the terms there."""
    rate, height = (box[0] + box[1]) / 2, (box[2] + box[3]) / 2
    value = size = convex = by_rate = by_height = 0.0
    for k in range(len(terms)):
        excess = terms[k, 0] + (1 + terms[k, 0]) * height
        below = curve[0] + curve[1] * excess
        speed = rate * excess / below
        slowing, rising = 1 / (1 + margin * speed), max(terms[k, 2], 0.0) * speed
        falling = (terms[k, 3] * slowing - min(terms[k, 2], 0.0)) * speed
        slope = min(terms[k, 2], 0.0) - terms[k, 1] / speed**2 - terms[k, 3] * slowing**2
        by_rate += slope * excess / below
        by_height += slope * curve[0] * (1 + terms[k, 0]) / below**2
        convex += terms[k, 1] / speed - falling
        value += rising
        size += terms[k, 1] / speed + falling + rising
    least = math.inf
    for corner in range(4):
        at_rate, at_height, concave = box[corner // 2], box[2 + corner % 2], 0.0
        for k in range(len(terms)):
            excess = terms[k, 0] + (1 + terms[k, 0]) * at_height
            concave += max(terms[k, 2], 0.0) * at_rate * excess / (curve[0] + curve[1] * excess)
        along, across = by_rate * (at_rate - rate), by_height * at_rate * (at_height - height)
        rounding = _ROUNDING * (size + concave + abs(along) + abs(across))
        bound = convex + along + across + concave - rounding
        least = min(least, bound) if math.isfinite(bound) else -math.inf
    return least, value + convex, size


@kernel()
def _halves(box: Box, nearest: float) -> tuple[Box, Box]:
    """Across the side along which a speed changes by more. A speed would be 0 at the height `-nearest`."""
    slow, fast, low, high = box
    if fast / slow > (high + nearest) / (low + nearest):
        middle = math.sqrt(slow * fast)
        return (slow, middle, low, high), (middle, fast, low, high)
    middle = min(max(math.sqrt((low + nearest) * (high + nearest)) - nearest, low), high)
    return (slow, fast, low, middle), (slow, fast, middle, high)


@kernel()
def least_sum(relays: Floats, starts: Ints, terms: Floats, margin: float) -> float:
    """A bound on the sum of all terms, over all settings. Those of relay r begin at `starts[r]`."""
    total = 0.0
    for relay in range(len(relays)):
        own, row = terms[starts[relay] : starts[relay + 1]], relays[relay]
        _, best, size = _least_in_box(own, row, margin, (row[6], row[6], row[7], row[7]))
        whole, nearest = (row[2], row[3], row[4], row[5]), math.inf
        for k in range(len(own)):
            nearest = min(nearest, own[k, 0] / (1 + own[k, 0]))
        boxes = [(_least_in_box(own, row, margin, whole)[0], whole)]
        while len(boxes) < _MOST_BOXES and boxes[0][0] < best - _CLOSE_ENOUGH * size:
            for half in _halves(heapq.heappop(boxes)[1], nearest):
                bound, value, _ = _least_in_box(own, row, margin, half)
                best = min(best, value)
                heapq.heappush(boxes, (bound, half))
        total += boxes[0][0]
    return total
