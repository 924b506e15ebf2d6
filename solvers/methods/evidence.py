"""Derive a saved bound again, with the solver that did not find it. Nothing in the evidence is trusted."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from breakset.models.base.errors import InputError
from breakset.models.formulations.colours import add_colours
from breakset.models.formulations.forest import Forest
from breakset.models.incumbent import Incumbent
from breakset.models.network import Network
from breakset.models.problem import Problem
from breakset.models.reductions.piece import network_edges
from breakset.models.reductions.piece_proof import PieceProof
from breakset.models.reductions.piece_rules import reduce, size_before_trees
from breakset.models.reductions.region import Region
from breakset.models.run import Run
from breakset.solvers.backends.contract import Budget
from breakset.solvers.backends.cpsat_backend import CLAUSES_ONLY, CpSat, with_full_lp
from breakset.solvers.backends.highs_backend import PROVING_HIGHS, Highs
from breakset.solvers.backends.rounds import minimise
from breakset.solvers.methods.formulations import prepare
from breakset.solvers.methods.registry import Function, find
from breakset.solvers.relays import auto_relays
from breakset.solvers.tree_cover import proofs
from breakset.solvers.tree_cover.relaxation import Relaxation


def rederivation(problem: Problem, evidence: object) -> Function:
    """A method that proves to its run as much of the evidence's bound as it can.

    A bound without evidence, as from `boolean-cover` or `update`, is sought afresh on CP-SAT.
    """
    if evidence is None:
        return find("cpsat").load(problem)
    if not isinstance(evidence, Mapping):
        raise InputError("the evidence is damaged: it is not an object")
    kind = evidence.get("kind")
    if kind == "relays":
        other = Highs() if evidence.get("solver") == "cpsat" else CpSat()
        return lambda _, run: run.prove(auto_relays.rederive(problem, evidence, other, run))
    if kind != proofs.KIND:
        raise InputError(f"the evidence is of an unknown kind, {kind!r}")
    if (network := problem.plain_network) is None:
        raise InputError("the evidence is of a network with no costs, forbidden or forced relays")
    prepare(problem)
    return lambda _, run: _rederive_forest(network, evidence, run)


def _rederive_forest(network: Network, evidence: Mapping[str, Any], run: Run) -> None:
    reduction = reduce(network_edges(network))
    claimed = proofs.read_proofs(network, reduction, evidence)
    base = size_before_trees(network, reduction)
    # What is proven so far of each claim. A claim that turns out false ends at the region's true value.
    incumbents = [[Incumbent([], claim.trees) for claim in proof.regions] for proof in claimed]
    not_tight: list[str | None] = [None] * len(claimed)

    def proven(index: int) -> PieceProof:
        pairs = zip(claimed[index].regions, incumbents[index], strict=True)
        regions = tuple(replace(claim, trees=incumbent.lower) for claim, incumbent in pairs)
        return PieceProof(claimed[index].anchor, regions, not_tight[index])

    def report() -> None:
        run.prove(base + sum(proven(index).trees for index in range(len(claimed))))

    report()
    budget = Budget(run, run.threads)
    work = [
        (index, claim, incumbent)
        for index, proof in enumerate(claimed)
        for claim, incumbent in zip(proof.regions, incumbents[index], strict=True)
    ]
    for index, claim, incumbent in sorted(work, key=lambda item: len(item[1].buses)):
        incumbent.on_change = report
        forest = _with_cuts(
            Region.cut_out(reduction.pieces[index], claim.buses, claimed[index].anchor), budget
        )
        minimise(
            forest, PROVING_HIGHS if claim.solver == "cpsat" else with_full_lp(run.threads), incumbent, budget
        )
    for index, proof in enumerate(claimed):
        if proof.not_tight and proven(index).region_sum == proof.region_sum:
            backend = PROVING_HIGHS if proof.not_tight == "cpsat" else CLAUSES_ONLY
            forest = _with_cuts(Region.whole(reduction.pieces[index], proof.anchor), budget)
            minimise(forest, backend, question := add_colours(forest, proof), budget)
            if question.lower > proof.region_sum:
                not_tight[index] = backend.name
                report()


def _with_cuts(region: Region, budget: Budget) -> Forest:
    """The LP only chooses cuts, each valid by itself. Its bound is not used."""
    budget.run.checkpoint()
    forest = Forest(region, longest=10)
    for _ in Relaxation(forest).rounds(budget.share(budget.remaining / 2)):
        pass
    return forest
