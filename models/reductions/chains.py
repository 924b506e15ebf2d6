"""A network's blocks with their series branches merged. This much holds whatever the relays cost.

A loop that enters a chain of series branches runs its whole length, so any one relay that looks the same way
breaks it. No loop leaves its block.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from breakset.models.graphs.blocks import blocks


@dataclass(frozen=True)
class MergedBlock:
    """A block whose buses, numbered from 0, each have three chains or more.

    Chain k runs from bus `at[2k]` to bus `at[2k + 1]`. `members[2k]` are the relays that look along it, and
    `members[2k + 1]` those that look back. `buses` has each bus's number in the network.
    """

    buses: list[int]
    at: list[int]
    members: list[list[int]]


def merged_blocks(
    bus_count: int, ends: Sequence[tuple[int, int]]
) -> tuple[list[list[int]], list[MergedBlock]]:
    """The relays of each directed loop that is a block by itself, and the blocks with more loops.

    Relays 2k and 2k + 1 sit at the two `ends` of branch k. None may join a bus to itself.
    """
    at = [bus for pair in ends for bus in pair]
    rings: list[list[int]] = []
    found: list[MergedBlock] = []
    for block in blocks(bus_count, ends):
        if len(block) == 1:
            continue
        leaving: dict[int, list[int]] = {}
        for branch in sorted(block):
            for relay in (2 * branch, 2 * branch + 1):
                leaving.setdefault(at[relay], []).append(relay)
        junctions = [bus for bus, relays in leaving.items() if len(relays) > 2]
        place = {bus: k for k, bus in enumerate(junctions or [at[2 * block[0]]])}
        merged = MergedBlock(list(place), [], [])
        walked: set[int] = set()
        for first in (relay for bus in place for relay in leaving[bus]):
            if first in walked:
                continue
            chain = [first]
            while (bus := at[chain[-1] ^ 1]) not in place:
                one, other = leaving[bus]
                chain.append(other if one == chain[-1] ^ 1 else one)
            walked.add(chain[-1] ^ 1)
            merged.at.extend((place[at[first]], place[bus]))
            merged.members.extend((chain, [relay ^ 1 for relay in reversed(chain)]))
        if junctions:
            found.append(merged)
        else:
            rings += merged.members
    return rings, found
