"""The forward pass that keeps its values, and the gradient back through it. It proves nothing.

Batches are held one sample a column, so that every row is contiguous however narrow the network
is. A layer is one matrix [W | b], and what enters it ends in a row of ones.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nnrep_core.activations import Activation
from nnrep_core.network import Network

Reals = NDArray[np.floating[Any]]


def matrices_of(network: Network, dtype: type = np.float32) -> list[Reals]:
    """Return each layer's [W | b], shape (nodes, inputs + 1)."""
    layers = zip(network.weights, network.biases, strict=True)
    return [np.column_stack(layer).astype(dtype) for layer in layers]


def columns(x: Reals, dtype: type = np.float32) -> Reals:
    """Turn windows (..., n, inputs) into columns (..., inputs + 1, n) that end in a one."""
    turned: Reals = np.ones((*x.shape[:-2], x.shape[-1] + 1, x.shape[-2]), dtype)
    turned[..., :-1, :] = x.swapaxes(-1, -2)
    return turned


class Pass:
    """Runs columns (inputs + 1, n) through the layers, to `y` (outputs, n).

    Layer i takes `inputs[i]`, and has the pre-activations `z[i]`. One more entry ends `inputs`.
    """

    def __init__(
        self, matrices: Sequence[Reals], activations: Sequence[Activation], inputs: Reals
    ) -> None:
        self._matrices, self._activations = matrices, activations
        self.inputs, self.z = [inputs], list[Reals]()
        for matrix, activation in zip(matrices, activations, strict=True):
            self.z.append(z := np.dot(matrix, inputs))
            inputs = np.zeros((len(z) + 1, z.shape[1]), z.dtype)
            inputs[-1], values = 1, inputs[:-1]
            if activation.name == "relu":
                np.maximum(z, values, out=values)  # four times as fast as against a scalar zero
            else:
                values[:] = activation(z)
            self.inputs.append(inputs)
        self.y = inputs[:-1]

    def backward(self, on_y: Reals, least_slope: float = 0.0) -> list[Reals]:
        """Carry a gradient on y back to each layer's z. On its matrix, that is on_z @ inputs.T.

        An output that is clipped or saturated still passes on `least_slope` of its gradient.
        """
        on_z: list[Reals] = []
        for at in reversed(range(len(self.z))):
            if self._activations[at].name != "none":
                slope = self._activations[at].derivative(self.z[at])
                if least_slope and not on_z:
                    slope = np.copysign(np.maximum(np.abs(slope), least_slope), slope)
                on_y = on_y * slope
            on_z.append(on_y)
            if at:
                on_y = self.on_inputs(on_y, at)
        return on_z[::-1]

    def on_inputs(self, on_z: Reals, at: int = 0) -> Reals:
        """Carry a gradient on a layer's z to what enters it, without the ones."""
        return np.dot(self._matrices[at].T, on_z)[:-1]  # type: ignore[no-any-return]
