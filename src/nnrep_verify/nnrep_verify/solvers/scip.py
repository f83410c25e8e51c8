"""Solve a program with SCIP."""

import numpy as np
import pyscipopt

from nnrep_core.deadline import Deadline
from nnrep_verify.solvers.program import RELATIVE_GAP, TOLERANCE, Answer, Outcome, Program

_OUTCOMES = {
    "optimal": Outcome.OPTIMAL,
    "gaplimit": Outcome.OPTIMAL,
    "infeasible": Outcome.INFEASIBLE,
    "inforunbd": Outcome.INFEASIBLE,  # the objective is never below zero
    "timelimit": Outcome.TIME_LIMIT,
}


def solve(program: Program, deadline: Deadline, seed: int) -> Answer:
    model = pyscipopt.Model()
    model.hideOutput()
    columns = zip(program.lower, program.upper, program.binary, program.linear, strict=True)
    variables = [
        model.addVar(lb=lower, ub=upper, vtype="B" if binary else "C", obj=cost)
        for lower, upper, binary, cost in columns
    ]
    for row, limit in enumerate(program.limit.tolist()):
        span = slice(*program.rows.indptr[row : row + 2])
        entries = zip(program.rows.indices[span], program.rows.data[span].tolist(), strict=True)
        total = pyscipopt.quicksum(value * variables[at] for at, value in entries)
        if program.switch[row] >= 0:
            switch, on = variables[program.switch[row]], bool(program.switch_on[row])
            model.addConsIndicator(total <= limit, switch, activeone=on)
        else:
            model.addCons(total == limit if program.equal[row] else total <= limit)
    # SCIP's objective is linear. A variable for each square gives far better cuts than one for all.
    squares = {at: model.addVar(obj=program.quadratic[at]) for at in program.quadratic.nonzero()[0]}
    for at, square in squares.items():
        model.addCons(variables[at] * variables[at] <= square)
    if len(program.start):
        # The slacks of indicator rows are SCIP's own, and it has to fill them in.
        start = model.createPartialSol() if (program.switch >= 0).any() else model.createSol()
        for variable, value in zip(variables, program.start, strict=True):
            model.setSolVal(start, variable, value)
        for at, square in squares.items():
            model.setSolVal(start, square, program.start[at] ** 2)
        model.addSol(start)
    model.setParams(
        {
            "nlp/disable": True,  # the bundled NLP solver can abort the process
            "limits/gap": RELATIVE_GAP,
            "limits/absgap": TOLERANCE,
            "limits/time": min(deadline.remaining_s, 1e9),
            "numerics/feastol": TOLERANCE,
            "randomization/randomseedshift": seed,
        }
    )
    model.optimize()
    outcome = _OUTCOMES.get(model.getStatus(), Outcome.FAILED)
    point = np.array([model.getVal(v) for v in variables]) if model.getNSols() else None
    return Answer(outcome, point, model.getDualbound(), f"stopped with status {model.getStatus()}")
