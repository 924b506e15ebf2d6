"""A plain network as independent pieces, whose solutions and bounds add up to the run's."""

import threading
import time
from collections.abc import Sequence

from breakset.heuristics.published.fundamental_cuts import links_of
from breakset.heuristics.published.spanning_tree import branch_ends, spanning_tree
from breakset.models.greedy.trees import grow_trees
from breakset.models.incumbent import Incumbent
from breakset.models.network import Network
from breakset.models.problem import Problem
from breakset.models.reductions.piece import FEWEST_TREES, breakpoints, network_edges
from breakset.models.reductions.piece_rules import reduce, size_before_trees
from breakset.models.run import Run

# Up to this many relays, the reductions take a small share of the time that loading the search would.
_QUICKLY_TRIED = 5000


class PieceTotals:
    """The reduced network, with an `Incumbent` in trees per piece. A better set goes on to the run."""

    def __init__(self, network: Network, run: Run) -> None:
        self.network, self.run = network, run
        run.offer(_both_ends_of_links(network))  # The reductions take seconds on the largest networks.
        self.reduction = reduce(network_edges(network))
        self.pieces = self.reduction.pieces
        self.base = size_before_trees(network, self.reduction)
        self.incumbents = []
        for piece in self.pieces:
            kept = grow_trees(piece)
            self.incumbents.append(Incumbent(kept, piece.size - len(kept), FEWEST_TREES, self.publish))
        self.seconds_to_publish = 0.0
        self._published = 0.0
        self._lock = threading.RLock()
        self.publish()

    @property
    def closed(self) -> bool:
        """Whether every piece is."""
        return all(incumbent.closed for incumbent in self.incumbents)

    def offer(self, index: int, kept: Sequence[int]) -> None:
        """Keep a solution of piece `index` if it is better."""
        self.incumbents[index].offer(kept, self.pieces[index].size - len(kept))

    def publish(self, now: bool = False) -> None:
        """Give the run the best set. Verifying a large one takes time, so unless `now`, not too often."""
        if not self._lock.acquire(blocking=now):
            return
        try:
            started = time.perf_counter()
            due = now or started - self._published > 10 * self.seconds_to_publish
            size = self.base + sum(incumbent.upper for incumbent in self.incumbents)
            if due and (self.run.cost is None or size < self.run.cost):
                kept = list(self.reduction.kept)
                for piece, incumbent in zip(self.pieces, self.incumbents, strict=True):
                    kept += [piece.labels[edge] for edge in incumbent.best]
                self.run.offer(breakpoints(self.network, kept))
                self._published = time.perf_counter()
                self.seconds_to_publish = self._published - started
        finally:
            self._lock.release()


def closes_unaided(network: Network) -> bool:
    """Whether the reductions and greedy trees leave nothing to search. A large network is not tried."""
    if network.size > _QUICKLY_TRIED:
        return False
    return PieceTotals(network, Run(Problem(network))).closed


def _both_ends_of_links(network: Network) -> list[int]:
    """Both relays of every branch outside a spanning forest."""
    links = links_of(network, spanning_tree(len(network.buses), branch_ends(network), "kruskal"))
    return [*(2 * links).tolist(), *(2 * links + 1).tolist()]
