"""The compiled walk of `hitting.py`."""

import numpy as np

from breakset.models.base.arrays import Flags, Ints
from breakset.models.base.kernels import kernel

# A vertex to drop is the best of this many, drawn at random.
_DRAWS = 50


@kernel()
def _below(word: Ints, limit: int) -> int:
    """A random whole number, from the high bits of a linear congruential generator."""
    word[0] = word[0] * 6364136223846793005 + 1442695040888963407
    return int(((word[0] >> 33) & 0x7FFFFFFF) * limit >> 31)


@kernel()
def walk(
    loops: tuple[Ints, Ints],
    penalties: Ints,
    weights: Ints,
    chosen: Flags,
    ages: Ints,
    word: Ints,
    under: int,
    work: int,
) -> int:
    """Swap vertices until `chosen` hits all `loops` and weighs less than `under`, and return the `work` left.

    If the work runs out first, the answer is −1. Vertices of no weight must be chosen from the start.

    A step hits one missed loop, and drops vertices until the weight allows. Every loop still missed then
    gains a penalty. A vertex's score is the penalties that it alone averts, or would avert. `ages` has the
    step at which each vertex last moved, and then the present step.
    """
    offsets, members = loops
    size, count = len(weights), len(penalties)
    start = np.zeros(size + 2, np.int64)
    for vertex in members:
        start[vertex + 2] += 1
    for vertex in range(size):
        start[vertex + 2] += start[vertex + 1]
    through, score = np.empty(len(members), np.int32), np.zeros(size, np.int64)
    # For each loop: its chosen vertices, their sum, and its place among the missed.
    hits, missed, misses = np.zeros((count, 3), np.int32), np.empty(count, np.int64), 0
    for loop in range(count):
        for k in range(offsets[loop], offsets[loop + 1]):
            vertex = members[k]
            through[start[vertex + 1]] = loop
            start[vertex + 1] += 1
            hits[loop, 0] += chosen[vertex]
            hits[loop, 1] ^= vertex * chosen[vertex]
        if hits[loop, 0] == 1:
            score[hits[loop, 1]] += penalties[loop]
        elif hits[loop, 0] == 0:
            missed[misses], hits[loop, 2], misses = loop, misses, misses + 1
            for k in range(offsets[loop], offsets[loop + 1]):
                score[members[k]] += penalties[loop]
    inside, held, weight = np.empty(size, np.int64), 0, 0
    for vertex in range(size):
        if chosen[vertex] and weights[vertex]:
            inside[held], held, weight = vertex, held + 1, weight + weights[vertex]
    light = 1 / np.maximum(weights, 1)
    newest = -1
    while work > 0 and (misses or weight >= under):
        best, value, sign = -1, np.inf, -1 if weight >= under else 1
        if sign < 0:
            place = 0
            for draw in range(min(held, _DRAWS)):
                k = draw if held <= _DRAWS else _below(word, held)
                vertex = inside[k]
                loss = score[vertex] * light[vertex] + 1e300 * (vertex == newest)
                if loss < value or (loss == value and ages[vertex] < ages[best]):
                    best, value, place = vertex, loss, k
            held -= 1
            inside[place] = inside[held]
        else:
            for k in range(misses):
                penalties[missed[k]] += 1
                for j in range(offsets[missed[k]], offsets[missed[k] + 1]):
                    score[members[j]] += 1
            loop = missed[_below(word, misses)]
            for k in range(offsets[loop], offsets[loop + 1]):
                vertex = members[k]
                loss = 0.0 if ages[vertex] == ages[-1] else -score[vertex] * light[vertex]
                if loss < value or (loss == value and ages[vertex] < ages[best]):
                    best, value = vertex, loss
            inside[held], held, newest = best, held + 1, best
            ages[-1] += 1
        chosen[best], ages[best], weight = sign > 0, ages[-1], weight + sign * weights[best]
        work -= _DRAWS + 4 * misses + start[best + 1] - start[best]
        for k in range(start[best], start[best + 1]):
            loop = through[k]
            others = hits[loop, 0] - (sign < 0)
            rest = hits[loop, 1] ^ (best if sign < 0 else 0)
            hits[loop, 0] += sign
            hits[loop, 1] ^= best
            if others == 1:
                score[rest] -= sign * penalties[loop]
            elif others == 0:
                for j in range(offsets[loop], offsets[loop + 1]):
                    score[members[j]] -= sign * penalties[loop]
                score[best] += sign * penalties[loop]
                if sign < 0:
                    missed[misses], hits[loop, 2], misses = loop, misses, misses + 1
                else:
                    misses -= 1
                    missed[hits[loop, 2]] = missed[misses]
                    hits[missed[misses], 2] = hits[loop, 2]
    return max(work, 0) if misses == 0 and weight < under else -1
