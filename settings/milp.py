"""The same problem as a MILP on Pyomo and HiGHS: the cross-check of the fixed point."""

import math
import time
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.appsi.base import TerminationCondition
from pyomo.contrib.appsi.solvers import Highs

from breakset.models.base.errors import Declined
from breakset.settings.case import Case
from breakset.settings.fixed_point import FixedPoint
from breakset.settings.fixed_point_kernels import SETTLED
from breakset.settings.search import Answer

# HiGHS's bound is lowered by this share, for its tolerances.
_TOLERANCE = 2e-7


def milp_model(case: Case) -> Any | None:
    """`takes[r, k]` is 1 if relay r has its k-th plug, and `dial[r, k]` is then its dial, else 0.

    None if some relay has no plug under the currents that it must see.
    """
    seen: list[list[float]] = [[] for _ in case.devices]
    cleared = list(zip(case.cleared_by.tolist(), case.cleared_current.tolist(), strict=True))
    pairs = [
        list(zip(*row, strict=True))
        for row in zip(case.pairs.relays.tolist(), case.pairs.currents.tolist(), strict=True)
    ]
    for relay, current in (*cleared, *(end for pair in pairs for end in pair)):
        seen[relay].append(current)
    if continuous := [device.relay for device in case.devices if not device.plug.choices]:
        raise Declined(f"the MILP needs plugs in steps, and that of relay {continuous[0]} is continuous")
    plugs = [
        {
            k: plug
            for k, plug in enumerate(device.plug.choices)
            if plug * device.ct_ratio < min(currents, default=math.inf)
        }
        for device, currents in zip(case.devices, seen, strict=True)
    ]
    if not all(plugs):
        return None
    model, choices = pyo.ConcreteModel(), [(relay, k) for relay, each in enumerate(plugs) for k in each]
    model.takes = pyo.Var(choices, domain=pyo.Binary)
    model.dial = pyo.Var(choices, domain=pyo.NonNegativeReals)
    model.steps = pyo.Var(range(len(plugs)), domain=pyo.NonNegativeIntegers)

    def seconds(relay: int, current: float) -> Any:
        scale, power, least = case.constants[relay].tolist()
        multiples = {k: current / (plug * case.devices[relay].ct_ratio) for k, plug in plugs[relay].items()}
        return sum(
            (scale / (multiple**power - 1) + least) * model.dial[relay, k]
            for k, multiple in multiples.items()
        )

    model.limits, model.margins = pyo.ConstraintList(), pyo.ConstraintList()
    for relay, device in enumerate(case.devices):
        model.limits.add(sum(model.takes[relay, k] for k in plugs[relay]) == 1)
        for k in plugs[relay]:
            model.limits.add(model.dial[relay, k] >= device.dial.low * model.takes[relay, k])
            model.limits.add(model.dial[relay, k] <= device.dial.high * model.takes[relay, k])
        if device.dial.step:
            dial = sum(model.dial[relay, k] for k in plugs[relay])
            model.limits.add(dial == device.dial.low + device.dial.step * model.steps[relay])
    least, most = case.primary_time
    for fault in cleared if (least, most) != (0, math.inf) else ():
        model.limits.add((least, seconds(*fault), most))
    for backup, primary in pairs:
        model.margins.add(seconds(*backup) - seconds(*primary) >= case.margin)
    model.total = pyo.Objective(expr=sum(seconds(*fault) for fault in cleared))
    return model


def solve_milp(problem: FixedPoint) -> Answer:
    """The bound and the plugs are the MILP's.

    Its dials hold only within tolerances, so they are set again.
    """
    if (model := milp_model(case := problem.case)) is None:
        return Answer(None, math.inf)
    solver = Highs()
    solver.config.load_solution, solver.config.mip_gap = False, 0
    solver.config.time_limit = min(1e9, max(0.01, problem.until - time.perf_counter()))
    solver.highs_options = {
        "mip_abs_gap": 0,
        "mip_feasibility_tolerance": 1e-9,
        "primal_feasibility_tolerance": 1e-9,
    }
    result = solver.solve(model)
    if result.termination_condition == TerminationCondition.infeasible:
        return Answer(None, math.inf)
    bound = max(0.0, (result.best_objective_bound or 0.0) * (1 - _TOLERANCE))
    if result.best_feasible_objective is None:
        return Answer(None, bound)
    result.solution_loader.load_vars()
    plugs = [
        case.devices[relay].plug.choices[k] for (relay, k), takes in model.takes.items() if takes.value > 0.5
    ]
    state = problem.run(problem.with_plugs(np.array(plugs)), together=True)
    return Answer(problem.finished(state) if state.outcome == SETTLED else None, bound)
