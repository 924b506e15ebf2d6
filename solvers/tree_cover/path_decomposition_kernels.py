"""The compiled parts of the dynamic programme: the order of the buses, and the search over its states.

A state gives the bus in each slot of the frontier two labels of four bits: its tree, and its *component*, the
buses of that tree which kept edges join so far. Labels count up by first appearance, so equal states match.
"""

from typing import NamedTuple

import numpy as np

from breakset.models.base.arrays import Ints
from breakset.models.base.kernels import kernel
from breakset.models.base.random_kernels import advanced

# Four bits hold labels 0 to 13, one for a bus whose tree is complete, and one for the new bus's component.
WIDEST, _COMPLETE, _NEW = 13, 14, 15
FOUND, REFUTED, UNFINISHED = range(3)
_UNSEEN, _CANDIDATE, _TAKEN = range(3)


class Layout(NamedTuple):
    """An order in the making, on the adjacency `start` and `head`."""

    start: Ints
    head: Ints
    order: Ints
    candidates: Ints  # The buses not taken that have a taken neighbour.
    ahead: Ints  # For each bus, how many neighbours are not taken.
    stage: Ints


class Bags(NamedTuple):
    """For each bus in order, bit masks over its bag: the frontier before it, and itself in slot `last`."""

    last: Ints
    single: Ints  # The bus has a single edge to these.
    double: Ints
    stays: Ints  # These have a neighbour to come.
    grows: Ints  # These have a single edge to come.


class Path(NamedTuple):
    """For each bus in order, the state before it on the search's present path, and the choice made."""

    trees: Ints
    components: Ints
    open_trees: Ints  # How many trees on the frontier can take a bus.
    spare: Ints  # How many new trees may still begin.
    tried: Ints
    kept: Ints  # The slots to which the bus keeps its edge.


class Memo(NamedTuple):
    """A hash table, a power of two long. From this state at `step`, at least `needed` new trees begin."""

    trees: Ints
    components: Ints
    step: Ints
    needed: Ints  # 0 in an empty row.


@kernel(allocates=False)
def _best_candidate(layout: Layout, count: int, noise: int) -> int:
    """The place of the bus that widens the frontier least, and then is most closely tied to it."""
    start, head, _, candidates, ahead, stage = layout
    best, least = 0, 1 << 30
    for place in range(count):
        bus = candidates[place]
        growth, ties = int(ahead[bus] > 0), 0
        for arc in range(start[bus], start[bus + 1]):
            if stage[head[arc]] == _TAKEN:
                growth -= ahead[head[arc]] == 1
                ties += 1 + (ahead[head[arc]] == 2)
        # One slot weighs as much as eight ties. Three bits of noise vary the order, and outweigh no slot.
        score = 16 * growth + 2 * (ahead[bus] - ties) + (bus * noise >> 20 & 7)
        if score < least:
            best, least = place, score
    return best


@kernel(allocates=False)
def _greedy_order(
    layout: Layout, first: int, noise: int, most_width: int, most_work: float
) -> tuple[int, float]:
    """Fill `order`, and give its width and work. The work is infinite if it is given up as no better."""
    start, head, order, candidates, ahead, stage = layout
    for bus in range(len(order)):
        ahead[bus], stage[bus] = start[bus + 1] - start[bus], _UNSEEN
    candidates[0], count, width, widest, work = first, 1, 0, 0, 0.0
    for step in range(len(order)):
        place = _best_candidate(layout, count, noise)
        bus = order[step] = candidates[place]
        count -= 1
        for k in range(place, count):
            candidates[k] = candidates[k + 1]
        stage[bus], width = _TAKEN, width + (ahead[bus] > 0)
        for arc in range(start[bus], start[bus + 1]):
            other = head[arc]
            ahead[other] -= 1
            width -= stage[other] == _TAKEN and ahead[other] == 0
            if stage[other] == _UNSEEN:
                candidates[count], stage[other], count = other, _CANDIDATE, count + 1
        widest, work = max(widest, width), work + 3.0**width  # An estimate: each slot triples the states.
        if widest > most_width or work >= most_work:
            return widest, np.inf
    return widest, work


@kernel(
    allocates=False,
    steps=lambda layout, firsts, *_: 5 * len(firsts) * min(len(layout.head), 1000),
    views=True,
)
def best_order(layout: Layout, firsts: Ints, most_width: int, best: Ints) -> int:
    """Put into `best` the greedy order of least work from any of `firsts`. Its width, or `most_width` + 1."""
    least_work, best_width = np.inf, most_width + 1
    for turn in range(len(firsts)):
        width, work = _greedy_order(layout, firsts[turn], turn * 0x9E3779B1, most_width, least_work)
        if work < least_work:
            least_work, best_width = work, width
            for step in range(len(best)):
                best[step] = layout.order[step]
    return best_width


@kernel(allocates=False)
def _label(labels: int, slot: int) -> int:
    return labels >> 4 * slot & 15


