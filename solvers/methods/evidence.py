"""Derive a saved bound again, with the solver that did not find it. Nothing in the evidence is trusted."""

from collections.abc import Mapping

from breakset.models.base.errors import InputError
from breakset.models.problem import Problem
from breakset.solvers.methods.registry import Function, find
from breakset.solvers.portfolio.portfolio import Portfolio
from breakset.solvers.relays import components
from breakset.solvers.relays import rederiving as relays
from breakset.solvers.tree_cover import proofs
from breakset.solvers.tree_cover import rederiving as tree_cover


def rederivation(problem: Problem, evidence: object, method: object = None) -> Function:
    """A method that proves to its run as much of the evidence's bound as it can.

    A bound without evidence, as from `boolean-cover` or `update`, is sought afresh: on HiGHS if the `method`
    that found it was `cpsat`, and otherwise on CP-SAT.
    """
    if evidence is None:
        return find("milp" if str(method).startswith("cpsat") else "cpsat").load(problem)
    if not isinstance(evidence, Mapping):
        raise InputError("the evidence is damaged: it is not an object")
    kind = evidence.get("kind")
    if kind == components.KIND:
        Portfolio().prepare(problem)
        return lambda _, run: relays.rederive(problem, evidence, run)
    if kind != proofs.KIND:
        raise InputError(f"the evidence is of an unknown kind, {kind!r}")
    if (network := problem.plain_network) is None:
        raise InputError("the evidence is of a network with no costs, taps, forbidden or forced relays")
    Portfolio(("regions",), name="cpsat").prepare(problem)
    return lambda _, run: tree_cover.rederive(network, evidence, run)
