"""Turn a nearly feasible layer into a confirmed one, by the smallest steps that do it."""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

from nnrep_core.arrays import Floats
from nnrep_core.deadline import Deadline
from nnrep_core.network import Network
from nnrep_repair.confirm import float32_error, holds_when_rounded, outputs
from nnrep_repair.descent.layer_problem import LayerProblem
from nnrep_repair.samples.disjuncts import choose_rows
from nnrep_repair.samples.layer import FreeLayer
from nnrep_repair.samples.waking import asleep, nearest_to_wake, slopes_if_awake

_STEPS = 16
_MOST_ROWS = 400


def settle(problem: LayerProblem, matrix: Floats, deadline: Deadline) -> Network | None:
    """Return a network near [W | b] that passes the forward check, or None.

    Optimisers stop within a tolerance of the boundary, on either side. Each step here linearises
    the rows nearest to a violation, and projects onto them with room for rounding.
    """
    spec, x = problem.spec, problem.x
    for step in range(_STEPS):
        network = problem.network_with(matrix)
        if holds_when_rounded(network, spec, x, problem.margin).all():
            return network
        if deadline.passed:
            break
        y = outputs(network, x)
        room = np.linalg.norm(float32_error(network, x), axis=1) * (1 + 1.6**step / 2)
        rows = choose_rows(spec, x, y, margin=problem.margin, room=room)
        excess = np.where(rows.normal.any(axis=1), rows.excess(y.T), -np.inf)
        nearest = np.argsort(-excess, axis=None)[: min(_MOST_ROWS, np.isfinite(excess).sum())]
        row, sample = np.unravel_index(nearest, excess.shape)
        layer = FreeLayer(network, problem.layer)
        change = _projection(
            problem, layer, x[sample], rows.normal[row, :, sample].T, excess[row, sample]
        )
        if change is None:
            break
        matrix = layer.original + change
    return None


def _projection(
    problem: LayerProblem, layer: FreeLayer, x: Floats, normal: Floats, excess: Floats
) -> Floats | None:
    """Return the shortest change that removes each row's excess, to first order."""
    features = layer.features(x)
    activations = layer.forward(layer.original.astype(np.float32), features)
    nodes, on_output, inputs = problem.nodes, normal.astype(np.float32), features.astype(np.float64)
    on_nodes = np.zeros((len(layer.original), len(x)))
    on_nodes[nodes] = layer.backward(activations, on_output)[nodes]
    # Where every node is off, linearise one of them on its other side.
    stuck = np.intersect1d(asleep(activations, nodes), np.flatnonzero(excess > 0))
    slopes = slopes_if_awake(layer, activations, on_output, stuck)[nodes].astype(np.float64)
    below = layer.original[nodes] @ inputs[:, stuck]
    woken = nearest_to_wake(slopes, below, excess[stuck]), np.arange(len(stuck))
    on_nodes[nodes[woken[0]], stuck] = slopes[woken]
    excess = excess + np.bincount(stuck, slopes[woken] * below[woken], len(x))
    gram = (on_nodes.T @ on_nodes) * (inputs.T @ inputs)
    if not gram.any():
        return None
    # The dual, min ½ λᵀGλ − excessᵀλ over λ ≥ 0, as non-negative least squares.
    factor = np.linalg.cholesky(gram + np.eye(len(x)) * 1e-10 * gram.diagonal().max())
    try:
        multipliers = nnls(factor.T, solve_triangular(factor, excess, lower=True))[0]
    except RuntimeError:
        return None
    change: Floats = -(on_nodes * multipliers) @ inputs.T
    # A step longer than the weights themselves has left the linearisation far behind.
    return change if np.abs(change).max() <= 1 + np.abs(layer.original).max() else None
