"""The Lagrangian's term for a fixed set of windows: stay near targets, and inside rows."""

from collections.abc import Callable

import numpy as np

from nnrep_core.arrays import Floats, Floats32
from nnrep_repair.samples.disjuncts import Rows
from nnrep_repair.samples.layer import FreeLayer

_BLOCK_VALUES = 65536  # activations in one block, so that a pass stays in the processor's cache


class WindowTerm:
    """Σ weight · ‖y − t‖² + Σ penalty · max(0, excess + shift)², over windows x (n, inputs).

    `choose` maps the present outputs (n, outputs) to rows, and is asked again after each round.
    The shifts are the scaled multipliers.
    """

    def __init__(
        self,
        layer: FreeLayer,
        x: Floats,
        targets: Floats,
        choose: Callable[[Floats], Rows],
        *,
        weight: float,
        penalty: float,
        growth: float = 1.0,
    ) -> None:
        self._layer, self._choose = layer, choose
        self._weight, self._penalty, self._growth = weight, penalty, growth
        size = max(512, _BLOCK_VALUES // max(layer.network.widths[layer.number - 1 :]))
        self._blocks = [slice(at, at + size) for at in range(0, len(x), size)]
        self._features = [layer.features(x[block]) for block in self._blocks]
        self._targets = np.ascontiguousarray(targets.T, dtype=np.float32)
        self._rows = choose(targets)
        self._shift = np.zeros_like(self._rows.bound)
        self._cast()

    def _cast(self) -> None:
        self._normal = self._rows.normal.astype(np.float32)
        self._bound = (self._rows.bound - self._shift).astype(np.float32)

    def _outputs(self, matrix: Floats) -> Floats:
        """Return the outputs, shape (outputs, n)."""
        single = matrix.astype(np.float32)
        parts = [self._layer.forward(single, features)[-1] for features in self._features]
        return np.hstack(parts).astype(np.float64)

    def evaluate(self, matrix: Floats) -> tuple[float, Floats]:
        single = matrix.astype(np.float32)
        value, gradient = 0.0, np.zeros_like(matrix)
        for block, features in zip(self._blocks, self._features, strict=True):
            activations = self._layer.forward(single, features)
            y, normal = activations[-1], self._normal[..., block]
            error = y - self._targets[:, block]
            excess = np.maximum((normal * y).sum(axis=1) - self._bound[:, block], 0)
            value += self._weight * _squares(error) + self._penalty * _squares(excess)
            pushed = (normal * excess[:, None]).sum(axis=0)
            on_output = (
                np.float32(2 * self._weight) * error + np.float32(2 * self._penalty) * pushed
            )
            gradient += self._layer.backward(activations, on_output) @ features.T
        return value, gradient

    def update(self, matrix: Floats) -> None:
        y = self._outputs(matrix)
        shift = np.maximum(self._shift + self._rows.excess(y), 0) / self._growth
        self._penalty *= self._growth
        rows = self._choose(y.T)
        if rows.normal.shape == self._rows.normal.shape:
            # A multiplier means nothing for another option's row.
            same = (rows.normal == self._rows.normal).all(axis=1)
            self._shift = shift * same
        else:
            self._shift = np.zeros_like(rows.bound)
        self._rows = rows
        self._cast()


def _squares(values: Floats32) -> float:
    flat = values.astype(np.float64).ravel()
    return float(flat @ flat)
