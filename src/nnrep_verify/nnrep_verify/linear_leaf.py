"""Decide a case with no bent activation by linear programming, which makes the search complete.

A curve is taken for its tangent. The checker judges the resulting lemma like any other.
"""

import numpy as np

from nnrep_core.arrays import Bools, Floats, Floats32
from nnrep_core.proof.relaxation import Relaxation
from nnrep_core.proof.tree import NO_LEMMAS, Lemmas
from nnrep_verify.branching import failing_rows
from nnrep_verify.lemmas import lemmas_from

_TOLERANCES = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


def solve_leaf(relaxation: Relaxation, case: int, sides: Floats32) -> tuple[Floats, Lemmas]:
    """Return the case's worst point, and a lemma from the LP's duals if that point is safe."""
    graph, cases = relaxation.graph, relaxation.cases
    lower, upper = cases.lower[case], cases.upper[case]
    corner, width = lower[graph.inputs], (upper - lower)[graph.inputs]
    if not width.any():
        return corner, NO_LEMMAS
    # Each variable that was split stays within both of its bounds, and each failing row fails.
    split = graph.hidden.start + np.flatnonzero(sides)
    rows = graph.rows.start + np.flatnonzero(failing_rows(graph, cases[case : case + 1]))
    bound = np.r_[split, split, rows]
    sign = np.where(np.arange(len(bound)) < len(split), -1, 1)
    forms = sign[:, None] * _affine_forms(relaxation, case, corner, width)[bound]
    forms[:, -1] += np.r_[upper[split], -lower[split], -lower[rows]]
    scale = np.abs(forms).max(axis=1) + 1e-100
    # If the splits contradict each other, the second program says by how much.
    for slackened in (bound >= graph.rows.start, bound >= 0):
        if solution := _deepest_point(forms / scale[:, None], slackened):
            share, depth, duals = solution
            if depth >= 0:
                return corner + share * width, NO_LEMMAS
            # Scale weights·v <= depth < 0 until it outweighs all that the last row can add.
            weights = np.bincount(bound, sign * duals / scale, graph.variable_count).astype(float)
            weights *= 1e3 * max(upper[rows[-1]], -depth) / -depth
            middle = np.full((1, graph.hidden_count * bool(relaxation.lines)), 0.5, np.float32)
            lemma = lemmas_from(graph, np.array([case]), 2 * rows[-1:], middle, weights[None])
            return corner + share * width, lemma
    return corner + width / 2, NO_LEMMAS


def _affine_forms(relaxation: Relaxation, case: int, corner: Floats, width: Floats) -> Floats:
    """Write each variable in terms of (s, 1), where x = corner + s·width."""
    graph, one = relaxation.graph, np.eye(len(corner) + 1)[-1]
    forms = [hidden := np.column_stack([np.diag(width), corner])]
    for index, layer in enumerate(graph.layers):
        if index > graph.hidden_layers:
            hidden = np.vstack([forms[0], forms[-1]])
        forms.append(layer.weight @ hidden + np.outer(layer.bias, one))
        middle = (relaxation.cases.lower + relaxation.cases.upper)[case, layer.span] / 2
        slope = layer.activation.derivative(middle)
        hidden = slope[:, None] * forms[-1]
        hidden[:, -1] += layer.activation(middle) - slope * middle
    return np.vstack(forms)


def _deepest_point(forms: Floats, slackened: Bools) -> tuple[Floats, float, Floats] | None:
    """Maximise t subject to forms·(s, 1) >= t where slackened, and >= 0 elsewhere."""
    from scipy.optimize import linprog  # slow to import, and seldom needed

    inputs = forms.shape[1] - 1
    result = linprog(
        np.r_[np.zeros(inputs), -1.0],
        A_ub=np.column_stack([-forms[:, :-1], slackened]),
        b_ub=forms[:, -1],
        bounds=[(0, 1)] * inputs + [(None, None)],
        options=_TOLERANCES,
    )
    if result.status != 0:
        return None
    return result.x[:-1], float(result.x[-1]), -result.ineqlin.marginals
