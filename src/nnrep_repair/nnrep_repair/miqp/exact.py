"""Solve the repair problem by its MIQP, cold or from a known repair."""

import math
from dataclasses import dataclass

import numpy as np

from nnrep_core.deadline import Deadline
from nnrep_core.network import Network
from nnrep_repair.descent.layer_problem import LayerProblem
from nnrep_repair.lower_bound import least_loss
from nnrep_repair.miqp.formulation import coefficient_count, formulate
from nnrep_repair.samples.settle import settle
from nnrep_verify.solvers.program import Outcome
from nnrep_verify.solvers.solver import Solver

MOST_COEFFICIENTS = 5_000_000  # SCIP needs about 2 GB for these


@dataclass(frozen=True, eq=False)
class Exact:
    """The best confirmed repair, and a lower bound, which is infinite if there is provably none."""

    network: Network | None
    bound: float
    trouble: str = ""  # why the solver stopped short


def solve_exactly(
    problem: LayerProblem, solver: Solver, deadline: Deadline, start: Network | None = None
) -> Exact:
    """Big-M needs a cap on δ, so begin with a modest one and then rule out all larger changes."""
    if (count := coefficient_count(problem)) > MOST_COEFFICIENTS:
        size = f"{count:,} coefficients, and {MOST_COEFFICIENTS:,} is the most"
        return Exact(start, 0.0, f"the MIQP would have {size}; use fewer samples")
    best, bound, floor = start, 0.0, least_loss(problem)

    def largest_useful_delta() -> float:
        if best is None:
            return problem.max_delta
        return min(problem.max_delta, max(problem.objective(best) - floor, problem.delta(best)))

    modest = max(1.0, float(np.abs(problem.original).max()), problem.delta(best) if best else 0.0)
    cap = min(modest, largest_useful_delta())
    while True:
        formulation = formulate(problem, cap, problem.network_matrix(best) if best else None)
        answer = solver.solve(formulation.program, deadline)
        if answer.point is not None:
            found = settle(problem, formulation.matrix(answer.point), Deadline())
            best = min(filter(None, [best, found]), key=problem.objective, default=None)
        if answer.outcome in (Outcome.FAILED, Outcome.UNAVAILABLE):
            return Exact(best, bound, answer.detail)
        if answer.outcome is Outcome.INFEASIBLE and best is not None:
            return Exact(best, bound, "the solver contradicted a confirmed repair")
        within = math.inf if answer.outcome is Outcome.INFEASIBLE else answer.bound
        beyond = floor + cap if cap < problem.max_delta else math.inf
        bound = max(bound, min(within, beyond))
        if answer.outcome is Outcome.TIME_LIMIT:
            return Exact(best, bound, "the time limit came before the MIQP was solved")
        if cap >= largest_useful_delta():
            lost = best is None and math.isfinite(bound)
            return Exact(
                best, bound, "the MIQP's repair leaves no room for rounding" if lost else ""
            )
        cap = largest_useful_delta()