@kernel(allocates=False, forceinline=True)
def _look_up(memo: Memo, trees: int, components: int, step: int) -> tuple[int, int]:
    """The row for this state, and the new trees that it is known to need. Eight rows are probed."""
    mixed = advanced(advanced(trees) ^ components) ^ step
    mixed = advanced(mixed ^ mixed >> 29)
    for probe in range(8):
        row = ((mixed >> 32) + probe) & (len(memo.needed) - 1)
        if not memo.needed[row]:
            break
        if memo.trees[row] == trees and memo.components[row] == components and memo.step[row] == step:
            return row, memo.needed[row]
    return row, 0


@kernel(allocates=False)
def _edges_into(
    tree: int, trees: int, components: int, last: int, single: int, double: int
) -> tuple[int, int]:
    """Masks of the slots and components of `tree` that the bus meets; −1 for a double edge or a loop."""
    slots = joined = 0
    for slot in range(last):
        if (single | double) >> slot & 1 and _label(trees, slot) == tree:
            if double >> slot & 1 or joined >> _label(components, slot) & 1:
                return -1, -1
            slots, joined = slots | 1 << slot, joined | 1 << _label(components, slot)
    return slots, joined


@kernel(allocates=False)
def _introduce(components: int, joined: int, last: int, grows: int) -> tuple[int, int]:
    """The components once the bus has made the `joined` ones its own, and a mask of those that can grow."""
    components, growing = components | _NEW << 4 * last, 0
    for slot in range(last + 1):
        if joined >> _label(components, slot) & 1:
            components |= _NEW << 4 * slot
        growing |= (grows >> slot & 1) << _label(components, slot)
    return components, growing


@kernel(allocates=False)
def _connectable(trees: int, components: int, growing: int, last: int) -> bool:
    """Whether each component that cannot grow is the whole of its tree."""
    seen, met, divided, stuck = 1 << _COMPLETE, 0, 0, 0
    for slot in range(last + 1):
        component, tree = 1 << _label(components, slot), 1 << _label(trees, slot)
        if not seen & component:
            divided |= met & tree
            stuck |= 0 if growing & component else tree
            seen, met = seen | component, met | tree
    return not divided & stuck


@kernel(allocates=False)
def _forget(labels: int, components: int, growing: int, last: int, stays: int) -> tuple[int, int]:
    """The labels of the slots that stay, numbered afresh, and how many differ, `_COMPLETE` aside."""
    numbers = result = count = place = 0  # `numbers` has, for each old label, its new one plus 1.
    for slot in range(last + 1):
        if stays >> slot & 1:
            old, new = _label(labels, slot), _COMPLETE
            if growing >> _label(components, slot) & 1:
                if not _label(numbers, old):
                    count += 1
                    numbers |= count << 4 * old
                new = _label(numbers, old) - 1
            result, place = result | new << 4 * place, place + 1
    return result, count


@kernel(allocates=False, steps=lambda *arguments: 150 * arguments[-1], views=True)
def cover(bags: Bags, path: Path, memo: Memo, most: int, visits: int) -> int:
    """Look depth first for a cover by `most` trees, until this many `visits` to states have failed.

    Invariant: the choices on `path` put the buses before `step` into `most` − `spare` trees, each with no
    loop or double edge, and connected or still able to be. A state enters `memo` only when all its choices
    have failed, so each row is true for every `most`, and a row that is overwritten costs only time.
    """
    step, path.spare[0], path.tried[0] = 0, most, 0
    while 0 <= step < len(bags.last) and visits > 0:
        trees, components, spare = path.trees[step], path.components[step], path.spare[step]
        choice, new_tree, last = path.tried[step], path.open_trees[step], bags.last[step]
        path.tried[step] += 1
        # First the trees that the bus touches, then those that it does not, then a new one.
        touching = choice < new_tree
        tree = choice if touching else choice - new_tree
        if tree > new_tree or (tree == new_tree and not spare):
            row, _ = _look_up(memo, trees, components, step)
            memo.trees[row], memo.components[row] = trees, components
            memo.step[row], memo.needed[row] = step, spare + 1
            step, visits = step - 1, visits - 1
            continue
        kept, joined = _edges_into(tree, trees, components, last, bags.single[step], bags.double[step])
        if kept < 0 or (kept > 0) != touching:
            continue
        trees, spare = trees | tree << 4 * last, spare - (tree == new_tree)
        components, growing = _introduce(components, joined, last, bags.grows[step])
        if not _connectable(trees, components, growing, last):
            continue
        trees, open_trees = _forget(trees, components, growing, last, bags.stays[step])
        components, _ = _forget(components, components, growing, last, bags.stays[step])
        if _look_up(memo, trees, components, step + 1)[1] <= spare:
            path.kept[step], step = kept, step + 1
            path.trees[step], path.components[step], path.spare[step] = trees, components, spare
            path.open_trees[step], path.tried[step] = open_trees, 0
    return FOUND if step == len(bags.last) else REFUTED if step < 0 else UNFINISHED
