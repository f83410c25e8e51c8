"""Prove that many samples admit no repair, by finding a few that already admit none."""

import math
from dataclasses import replace

import numpy as np

from nnrep_core.deadline import Deadline
from nnrep_core.network import Network
from nnrep_repair.confirm import outputs
from nnrep_repair.descent.layer_problem import LayerProblem
from nnrep_repair.lower_bound import distance_to_spec
from nnrep_repair.miqp.exact import solve_exactly
from nnrep_verify.solvers.solver import Solver

_ADDED = 128  # samples a round
_FEWEST_SAMPLES = 256  # below this, the whole problem is as quick


def witnesses_are_infeasible(problem: LayerProblem, solver: Solver, deadline: Deadline) -> bool:
    """Repair the worst samples only, add the worst that this leaves outside, and repeat."""
    few = np.zeros(0, dtype=np.int64)
    network: Network | None = problem.network
    while network and problem.sample_count > _FEWEST_SAMPLES and not deadline.passed:
        distance = distance_to_spec(problem, outputs(network, problem.x))
        outside = np.setdiff1d(np.flatnonzero(distance), few)
        if not len(outside):
            break
        few = np.union1d(few, outside[np.argsort(-distance[outside])[:_ADDED]])
        relaxed = replace(
            problem,
            windows=problem.windows[few],
            targets=problem.targets[few],
            sample_count=len(few),
            loss_weight=0.0,
        )
        exact = solve_exactly(relaxed, solver, deadline)
        if math.isinf(exact.bound):
            return True
        network = exact.network
    return False
