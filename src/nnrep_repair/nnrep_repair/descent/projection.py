"""Turn nearly feasible weights into a repair that passes the check, by the smallest steps."""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

from nnrep_core.arrays import Floats
from nnrep_core.backprop import Reals
from nnrep_core.deadline import Deadline
from nnrep_core.network import Network
from nnrep_repair.descent.layer_problem import LayerProblem
from nnrep_repair.descent.rounding import float32_error, holds_when_rounded, outputs
from nnrep_repair.descent.weights import Weights

_STEPS = 16
_MOST_ROWS = 400


def project(problem: LayerProblem, network: Network, deadline: Deadline) -> Network | None:
    """Return a network near this one that holds the spec on the samples when rounded, or None.

    Optimisers stop within a tolerance of the boundary, on either side. Each step here linearises
    the rows nearest to a violation, and projects onto them with room for rounding.
    """
    rows = problem.rows
    for step in range(_STEPS):
        failing = ~holds_when_rounded(network, rows.spec, problem.x)
        if not failing.any():
            return network
        y = outputs(network, problem.x).T
        excess = rows.on_y @ y - rows.aims(problem.x, y)
        near = np.lexsort((-excess.max(axis=0, initial=-np.inf), ~failing))[:_MOST_ROWS]
        x, y = problem.x[near], y[:, near]
        room = np.abs(rows.on_y) @ float32_error(network, x).T * (1 + 1.6**step / 2)
        excess = rows.on_y @ y - rows.aims(x, y, room)
        nearest = np.argsort(-excess, axis=None)[: min(_MOST_ROWS, np.isfinite(excess).sum())]
        row, sample = np.unravel_index(nearest, excess.shape)
        weights = problem.weights(network)
        change = _least_change(weights, x[sample], rows.on_y[row].T, excess[row, sample])
        # A step longer than the weights themselves has left the linearisation far behind.
        if deadline.passed or not 0 < np.abs(change).max() <= 1 + np.abs(weights.flat).max():
            break
        network = problem.network_with(weights.flat + change)
    return None


def _least_change(weights: Weights, x: Floats, normals: Floats, excess: Floats) -> Reals:
    """Return the shortest change that removes each row's excess, to first order; else zeros."""
    run = weights.forward(weights.features(x))
    on_z = [values.astype(np.float64) for values in run.backward(normals)]
    # Where every free node is off, linearise the one that has least far to go on its other side.
    stuck, slopes = weights.slopes_if_on(run, on_z, normals, excess > 0)
    z = run.z[0][:, stuck]
    with np.errstate(divide="ignore"):
        node = np.argmin(excess[stuck] / np.abs(slopes) + np.abs(z), axis=0), np.arange(len(stuck))
    on_z[0][node[0], stuck] = slopes[node]
    excess = excess + np.bincount(stuck, slopes[node] * z[node], len(x))
    gram = np.zeros((len(x), len(x)))
    for at in weights.layers:
        on_nodes, inputs = on_z[at - weights.first], run.inputs[at - weights.first].astype(float)
        on_nodes *= weights.part(weights.mask, at)[:, -1:]
        gram += (on_nodes.T @ on_nodes) * (inputs.T @ inputs)
    # The dual, min ½ λᵀGλ − excessᵀλ over λ ≥ 0, as non-negative least squares.
    try:
        factor = np.linalg.cholesky(gram + np.eye(len(x)) * 1e-10 * gram.max(initial=0))
        multipliers = nnls(factor.T, solve_triangular(factor, excess, lower=True))[0]
    except (RuntimeError, ValueError):
        return np.zeros_like(weights.flat)
    return -weights.collect([values * multipliers for values in on_z], run.inputs[:-1])
