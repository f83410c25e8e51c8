"""Decide a case without unstable ReLUs by linear programming, which makes the search complete."""

import numpy as np

from nnrep_core.arrays import Bools, Floats
from nnrep_core.proof.cases import Cases
from nnrep_core.proof.graph import Graph
from nnrep_core.proof.tree import NO_LEMMAS, Lemmas
from nnrep_verify.branching import failing_rows
from nnrep_verify.lemmas import lemmas_from

_TOLERANCES = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


def solve_leaf(graph: Graph, cases: Cases, case: int) -> tuple[Floats, Lemmas]:
    """Return the case's worst point, and a lemma from the LP's duals if that point is safe."""
    lower, upper = cases.lower[case], cases.upper[case]
    corner, width = lower[graph.inputs], (upper - lower)[graph.inputs]
    if not width.any():
        return corner, NO_LEMMAS
    sign = np.zeros(graph.variable_count)
    sign[graph.relus] = (lower[graph.relus] == 0) * 1.0 - (upper[graph.relus] == 0)
    sign[graph.rows] = failing_rows(graph, cases[case : case + 1])[0]
    bound = np.flatnonzero(sign)
    forms = sign[bound, None] * _affine_forms(graph, corner, width, upper)[bound]
    scale = np.abs(forms).max(axis=1) + 1e-100
    is_row = bound >= graph.rows.start
    # If the ReLUs' phases contradict each other, the second program says by how much.
    for slackened in (is_row, np.ones_like(is_row)):
        if solution := _deepest_point(forms / scale[:, None], slackened):
            share, depth, duals = solution
            if depth >= 0:
                return corner + share * width, NO_LEMMAS
            weights = np.zeros(graph.variable_count)
            weights[bound] = sign[bound] * duals / scale
            return corner + share * width, _lemma(graph, case, bound[-1], weights, depth, upper)
    return corner + width / 2, NO_LEMMAS


def _lemma(
    graph: Graph, case: int, row: int, weights: Floats, depth: float, upper: Floats
) -> Lemmas:
    """Scale weights·v <= depth < 0 until it outweighs all that the row can add."""
    multipliers = weights[None] * (1e3 * max(upper[row], -depth) / -depth)
    no_slopes = np.zeros((1, 0), np.float32)
    return lemmas_from(graph, np.array([case]), np.array([2 * row]), no_slopes, multipliers)


def _affine_forms(graph: Graph, corner: Floats, width: Floats, upper: Floats) -> Floats:
    """Write each variable in terms of (s, 1), where x = corner + s·width."""
    forms = [hidden := np.column_stack([np.diag(width), corner])]
    for index, layer in enumerate(graph.layers):
        if index > graph.hidden_layers:
            hidden = np.vstack([forms[0], forms[-1]])
        forms.append(layer.weight @ hidden)
        forms[-1][:, -1] += layer.bias
        hidden = forms[-1] * (upper[layer.span, None] > 0)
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
