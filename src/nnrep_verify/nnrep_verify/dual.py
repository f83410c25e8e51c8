"""Optimise slopes and Lagrange multipliers by projected gradient descent on a bound.

This only proposes lemmas, so it ignores rounding and works in float32. Arrays have one column for
each problem, which makes each layer's block contiguous.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nnrep_core.adam import Adam
from nnrep_core.arrays import Bools, Floats, Floats32, Ints
from nnrep_core.proof.relaxation import Relaxation

# First step sizes, which fall to _LAST_RATE of these by the last step.
_SLOPE_RATE, _MULTIPLIER_RATE, _MIX_RATE = 0.4, 0.3, 1.0
_LAST_RATE = 0.2


@dataclass(frozen=True, eq=False)
class Dual:
    """A point of the dual problem, for each column."""

    slopes: Floats32  # (hidden, n)
    multipliers: Floats32  # (hidden, n), of the variables that were split
    on_top: Floats32  # (width of the top layer, n): the objective


@dataclass(frozen=True, eq=False)
class Bound:
    """What a dual point gives."""

    value: Floats32  # (n,)
    on_hidden: Floats32  # (hidden, n): the weight on each activation's output
    corner: Floats32  # (inputs, n): where the relaxation attains the value


class DualProblem:
    """Upper bounds on objectives over layer `top`, one for each entry of `case`.

    `sides` (n, hidden) is 1 where a split has raised a variable's lower bound, and −1 where one has
    lowered its upper bound. `slope` and `gap` (hidden, n) are those of each variable's relaxation.
    """

    def __init__(
        self, relaxation: Relaxation, case: Ints, top: int, sides: Floats32 | None = None
    ) -> None:
        graph, cases = relaxation.graph, relaxation.cases
        depth, first = min(top, graph.hidden_layers), graph.hidden.start
        layers = graph.layers[:depth]
        self._spans = [slice(a.span.start - first, a.span.stop - first) for a in layers]
        self._weights = [layer.weight.astype(np.float32) for layer in layers]
        self._biases = [layer.bias.astype(np.float32)[:, None] for layer in layers]
        weight, bias = graph.layers[top].weight, graph.layers[top].bias
        direct = np.zeros((len(bias), first))
        if top > graph.hidden_layers:
            output, direct, on_y = graph.layers[-2], weight[:, :first], weight[:, first:]
            weight, bias = on_y @ output.weight, on_y @ output.bias + bias
        self._top, self._direct = weight.astype(np.float32), direct.astype(np.float32)
        self._top_bias = bias.astype(np.float32)[:, None]

        def columns(parts: list[Floats]) -> Floats32:
            blocks = [part.astype(np.float32)[case].T for part in parts]
            stacked = np.empty((sum(map(len, blocks)), len(case)), np.float32)
            return np.concatenate(blocks, out=stacked) if blocks else stacked

        self._case, self._lines = case, {i: v for i, v in relaxation.lines.items() if i < depth}
        slopes, gaps = relaxation.upper_slope[:depth], relaxation.intercept[:depth]
        for index, lines in self._lines.items():
            low, high = cases.lower[:, layers[index].span], cases.upper[:, layers[index].span]
            middle = lines.slope * (low + high) / 2 + lines.offset
            slopes[index] = lines.slope.mean(axis=0)
            gaps[index] = (middle[0] - middle[1]) * layers[index].bent(low, high)
        self.slope, self.gap = columns(slopes), columns(gaps)
        self.bent = (self.gap > 0).astype(np.float32)
        self.curved = np.isin(graph.layer_of[first:][: len(self.gap), None], list(self._lines))
        self.first_slopes = np.where(self.curved, np.float32(0.5), self.slope)
        self.lower = columns([cases.lower[:, graph.inputs]])
        self.width = columns([cases.upper[:, graph.inputs]]) - self.lower
        self._sides = None
        if sides is not None and sides.any():
            self._sides = np.ascontiguousarray(sides.T)
            ends = (columns([end[:, graph.hidden]]) for end in (cases.lower, cases.upper))
            self._edge = np.where(self._sides > 0, *ends)

    def minimise(self, start: Dual, steps: int, mixable: Bools | None = None) -> tuple[Dual, Bound]:
        """Return the best point seen. Rows marked `mixable` (rows, n) are mixed convexly."""
        slopes = start.slopes * self.bent + self.first_slopes * (1 - self.bent)
        multipliers, on_top = start.multipliers.copy(), start.on_top.copy()
        mixing = mixable is not None and bool((mixable.sum(axis=0) > 1).any())
        slope_step, multiplier_step, mix_step = (Adam(0.5, 0.0) for _ in range(3))
        best = Dual(slopes.copy(), multipliers.copy(), on_top.copy())
        least = np.full(slopes.shape[1], np.inf, np.float32)
        for step in range(steps):
            bound, on_slopes, z, top = self._evaluate(Dual(slopes, multipliers, on_top))
            better = (bound.value < least).astype(np.float32)
            least = np.fmin(least, bound.value)
            best.slopes[:] += better * (slopes - best.slopes)
            best.on_top[:] += better * (on_top - best.on_top)
            rate = _LAST_RATE ** (step / steps)
            slopes -= _SLOPE_RATE * rate * slope_step(on_slopes * self.bent)
            np.clip(slopes, 0, 1, out=slopes)
            if self._sides is not None:
                best.multipliers[:] += better * (multipliers - best.multipliers)
                if step == 0:
                    size = np.abs(bound.on_hidden)
                    scale = (size + size.mean(axis=0)) * self._sides
                multipliers -= _MULTIPLIER_RATE * rate * scale * multiplier_step(z * self._sides)
                multipliers *= multipliers * self._sides > 0
            if mixing:
                gradient = (top - (on_top * top).sum(axis=0)) * mixable
                on_top *= np.exp(-_MIX_RATE * rate * mix_step(gradient))
                on_top /= on_top.sum(axis=0)
        return best, self._evaluate(best)[0]

    def _evaluate(self, dual: Dual) -> tuple[Bound, Floats32, Floats32, Floats32]:
        """Substitute back to the worst corner, then run the relaxed network forward from it.

        Also return the bound's gradients on the slopes, the multipliers and the objective.
        """
        on_hidden, slope, offset, turn, z = (np.empty_like(dual.slopes) for _ in range(5))
        weights: Any = self._top.T @ dual.on_top
        shifts = {}
        for index, span in reversed(list(enumerate(self._spans))):
            on_hidden[span] = weights
            if index in self._lines:
                line = self._lines[index].blend(self._case, weights.T, dual.slopes[span].T)
                slope[span], offset[span], turn[span], shifts[index] = (part.T for part in line)
            else:
                turn[span] = weights <= 0
                np.subtract(1, turn[span], out=offset[span])
                slope[span] = offset[span] * self.slope[span] + turn[span] * dual.slopes[span]
                offset[span] *= self.gap[span]
            weights *= slope[span]
            if self._sides is not None:
                weights += dual.multipliers[span]
            weights = self._weights[index].T @ weights
        weights += self._direct.T @ dual.on_top
        hidden = corner = self.lower + self.width * (weights > 0)
        for span, weight, bias in zip(self._spans, self._weights, self._biases, strict=True):
            np.add(weight @ hidden, bias, out=z[span])
            hidden = slope[span] * z[span] + offset[span]
        top = self._top @ hidden + self._direct @ corner + self._top_bias
        value = (dual.on_top * top).sum(axis=0)
        turn *= z
        for index, shift in shifts.items():
            turn[self._spans[index]] += shift
        if self._sides is not None:
            z -= self._edge
            value += np.einsum("ij,ij->j", dual.multipliers, z)
        return Bound(value, on_hidden, corner), turn * on_hidden, z, top
