"""Bounds by linear relaxation and back-substitution, rounded so that they always hold."""

import numpy as np

from nnrep_core.arrays import Floats, Ints
from nnrep_core.proof.cases import Cases
from nnrep_core.proof.curves import Lines
from nnrep_core.proof.graph import MAX_MAGNITUDE, Graph

_UNDERFLOW = 2.0**-500
# Not 1, so that symmetric bounds do not leave the choice of slope to a machine's last digit.
_STEEP_FROM = 1.000001
_LARGE_LAYER = 20_000  # weights; from here on, it pays to leave inactive ReLUs out of a product


def row_dots(left: Floats, right: Floats) -> Floats:
    return np.einsum("ij,ij->i", left, right)  # type: ignore[no-any-return]


class Relaxation:
    """Lines that enclose each ReLU of some cases: lower_slope·z <= h <= upper_slope·z + intercept.

    Each list holds one array (cases, width) for each layer. Layers with another activation have
    their `lines` instead.
    """

    def __init__(self, graph: Graph, cases: Cases) -> None:
        self.graph, self.cases = graph, cases
        blank = [np.empty(0)] * len(graph.layers)
        self.error, self.intercept = list(blank), list(blank)
        self.lower_slope, self.upper_slope = list(blank), list(blank)
        self.lines: dict[int, Lines] = {}
        self.overflows = np.zeros(len(cases), dtype=bool)

    def enclose(self, index: int) -> None:
        """Bound a layer and its rounding error by interval arithmetic on the layer before."""
        graph, cases, layer = self.graph, self.cases, self.graph.layers[index]
        before: slice | Ints = graph.layers[index - 1].span if index else graph.inputs
        if index > graph.hidden_layers:
            before = np.r_[graph.inputs, graph.outputs]
        lower, upper = cases.lower[:, before], cases.upper[:, before]
        if 0 < index <= graph.hidden_layers:
            lower, upper = graph.layers[index - 1].activate(lower, upper)
        incoming = np.maximum(-lower, upper)
        magnitude = layer.magnitude(incoming)
        if not max(magnitude.max(), incoming.max()) < MAX_MAGNITUDE:
            self.overflows |= ~(np.hstack([magnitude, incoming]) < MAX_MAGNITUDE).all(axis=1)
        self.error[index] = layer.rounding * magnitude
        centre = (0.5 * (lower + upper)) @ layer.weight.T + layer.bias
        radius = (0.5 * (upper - lower)) @ layer.size.T + self.error[index]
        np.fmax(cases.lower[:, layer.span], centre - radius, out=cases.lower[:, layer.span])
        np.fmin(cases.upper[:, layer.span], centre + radius, out=cases.upper[:, layer.span])

    def relax(self, index: int) -> None:
        """Draw a hidden layer's lines from its present bounds."""
        layer = self.graph.layers[index]
        lower, upper = self.cases.lower[:, layer.span], self.cases.upper[:, layer.span]
        if not layer.is_relu:
            errors = layer.activation_error, self.graph.own_rounding
            self.lines[index] = Lines.around(layer.activation, lower, upper, *errors)
            return
        below, above = np.maximum(-lower, 0.0), np.maximum(upper, 0.0)
        width = above + below
        slope = above / (width + (width == 0))  # exactly 0 or 1 for a stable ReLU
        padding = (self.graph.own_rounding * width + _UNDERFLOW) * (np.minimum(above, below) > 0)
        self.upper_slope[index], self.intercept[index] = slope, slope * below + padding
        self.lower_slope[index] = (above > _STEEP_FROM * below).astype(np.float64)

    def substitute(
        self,
        case: Ints,
        target: Ints,
        multipliers: Floats | None = None,
        slopes: Floats | None = None,
    ) -> Floats:
        """Bound ±variable + multipliers·v from above in each `case`; shape (n,).

        The targets (n,) are numbered as in a lemma, and lie in one layer. `multipliers` are zero on
        inputs and later layers. They and the `slopes`, within [0, 1], are (n, variables).
        """
        graph, top = self.graph, int(self.graph.layer_of[target[0] // 2])
        layer, sign = graph.layers[top], 1.0 - 2 * (target % 2)
        unit = target // 2 - layer.span.start
        if multipliers is None:
            weights = sign[:, None] * layer.weight[unit]
            constant = sign * layer.bias[unit] + self.error[top][case, unit]
        else:
            weights = multipliers[:, layer.span].copy()
            weights[np.arange(len(unit)), unit] += sign
            weights, constant = self._through_layer(top, case, weights)
        on_inputs: Floats | float = 0.0
        if top > graph.hidden_layers:
            on_inputs, weights = weights[:, graph.inputs], weights[:, graph.inputs.stop :]
        for index in reversed(range(top)):
            span = graph.layers[index].span
            if index < graph.hidden_layers:
                chosen = None if slopes is None else slopes[:, span]
                through = self._through_lines if index in self.lines else self._through_relus
                constant += through(index, case, weights, chosen)
            if multipliers is not None:
                weights += multipliers[:, span]
            weights, added = self._through_layer(index, case, weights)
            constant += added
        weights += on_inputs
        lower, upper = self.cases.lower[case, graph.inputs], self.cases.upper[case, graph.inputs]
        constant += np.maximum(weights * lower, weights * upper).sum(axis=1)
        return np.asarray(constant + _UNDERFLOW)

    def _through_layer(self, index: int, case: Ints, weights: Floats) -> tuple[Floats, Floats]:
        """Replace z by weight·h + bias + e; return the weights on h, and the constant."""
        layer = self.graph.layers[index]
        rounding = row_dots(np.abs(weights), self.error[index].take(case, axis=0))
        constant = weights @ layer.bias + rounding
        if layer.weight.size >= _LARGE_LAYER:
            live = np.flatnonzero(weights.any(axis=0))
            if 4 * len(live) < 3 * len(layer.bias):
                return weights[:, live] @ layer.weight[live], constant
        return weights @ layer.weight, constant

    def _through_relus(
        self, index: int, case: Ints, weights: Floats, slopes: Floats | None
    ) -> Floats:
        """Replace each h by the line that can only raise the sum, in place; return the constant."""
        lower_slope = self.lower_slope[index].take(case, axis=0)
        intercept = self.intercept[index].take(case, axis=0)
        if slopes is not None:
            lower_slope = np.where(intercept > 0, slopes, lower_slope)
        positive = np.maximum(weights, 0.0)
        constant = row_dots(positive, intercept)
        weights -= positive
        weights *= lower_slope
        positive *= self.upper_slope[index].take(case, axis=0)
        weights += positive
        return constant

    def _through_lines(
        self, index: int, case: Ints, weights: Floats, places: Floats | None
    ) -> Floats:
        """Do the same for another activation."""
        lines = self.lines[index]
        if places is None:
            slope = np.where(weights < 0, lines.slope[1, case], lines.slope[0, case])
            offset = np.where(weights < 0, lines.offset[1, case], lines.offset[0, case])
        else:
            slope, offset = lines.blend(case, weights, places)[:2]
        constant = row_dots(weights, offset)
        weights *= slope
        return constant
