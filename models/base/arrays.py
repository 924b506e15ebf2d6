"""Array types shared by the whole package."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Phasors = NDArray[np.complex128]
SparseMatrix: TypeAlias = Any


def grouped(keys: Ints, count: int) -> tuple[Ints, Ints]:
    """Positions sorted by key: those with key k are `positions[start[k]:start[k + 1]]`."""
    start = np.zeros(count + 1, dtype=np.int64)
    np.cumsum(np.bincount(keys, minlength=count), out=start[1:])
    return start, np.argsort(keys, kind="stable").astype(np.int64)


def matches(left: Ints, right: Ints, count: int) -> tuple[Ints, Ints]:
    """Every i and j, in order, for which left[i] equals right[j]. Their values are below `count`."""
    start, by_key = grouped(right, count)
    each = np.diff(start)[left]
    first = np.repeat(np.arange(len(left)), each)
    within = np.arange(len(first)) - np.repeat(np.cumsum(each) - each, each)
    return first, by_key[start[left[first]] + within]


def ragged(start: Ints, values: Ints) -> list[list[int]]:
    """The slices of `values` between consecutive `start` offsets, as lists."""
    flat, offsets = values.tolist(), start.tolist()
    return [flat[offsets[k] : offsets[k + 1]] for k in range(len(offsets) - 1)]
