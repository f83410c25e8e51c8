"""Interval arithmetic over the allowed weights, and a lower bound without a solver."""

import math

import numpy as np

from nnrep_core.arrays import Floats
from nnrep_core.proof.curves import value_range
from nnrep_repair.descent.layer_problem import LayerProblem
from nnrep_repair.descent.rounding import outputs

Interval = tuple[Floats, Floats]  # lower and upper ends

_WIDEST_CHANGE = 2.0**129  # no two float32 weights are further apart
_PADDING = 1e-12  # relative; far above the rounding of these few float64 operations
_MOST_SAMPLES = 128
_HALVINGS = 12


@np.errstate(over="ignore", invalid="ignore")  # NaN rules nothing out
def reachable(problem: LayerProblem, x: Floats, delta: float) -> list[Interval]:
    """Bound each z (n, nodes) from the first free layer on, and then y, for changes up to delta."""
    network, first, intervals = problem.network, min(problem.free), []
    low = high = network.layer_input(x, first + 1)
    for at in range(first, network.layer_count):
        weight, bias = network.weights64[at].T, network.biases64[at]
        size = np.maximum(-low, high).sum(axis=1, keepdims=True) + 1
        free = np.transpose(problem.free.get(at, False))
        reach = np.where(free, size, 0) * min(delta, _WIDEST_CHANGE)
        intervals.append(_image(low, high, weight, bias - reach, bias + reach))
        low, high = value_range(network.activations[at], *intervals[-1], _PADDING)
    return [*intervals, (low, high)]


def excess_range(problem: LayerProblem, x: Floats, y: Interval) -> Interval:
    """Bound by how much each of the spec's rows is broken at the samples x: shape (rows, n)."""
    bounds = problem.rows.bounds(x)
    low, high = (end.T for end in _image(*y, problem.rows.on_y.T, 0.0, 0.0))
    padding = _PADDING * (1 + np.abs(bounds))
    least = low - bounds - padding - _PADDING * np.abs(low)
    return least, high - bounds + padding + _PADDING * np.abs(high)


def _image(
    low: Floats, high: Floats, weight: Floats, least: Floats | float, most: Floats | float
) -> Interval:
    plus, minus = np.maximum(weight, 0), np.minimum(weight, 0)
    return low @ plus + high @ minus + least, high @ plus + low @ minus + most


def lower_bound(problem: LayerProblem) -> float:
    """Return a value that no repair's objective is below; infinity proves that there is none.

    It is the least loss, plus a δ that is too small to bring the worst samples into the spec.
    """
    distance = problem.distance(outputs(problem.network, problem.x))
    x = problem.x[np.argsort(-distance)[:_MOST_SAMPLES]]
    is_open = problem.rows.open_at(x)

    def ruled_out(delta: float) -> bool:
        least = excess_range(problem, x, reachable(problem, x, delta)[-1])[0]
        return bool(problem.rows.distance(least, is_open).any())

    if ruled_out(problem.max_delta):
        return math.inf
    low, high = 0.0, 1.0
    while ruled_out(high):
        high *= 16
    while high > 1e-12 and not ruled_out(high / 16):
        high /= 16
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if ruled_out(middle) else (low, middle)
    return problem.least_loss() + low
