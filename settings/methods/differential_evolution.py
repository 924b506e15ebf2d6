"""The baseline: differential evolution (Storn and Price, 1997) from scipy, with a static penalty."""

import sys
from typing import Literal

import numpy as np
from scipy.optimize import differential_evolution

from breakset.models.base.arrays import Floats
from breakset.models.base.errors import InputError
from breakset.settings.evaluation import SettingsProblem
from breakset.settings.methods.run import SettingsRun

# scipy draws five other members for each trial vector.
_LEAST_POPULATION = 6
# Seconds that stand in for an infinite total: more than any total of relays that all pick up in good time.
_NO_TOTAL = 1e9


def check_options(
    population: int = _LEAST_POPULATION,
    mutation: float = 0,
    recombination: float = 0,
    penalty: float = 1,
    **_: object,
) -> None:
    """Refuse values that scipy would refuse only once a run has begun."""
    if population < _LEAST_POPULATION:
        raise InputError(f"differential-evolution: population must be {_LEAST_POPULATION} or more")
    if not (0 <= mutation < 2 and 0 <= recombination <= 1 and penalty > 0):
        raise InputError(
            "differential-evolution: mutation must be from 0 to under 2, recombination from 0 to 1, "
            "and penalty above 0"
        )


def solve(
    case: SettingsProblem,
    run: SettingsRun,
    *,
    strategy: Literal["rand1bin", "best1bin", "randtobest1bin", "currenttobest1bin"] = "rand1bin",
    population: int = 50,
    mutation: float = 0.5,
    recombination: float = 0.9,
    penalty: float = 100.0,
) -> None:
    """Minimise total + `penalty` × violation until the budget ends. The best vector evaluated is the answer.

    The defaults are the customary DE/rand/1/bin with F = 0.5 and CR = 0.9, not tuned to any case. A second of
    violation must cost more than it can save along a chain of backups, which is a few seconds.
    """

    def penalised(columns: Floats) -> Floats:
        totals, violations = case.evaluate(columns.T)
        # Where a primary does not pick up, the total is infinite and the violation alone must lead the way.
        return np.asarray(np.where(np.isfinite(totals), totals, _NO_TOTAL) + penalty * violations)

    rng = np.random.default_rng(run.seed)
    differential_evolution(
        penalised,
        list(zip(case.lower, case.upper, strict=True)),
        strategy=strategy,
        init=rng.uniform(case.lower, case.upper, (population, len(case.lower))),
        mutation=mutation,
        recombination=recombination,
        rng=rng,
        maxiter=sys.maxsize,
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
    )
