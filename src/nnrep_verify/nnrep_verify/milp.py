"""The paper's verifier, as a cross-check. It holds up to solver tolerance and proves nothing."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from nnrep_core.arrays import Bools
from nnrep_core.deadline import Deadline
from nnrep_core.errors import InputError, suggest
from nnrep_core.progress import Progress, Report
from nnrep_core.proof.cases import Cases
from nnrep_core.proof.tighten import tighten
from nnrep_verify.big_m import violation_program
from nnrep_verify.findings import Findings
from nnrep_verify.solvers.program import Answer, Outcome, Program

SOLVERS = ("highs", "gurobi")
_HIGHS_OUTCOMES = {0: Outcome.OPTIMAL, 1: Outcome.TIME_LIMIT}
_HIGHS_INFEASIBLE = "HiGHS Status 8:"  # SciPy's own status 2 also stands for a model error
_OUT_OF_TIME = "the time limit was reached"
_LARGEST_BOUND = 1e9  # past this, a solver's "infeasible" means nothing

_Solve = Callable[[Program, Deadline], Answer]


def cross_check(
    findings: Findings, solver: str | None, deadline: Deadline, report: Report, stop_early: bool
) -> tuple[Bools, str]:
    """Return the boxes in which the solver finds no violation, and why others are undecided."""
    if curved := [a for a in findings.graph.network.activations if not a.piecewise_linear]:
        raise InputError(f"the MILP cannot encode the activation {curved[0]}; use the method auto")
    solve, count = _solver(solver or "highs"), len(findings.boxes)
    safe, doubt = np.zeros(count, dtype=bool), _OUT_OF_TIME
    for box in range(count):
        if deadline.passed or (stop_early and findings.unsafe.any()):
            break
        trouble = _check_box(findings, box, solve, deadline)
        safe[box], doubt = trouble is None, trouble or doubt
        report(Progress("verify", 0, box + 1, count, int(findings.unsafe.sum())))
    return safe, doubt


def _check_box(findings: Findings, box: int, solve: _Solve, deadline: Deadline) -> str | None:
    """Return what keeps a box from being called safe, if anything does."""
    graph, trouble = findings.graph, None
    cases = Cases.of(graph, findings.boxes[box : box + 1])
    relaxation = tighten(graph, cases)
    lower, upper = findings.boxes.lower[box], findings.boxes.upper[box]
    reach = np.abs([cases.lower, cases.upper])[:, :, graph.inputs.stop :].max()
    if relaxation.overflows.any() or not reach < _LARGEST_BOUND:
        return "the network's values are too large for a big-M encoding"
    for clause in range(len(graph.clause_starts)):
        answer = solve(violation_program(relaxation, clause), deadline)
        if answer.point is not None:
            findings.offer(
                np.array([box]), lower + answer.point[None, graph.inputs] * (upper - lower)
            )
            trouble = "the solver's violation is within its tolerance of the limit"
        elif answer.outcome is Outcome.TIME_LIMIT:
            return _OUT_OF_TIME
        elif answer.outcome is not Outcome.INFEASIBLE:
            trouble = f"the solver {answer.detail}"
        if findings.unsafe[box]:
            break
    return trouble


def _solver(name: str) -> _Solve:
    if name not in SOLVERS:
        raise InputError(f"unknown solver '{name}'; {suggest(name, SOLVERS)}")
    if name == "highs":
        return _solve_with_highs
    try:
        from nnrep_verify.solvers import gurobi
    except ImportError:
        raise InputError("Gurobi is not installed; install gurobipy, or use highs") from None
    return lambda program, deadline: gurobi.solve(program, deadline, 0)


def _solve_with_highs(program: Program, deadline: Deadline) -> Answer:
    at_least = np.where(program.equal, program.limit, -np.inf)
    result = milp(
        program.linear,
        integrality=program.binary,
        bounds=Bounds(program.lower, program.upper),
        constraints=LinearConstraint(program.rows, at_least, program.limit),
        options={"time_limit": deadline.remaining_s},
    )
    outcome = _HIGHS_OUTCOMES.get(result.status, Outcome.FAILED)
    if result.status == 2 and _HIGHS_INFEASIBLE in result.message:
        outcome = Outcome.INFEASIBLE
    return Answer(outcome, result.x, detail=f"failed: {result.message}")
