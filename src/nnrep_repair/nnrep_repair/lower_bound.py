"""A lower bound on the objective that needs no solver."""

import math

import numpy as np

from nnrep_core.arrays import Floats
from nnrep_repair.confirm import outputs
from nnrep_repair.descent.layer_problem import LayerProblem
from nnrep_repair.intervals import excess_range, may_hold, reachable
from nnrep_repair.samples.disjuncts import admitted, is_empty, output_rows

_MOST_SAMPLES = 128
_HALVINGS = 12


def lower_bound(problem: LayerProblem) -> float:
    """Return a value that no repair's objective is below; infinity proves that there is none."""
    return least_loss(problem) + least_delta(problem)


def least_loss(problem: LayerProblem) -> float:
    """Return the weighted loss if every target only had to move into the allowed set."""
    distance = distance_to_spec(problem, problem.targets[: problem.sample_count])
    total = float(np.square(distance).sum())
    return problem.loss_weight * total if math.isfinite(total) else math.inf


def distance_to_spec(problem: LayerProblem, y: Floats) -> Floats:
    """Bound from below how far each sample's y (n, outputs) is from any allowed output."""
    x, distance = problem.x, np.zeros(len(y))
    for clause in problem.spec.clauses:
        nearest = np.full(len(y), np.inf)
        for option in clause.options:
            normal, bound = output_rows(option, x, problem.margin)
            beyond = (normal @ y.T - bound).max(axis=0, initial=0.0)
            possible = admitted(option, x) & ~is_empty(normal, bound)
            nearest = np.minimum(nearest, np.where(possible, beyond, np.inf))
        distance = np.maximum(distance, nearest)
    options = [clause.options[0] for clause in problem.spec.clauses if len(clause.options) == 1]
    if options:
        normals, bounds = zip(*(output_rows(o, x, problem.margin) for o in options), strict=True)
        distance[is_empty(np.vstack(normals), np.vstack(bounds))] = np.inf
    return distance


def least_delta(problem: LayerProblem) -> float:
    """Return a change too small to bring the worst samples into the spec, by bisection."""
    distance = distance_to_spec(problem, outputs(problem.network, problem.x))
    x = problem.x[np.argsort(-distance)[:_MOST_SAMPLES]]
    if _ruled_out(problem, x, problem.max_delta):
        return math.inf
    if not _ruled_out(problem, x, 0.0):
        return 0.0
    high = 1.0
    while _ruled_out(problem, x, high):
        high *= 16
    while high > 1e-12 and not _ruled_out(problem, x, high / 16):
        high /= 16
    low = 0.0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if _ruled_out(problem, x, middle) else (low, middle)
    return low


def _ruled_out(problem: LayerProblem, x: Floats, delta: float) -> bool:
    y = reachable(problem, x, delta)[-1]
    for clause in problem.spec.clauses:
        possible = [may_hold(o, x, excess_range(o, x, y, problem.margin)) for o in clause.options]
        if not np.any(possible, axis=0).all():
            return True
    return False
