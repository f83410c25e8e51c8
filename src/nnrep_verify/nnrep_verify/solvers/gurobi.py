"""Solve a program with Gurobi."""

from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB
from scipy.sparse import diags

from nnrep_core.deadline import Deadline
from nnrep_verify.solvers.program import RELATIVE_GAP, TOLERANCE, Answer, Outcome, Program

_OUTCOMES = {
    GRB.OPTIMAL: Outcome.OPTIMAL,
    GRB.INFEASIBLE: Outcome.INFEASIBLE,
    GRB.INF_OR_UNBD: Outcome.INFEASIBLE,  # the objective is never below zero
    GRB.TIME_LIMIT: Outcome.TIME_LIMIT,
}
_REFUSALS = {
    GRB.Error.NO_LICENSE: "has no valid licence",
    GRB.Error.SIZE_LIMIT_EXCEEDED: "has a licence that does not admit a model of this size",
}


def solve(program: Program, deadline: Deadline, seed: int) -> Answer:
    try:
        with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
            return _solve(model, program, deadline, seed)
    except gurobipy.GurobiError as error:
        if error.errno not in _REFUSALS:
            raise
        return Answer(Outcome.UNAVAILABLE, detail=_REFUSALS[error.errno])


def _solve(model: gurobipy.Model, program: Program, deadline: Deadline, seed: int) -> Answer:
    kinds = np.where(program.binary, GRB.BINARY, GRB.CONTINUOUS)
    variables = model.addMVar(len(kinds), lb=program.lower, ub=program.upper, vtype=kinds)
    plain = program.switch < 0
    senses = np.where(program.equal[plain], GRB.EQUAL, GRB.LESS_EQUAL)
    model.addMConstr(program.rows[plain], variables, senses, program.limit[plain])
    listed = variables.tolist()
    for row in np.flatnonzero(~plain):
        entries = program.rows[row]
        total = gurobipy.LinExpr(entries.data.tolist(), [listed[at] for at in entries.indices])
        switch, on = listed[program.switch[row]], bool(program.switch_on[row])
        model.addGenConstrIndicator(switch, on, total, GRB.LESS_EQUAL, float(program.limit[row]))
    squares: Any = diags(program.quadratic, format="csr") if program.quadratic.any() else None
    model.setMObjective(squares, program.linear, 0.0)
    if len(program.start):
        variables.setAttr("Start", program.start)
    model.Params.MIPGap = RELATIVE_GAP
    model.Params.FeasibilityTol = model.Params.IntFeasTol = TOLERANCE
    model.Params.TimeLimit = deadline.remaining_s
    model.Params.Seed = seed
    model.optimize()
    outcome = _OUTCOMES.get(model.Status, Outcome.FAILED)
    bound = -np.inf
    if outcome is Outcome.OPTIMAL or (outcome is Outcome.TIME_LIMIT and model.IsMIP):
        bound = model.ObjBound if model.IsMIP else model.ObjVal
    point = np.array(variables.X) if model.SolCount else None
    return Answer(outcome, point, bound, f"stopped with status {model.Status}")
