"""Interval arithmetic without any allowance for rounding, which decides a limit that is touched.

Rounding is monotonic. So if each term of a sum is at most a number t, and every partial sum of
those numbers can be represented, then the sum as computed, in any order, is at most theirs.
"""

import numpy as np

from nnrep_core.arrays import Bools, Floats
from nnrep_core.proof.graph import Graph

_TINY = 2.0**-50  # with a smaller factor, a product or a sum might underflow


def rows_held(graph: Graph, lower: Floats, upper: Floats) -> Bools:
    """Tell which rows (rows,) hold, given one case's bounds (variables,)."""
    least, most = lower[graph.inputs], upper[graph.inputs]
    for layer in graph.layers[:-1]:
        weight = np.column_stack([layer.weight, layer.bias])
        least, most = np.append(least, 1.0), np.append(most, 1.0)
        least, most = layer.activate(
            np.fmax(lower[layer.span], -_most(-weight, least, most, layer.digits)),
            np.fmin(upper[layer.span], _most(weight, least, most, layer.digits)),
        )
    least, most = np.append(lower[graph.inputs], least), np.append(upper[graph.inputs], most)
    rows = graph.layers[-1]
    return np.asarray(~graph.strict & (_most(rows.weight, least, most, rows.digits) <= graph.limit))


def _most(weight: Floats, least: Floats, most: Floats, digits: int) -> Floats:
    """Bound weight·h from above, as computed with so many binary digits; infinity if in doubt."""
    end = np.where(weight > 0, most, least)
    terms = weight * end
    exact = _is_float32(weight) & _is_float32(end)
    exact |= (np.abs(np.frexp(weight)[0]) == 0.5) | (np.abs(np.frexp(end)[0]) == 0.5)
    terms += np.where(exact, 0.0, np.abs(terms) * 2.0 ** (2 - digits))
    tiny = np.minimum(np.abs(weight), np.abs(end)) < _TINY
    terms[tiny] = np.where(np.sign(weight) * np.sign(end) > 0, np.inf, 0.0)[tiny]
    # Multiples of `step` can be represented up to 2^digits steps.
    step = np.ldexp(1.0, np.frexp(np.abs(terms).sum(axis=1))[1] - digits)
    steps = np.ceil(terms / step[:, None])
    return np.where(np.abs(steps).sum(axis=1) < 2.0**digits, steps.sum(axis=1) * step, np.inf)


def _is_float32(values: Floats) -> Bools:
    return np.asarray(values == values.astype(np.float32))
