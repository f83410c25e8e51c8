"""Solve the repair problem by its MIQP, cold or from a known repair."""

import math
from dataclasses import dataclass, replace

import numpy as np

from nnrep_core.deadline import Deadline
from nnrep_core.network import Network
from nnrep_repair.descent.layer_problem import LayerProblem
from nnrep_repair.descent.projection import project
from nnrep_repair.descent.rounding import outputs
from nnrep_repair.miqp.formulation import formulate
from nnrep_repair.miqp.lower_bound import lower_bound
from nnrep_verify.solvers.builder import NONE
from nnrep_verify.solvers.program import Outcome
from nnrep_verify.solvers.solver import Solver

_MOST_COEFFICIENTS = 5_000_000  # SCIP needs about 2 GB for these
_WITNESSES = 128  # samples added in a round
_FEWEST_FOR_WITNESSES = 256  # below this, the whole problem is as quick


@dataclass(frozen=True, eq=False)
class Attempt:
    """The best confirmed repair, and a lower bound, which is infinite if there is provably none."""

    problem: LayerProblem
    network: Network | None
    bound: float
    trouble: str = ""  # why the work stopped short


def refusal(network: Network, layer: int = 1) -> str:
    """Name the activations from `layer` on that no MIQP can hold; empty if there are none."""
    names = sorted({f.name for f in network.activations[layer - 1 :] if not f.piecewise_linear})
    takes = "the MIQP takes only relu, leaky_relu, clip and none"
    return f"{takes}, but the network has {' and '.join(names)}" if names else ""


def solve_any(problems: list[LayerProblem], solver: Solver, deadline: Deadline) -> Attempt:
    """Take the layers in turn, until one is repaired or all are shown to be beyond repair."""
    least, trouble = math.inf, ""
    for problem in problems:
        if deadline.passed:
            return Attempt(problem, None, 0.0, "the time limit came first")
        share = deadline if problem is problems[-1] else deadline.share(0.6)
        if not _few_are_infeasible(problem, solver, share.share(0.5)):
            if (exact := solve_exactly(problem, solver, share)).network:
                return exact
            least, trouble = min(least, exact.bound), trouble or exact.trouble
    return Attempt(problems[0], None, least, trouble)


def solve_exactly(
    problem: LayerProblem, solver: Solver, deadline: Deadline, start: Network | None = None
) -> Attempt:
    """Big-M needs a cap on δ, so begin with a modest one and then rule out all larger changes."""
    best, weights = start, problem.weights()
    bound, floor = lower_bound(problem), problem.least_loss()
    if obstacle := _obstacle(problem, int(weights.mask.sum())):
        return Attempt(problem, best, bound, obstacle)

    def largest_useful_delta() -> float:
        useful = max(problem.objective(best) - floor, problem.delta(best)) if best else math.inf
        return min(problem.max_delta, useful)

    modest = max(1.0, float(np.abs(weights.flat).max()), problem.delta(best) if best else 0.0)
    cap = min(modest, largest_useful_delta())
    while True:
        program, changes = formulate(problem, cap, best)
        answer = solver.solve(program, deadline)
        if answer.point is not None:
            flat = weights.flat + np.where(changes == NONE, 0.0, answer.point[changes])
            found = project(problem, problem.network_with(flat), Deadline())
            best = min(filter(None, [best, found]), key=problem.objective, default=None)
        if answer.outcome in (Outcome.FAILED, Outcome.UNAVAILABLE):
            return Attempt(problem, best, bound, answer.detail)
        if answer.outcome is Outcome.INFEASIBLE and best is not None:
            return Attempt(problem, best, bound, "the solver contradicted a confirmed repair")
        within = math.inf if answer.outcome is Outcome.INFEASIBLE else answer.bound
        bound = max(bound, min(within, floor + cap if cap < problem.max_delta else math.inf))
        if answer.outcome is Outcome.TIME_LIMIT:
            return Attempt(problem, best, bound, "the time limit came before the MIQP was solved")
        if cap >= largest_useful_delta():
            lost = best is None and math.isfinite(bound)
            return Attempt(
                problem, best, bound, "the MIQP's repair leaves no room for rounding" * lost
            )
        cap = largest_useful_delta()


def _obstacle(problem: LayerProblem, changing: int) -> str:
    if problem.layer is None:
        return "the MIQP repairs only one layer"
    later = sum(weight.size for weight in problem.network.weights[problem.layer :])
    if (count := len(problem.windows) * (changing + later)) > _MOST_COEFFICIENTS:
        size = f"{count:,} coefficients, and {_MOST_COEFFICIENTS:,} is the most"
        return f"the MIQP would have {size}; use fewer samples"
    return refusal(problem.network, problem.layer)


def _few_are_infeasible(problem: LayerProblem, solver: Solver, deadline: Deadline) -> bool:
    """Repair the worst samples only, add the worst that this leaves outside, and repeat."""
    few = np.zeros(0, dtype=np.int64)
    network: Network | None = problem.network
    while network and problem.sample_count > _FEWEST_FOR_WITNESSES and not deadline.passed:
        distance = problem.distance(outputs(network, problem.x))
        if not len(outside := np.setdiff1d(np.flatnonzero(distance), few)):
            break
        few = np.union1d(few, outside[np.argsort(-distance[outside])[:_WITNESSES]])
        exact = solve_exactly(replace(problem.only(few), loss_weight=0.0), solver, deadline)
        if math.isinf(exact.bound):
            return True
        network = exact.network
    return False
