"""Linear models as Pyomo MILPs: on HiGHS, or on any other solver that Pyomo can call."""

import logging
import math
import time
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from breakset.models.base.errors import InputError, MethodError, suggestion
from breakset.models.formulations.linear import LinearModel
from breakset.models.formulations.pyomo_model import to_pyomo
from breakset.solvers.backends.contract import Answer, Budget, Question
from breakset.solvers.backends.highs_model import silent_highs

# The widest relative gap that a common MILP solver calls optimal by default, doubled.
_DEFAULT_GAP = 2e-4


def load_through_pyomo(linear: LinearModel, scale: float, budget: Budget) -> tuple[Any, list[int]]:
    """HiGHS with the model loaded, and the variable behind each of its columns.

    Pyomo compiles the model and highspy solves it. Pyomo's own HiGHS interface cannot be interrupted, gives
    no bound until it ends, and takes over standard output while it runs.
    """
    form = LinearStandardFormCompiler().write(
        to_pyomo(linear, None, budget.run.checkpoint), format=StandardFormFormat.MIXED_STANDARD_FORM
    )
    columns = [variable.index() for variable in form.columns]
    sense, matrix = np.array([row.bound_type for row in form.rows]), form.A.tocsc()
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_ = form.c.toarray()[0] * scale
    lp.col_lower_, lp.col_upper_ = np.zeros(len(columns)), [linear.tops[k] for k in columns]
    lp.row_lower_ = np.where(sense <= 0, form.rhs, -np.inf)
    lp.row_upper_ = np.where(sense >= 0, form.rhs, np.inf)
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    kinds = highspy.HighsVarType
    lp.integrality_ = [kinds.kContinuous if k in linear.relaxed else kinds.kInteger for k in columns]
    highs = silent_highs()
    highs.passModel(lp)
    return highs, columns


@dataclass(frozen=True)
class PyomoSolver:
    """Any MILP solver by its Pyomo name.

    Plug-ins differ in what they report as a bound, so none is read. Only two things count: "infeasible", and
    an "optimal" objective less the gap that solvers allow by default.
    """

    solver: str
    name: str = "milp"

    def __post_init__(self) -> None:
        if self.solver not in pyo.SolverFactory:
            raise InputError(
                f"Pyomo knows no solver {self.solver!r}{suggestion(self.solver, pyo.SolverFactory)}"
            )
        logger = logging.getLogger("pyomo")  # It would warn of a missing program on standard output.
        level = logger.level
        logger.setLevel(logging.CRITICAL)
        try:
            if not pyo.SolverFactory(self.solver).available(exception_flag=False):
                raise InputError(f"the solver {self.solver!r} is not installed, or has no licence")
        finally:
            logger.setLevel(level)

    def __call__(self, question: Question, budget: Budget) -> Answer:
        model = to_pyomo(question.model, question.below, budget.run.checkpoint)
        limit = {"timelimit": math.ceil(budget.remaining) or 1} if math.isfinite(budget.remaining) else {}
        try:
            results = pyo.SolverFactory(self.solver).solve(model, load_solutions=False, **limit)
        except Exception as error:
            time.sleep(0.1)  # Ctrl-C ends a solver program too, and may reach it before it reaches the run.
            if budget.spent:
                return Answer([], 0)
            raise MethodError(f"the solver {self.solver!r} failed: {error}") from error
        ending, endings = results.solver.termination_condition, pyo.TerminationCondition
        if ending in (endings.infeasible, endings.infeasibleOrUnbounded):
            # Some plug-ins say this of a run that was cut off before it found anything.
            return Answer([], 0 if budget.spent else question.below)
        if ending not in (endings.optimal, endings.feasible, endings.maxTimeLimit) or not len(
            results.solution
        ):
            return Answer([], 0)
        results.solver.status = pyo.SolverStatus.ok
        model.solutions.load_from(results)
        values = [round(variable.value or 0) for variable in model.x.values()]
        proven = ending == endings.optimal and not budget.spent
        bound = math.ceil(question.model.objective(values) * (1 - _DEFAULT_GAP)) if proven else 0
        return Answer([values], min(bound, question.below))
