"""Interval arithmetic over the box of allowed weights."""

from dataclasses import dataclass

import numpy as np

from nnrep_core.arrays import Bools, Floats
from nnrep_core.spec import Option
from nnrep_repair.descent.layer_problem import LayerProblem
from nnrep_repair.samples.disjuncts import admitted

_WIDEST_CHANGE = 2.0**129  # no two float32 weights are further apart
_PADDING = 1e-12  # relative; far above the rounding of these few float64 sums


@dataclass(frozen=True, eq=False)
class Interval:
    """Bounds on one layer's pre-activations, shape (n, nodes) each."""

    lower: Floats
    upper: Floats


def reachable(problem: LayerProblem, x: Floats, delta: float) -> list[Interval]:
    """Bound every layer from the repaired one on, for x (n, inputs) and changes up to delta."""
    network = problem.network
    features = np.column_stack([network.layer_input(x, problem.layer), np.ones(len(x))])
    centre = features @ problem.original.T
    reach = np.zeros_like(centre)
    reach[:, problem.nodes] = min(delta, _WIDEST_CHANGE) * np.abs(features).sum(axis=1)[:, None]
    intervals = [Interval(centre - reach, centre + reach)]
    for at in range(problem.layer, network.layer_count):
        weight, bias = network.weights64[at].T, network.biases64[at]
        low, high = np.maximum(intervals[-1].lower, 0), np.maximum(intervals[-1].upper, 0)
        plus, minus = np.maximum(weight, 0), np.minimum(weight, 0)
        intervals.append(
            Interval(low @ plus + high @ minus + bias, high @ plus + low @ minus + bias)
        )
    return intervals


def excess_range(option: Option, x: Floats, y: Interval, margin: float) -> Interval:
    """Bound by how much each of the option's rows on y is broken: shape (n, rows on y)."""
    on_y = option.on_y.any(axis=1)
    plus, minus = np.maximum(option.on_y[on_y], 0).T, np.minimum(option.on_y[on_y], 0).T
    offset = x @ option.on_x[on_y].T - option.limit[on_y] + margin
    lower, upper = y.lower @ plus + y.upper @ minus, y.upper @ plus + y.lower @ minus
    return Interval(
        lower + offset - _PADDING * (1 + np.abs(lower) + np.abs(offset)),
        upper + offset + _PADDING * (1 + np.abs(upper) + np.abs(offset)),
    )


def may_hold(option: Option, x: Floats, excess: Interval) -> Bools:
    """Tell where the option is not ruled out, given its `excess_range`: shape (n,)."""
    return np.asarray(admitted(option, x) & (excess.lower <= 0).all(axis=1))
