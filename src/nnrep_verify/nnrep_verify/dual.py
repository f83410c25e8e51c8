"""Optimise slopes and Lagrange multipliers by projected gradient descent on a bound.

This only proposes lemmas, so it ignores rounding and works in float32. Arrays have one column for
each problem, which makes each layer's block contiguous.
"""

from dataclasses import dataclass

import numpy as np

from nnrep_core.arrays import Bools, Floats, Floats32, Ints
from nnrep_core.proof.relaxation import Relaxation
from nnrep_verify.adam import Adam

# First step sizes, which fall to _LAST_RATE of these by the last step.
_SLOPE_RATE, _MULTIPLIER_RATE, _MIX_RATE = 0.4, 0.3, 1.0
_LAST_RATE = 0.2


@dataclass(frozen=True, eq=False)
class Dual:
    """A point of the dual problem, for each column."""

    slopes: Floats32  # (ReLUs, n)
    multipliers: Floats32  # (ReLUs, n), of the ReLUs that were split
    on_top: Floats32  # (width of the top layer, n): the objective


@dataclass(frozen=True, eq=False)
class Bound:
    """What a dual point gives."""

    value: Floats32  # (n,)
    on_relus: Floats32  # (ReLUs, n): the weight on each ReLU's output
    corner: Floats32  # (inputs, n): where the relaxation attains the value


class DualProblem:
    """Upper bounds on objectives over layer `top`, one for each entry of `case`."""

    def __init__(self, relaxation: Relaxation, case: Ints, top: int) -> None:
        graph, cases = relaxation.graph, relaxation.cases
        depth, first = min(top, graph.hidden_layers), graph.relus.start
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

        self.intercept = columns(relaxation.intercept[:depth])
        self.upper_slope = columns(relaxation.upper_slope[:depth])
        self.unstable = (self.intercept > 0).astype(np.float32)
        self._stable_slope = self.upper_slope * (1 - self.unstable)
        self.lower = columns([cases.lower[:, graph.inputs]])
        self.width = columns([cases.upper[:, graph.inputs]]) - self.lower
        below = slice(first, first + len(self.intercept))
        phase = (cases.lower[:, below] == 0).view(np.int8) - (cases.upper[:, below] == 0)
        self._phase = columns([phase]) if phase.any() else None  # +1 or −1 where split

    def minimise(self, start: Dual, steps: int, mixable: Bools | None = None) -> tuple[Dual, Bound]:
        """Return the best point seen. Rows marked `mixable` (rows, n) are mixed convexly."""
        slopes = start.slopes * self.unstable + self._stable_slope
        multipliers, on_top = start.multipliers.copy(), start.on_top.copy()
        mixing = mixable is not None and bool((mixable.sum(axis=0) > 1).any())
        slope_step, multiplier_step, mix_step = Adam(), Adam(), Adam()
        best = Dual(slopes.copy(), multipliers.copy(), on_top.copy())
        least = np.full(slopes.shape[1], np.inf, np.float32)
        for step in range(steps):
            bound, z, top = self._evaluate(Dual(slopes, multipliers, on_top))
            better = (bound.value < least).astype(np.float32)
            least = np.fmin(least, bound.value)
            best.slopes[:] += better * (slopes - best.slopes)
            best.on_top[:] += better * (on_top - best.on_top)
            rate = _LAST_RATE ** (step / steps)
            gradient = np.minimum(bound.on_relus, 0) * z * self.unstable
            slopes -= _SLOPE_RATE * rate * slope_step(gradient)
            np.clip(slopes, 0, 1, out=slopes)
            if self._phase is not None:
                best.multipliers[:] += better * (multipliers - best.multipliers)
                if step == 0:
                    size = np.abs(bound.on_relus)
                    scale = (size + size.mean(axis=0)) * self._phase
                multipliers -= _MULTIPLIER_RATE * rate * scale * multiplier_step(z * self._phase)
                multipliers *= multipliers * self._phase > 0
            if mixing:
                gradient = (top - (on_top * top).sum(axis=0)) * mixable
                on_top *= np.exp(-_MIX_RATE * rate * mix_step(gradient))
                on_top /= on_top.sum(axis=0)
        return best, self._evaluate(best)[0]

    def _evaluate(self, dual: Dual) -> tuple[Bound, Floats32, Floats32]:
        """Substitute back to the worst corner, then run the relaxed network forward from it."""
        on_relus, slope, z = (np.empty_like(dual.slopes) for _ in range(3))
        uses_upper = np.empty_like(slope)
        weights = self._top.T @ dual.on_top
        for span, weight in zip(self._spans[::-1], self._weights[::-1], strict=True):
            on_relus[span], uses_upper[span] = weights, weights > 0
            np.subtract(self.upper_slope[span], dual.slopes[span], out=slope[span])
            slope[span] *= uses_upper[span]
            slope[span] += dual.slopes[span]
            weights *= slope[span]
            if self._phase is not None:
                weights += dual.multipliers[span]
            weights = weight.T @ weights
        weights += self._direct.T @ dual.on_top
        hidden = corner = self.lower + self.width * (weights > 0)
        uses_upper *= self.intercept
        for span, weight, bias in zip(self._spans, self._weights, self._biases, strict=True):
            np.add(weight @ hidden, bias, out=z[span])
            hidden = slope[span] * z[span] + uses_upper[span]
        top = self._top @ hidden + self._direct @ corner + self._top_bias
        value = (dual.on_top * top).sum(axis=0)
        if self._phase is not None:
            value += np.einsum("ij,ij->j", dual.multipliers, z)
        return Bound(value, on_relus, corner), z, top
