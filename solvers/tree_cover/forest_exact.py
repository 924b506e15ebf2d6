"""The `forest` formulation on one solver, with no help from the search."""

from breakset.heuristics.search.piece_totals import PieceTotals
from breakset.models.formulations.forest import Forest
from breakset.models.formulations.linear import LinearModel
from breakset.models.greedy.trees import grow_trees
from breakset.models.incumbent import Incumbent
from breakset.models.network import Network
from breakset.models.reductions.piece import network_edges
from breakset.models.reductions.piece_proof import PieceProof, RegionBound
from breakset.models.reductions.piece_rules import reduce, size_before_trees
from breakset.models.reductions.region import Region, choose_anchor
from breakset.models.run import Run
from breakset.solvers.backends.contract import Backend, Budget
from breakset.solvers.backends.rounds import minimise
from breakset.solvers.tree_cover.proofs import PieceProofs


def solve(network: Network, run: Run, backend: Backend) -> None:
    """Solve each piece whole, from greedy trees, smallest first and in equal shares of the time left."""
    proofs = PieceProofs(totals := PieceTotals(network, run))
    waiting = [index for index, incumbent in enumerate(totals.incumbents) if not incumbent.closed]
    for turn, index in enumerate(waiting):
        run.checkpoint()
        _solve_piece(
            proofs, index, backend, Budget(run, run.threads).share(run.remaining / (len(waiting) - turn))
        )
        totals.publish(now=True)
    for index in waiting:  # A piece that was cut short may use what the later ones left over.
        if not totals.incumbents[index].closed and not run.stopped:
            _solve_piece(proofs, index, backend, Budget(run, run.threads))
            totals.publish(now=True)


def _solve_piece(proofs: PieceProofs, index: int, backend: Backend, budget: Budget) -> None:
    piece, start = proofs.totals.pieces[index], proofs.totals.incumbents[index]
    anchor = choose_anchor(piece, start.best)
    buses = frozenset(range(piece.size))

    def report() -> None:
        proofs.totals.offer(index, incumbent.best)
        proofs.record(index, PieceProof(anchor, (RegionBound(buses, incumbent.lower, backend.name),)))

    incumbent = Incumbent(start.best, start.upper, start.lower, report)
    minimise(Forest(Region.whole(piece, anchor)), backend, incumbent, budget)


def build(network: Network) -> LinearModel:
    """The first round's model of all pieces. Long loops have no rows, so its optimum is only a bound."""
    reduction = reduce(network_edges(network))
    model = LinearModel(offset=size_before_trees(network, reduction))
    for number, piece in enumerate(reduction.pieces, 1):
        model.append(
            Forest(Region.whole(piece, choose_anchor(piece, grow_trees(piece)))).model, f"piece{number}_"
        )
    return model
