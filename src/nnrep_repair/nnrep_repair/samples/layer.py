"""A network as a differentiable function of one layer's weights, in float32."""

import numpy as np

from nnrep_core.arrays import Floats, Floats32
from nnrep_core.network import Network

_BLOCK = 1024


def soft_sign(values: Floats32, bend: float) -> Floats32:
    """Return the slope of a loss that is quadratic up to `bend` and linear beyond."""
    return np.asarray(values / np.sqrt(values * values + np.float32(bend * bend)))


class FreeLayer:
    """One layer whose `matrix`, [W | b] of shape (nodes, inputs + 1), is free; the rest is frozen.

    Batches are held one sample a column, so that every row is contiguous however narrow the
    network is.
    """

    def __init__(self, network: Network, number: int) -> None:
        self.network = network
        self.number = number
        self.original: Floats = np.column_stack(
            [network.weights64[number - 1], network.biases64[number - 1]]
        )
        self._before = list(zip(network.weights, network.biases, strict=True))[: number - 1]
        self._weights = network.weights[number:]
        self._biases = [bias[:, None] for bias in network.biases[number:]]

    def features(self, x: Floats) -> Floats32:
        """Return what enters the layer for x (n, inputs), then ones: (layer inputs + 1, n)."""
        features = np.ones((self.original.shape[1], len(x)), dtype=np.float32)
        for at in range(0, len(x), _BLOCK):
            hidden = x[at : at + _BLOCK].astype(np.float32).T
            for weight, bias in self._before:
                hidden = weight @ hidden
                hidden += bias[:, None]
                np.maximum(hidden, 0, out=hidden)
            features[:-1, at : at + _BLOCK] = hidden
        return features

    def forward(self, matrix: Floats32, features: Floats32) -> list[Floats32]:
        """Return the activations from this layer on; the last is the output (outputs, n)."""
        activations = [matrix @ features]
        for weight, bias in zip(self._weights, self._biases, strict=True):
            hidden = np.maximum(activations[-1], 0, out=activations[-1])
            activations.append(weight @ hidden)
            activations[-1] += bias
        return activations

    def output(self, matrix: Floats32, features: Floats32) -> Floats32:
        """Return the output (outputs, n) alone, in blocks that fit the processor's cache."""
        blocks = np.array_split(features, 1 + features.shape[1] // _BLOCK, axis=1)
        return np.hstack([self.forward(matrix, block)[-1] for block in blocks])

    def backward(self, activations: list[Floats32], on_output: Floats32) -> Floats32:
        """Carry a gradient (outputs, n) back to this layer's pre-activations (nodes, n).

        Multiplied by `features.T`, that is the gradient on the matrix.
        """
        gradient = on_output
        for weight, hidden in zip(self._weights[::-1], activations[-2::-1], strict=True):
            # BLAS is slow at an inner dimension of one.
            gradient = weight.T * gradient if len(weight) == 1 else weight.T @ gradient
            gradient *= hidden > 0
        return gradient

    def network_with(self, matrix: Floats) -> Network:
        """Return the network with this matrix, rounded to float32."""
        return self.network.with_layer(self.number, matrix[:, :-1], matrix[:, -1])
