"""A network as a differentiable function of the weights that may change."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from nnrep_core.arrays import Bools, Ints
from nnrep_core.backprop import Pass, Reals, columns, matrices_of
from nnrep_core.network import Network

_BLOCK = 1024  # windows whose activations fit the processor's cache


class Weights:
    """A working copy of a network, whose free layers lie in one float32 vector, `flat`.

    `free` maps an index into `network.weights` to a mask, which broadcasts to that layer's [W | b]
    and is true where it may change; None frees everything. `matrices` holds every layer's [W | b],
    the free ones as views of `flat`, so change `flat` in place. Gradients have its shape.
    """

    def __init__(self, network: Network, free: Mapping[int, ArrayLike] | None = None) -> None:
        free = dict.fromkeys(range(network.layer_count), True) if free is None else free
        self.activations, self.matrices = network.activations, matrices_of(network)
        self.layers, self.first, self._relu_assumed = sorted(free), min(free), network.relu_assumed
        masks = [np.broadcast_to(free[at], self.matrices[at].shape) for at in self.layers]
        self.mask = np.concatenate(masks, axis=None)
        self.flat: Reals = np.concatenate([self.matrices[at] for at in self.layers], axis=None)
        self.original = self.flat.copy()
        ends = np.cumsum([mask.size for mask in masks]).tolist()
        self._spans = dict(zip(self.layers, map(slice, [0, *ends], ends), strict=False))
        for at in self.layers:
            self.matrices[at] = self.part(self.flat, at)

    def part(self, vector: Reals, at: int) -> Reals:
        """View one free layer of a vector that is laid out like `flat`, as its [W | b]."""
        return vector[self._spans[at]].reshape(self.matrices[at].shape)

    def network(self) -> Network:
        weights, biases = [m[:, :-1] for m in self.matrices], [m[:, -1] for m in self.matrices]
        return Network(weights, biases, self.activations, relu_assumed=self._relu_assumed)

    def features(self, x: Reals) -> Reals:
        """Return what enters the first free layer for x (n, inputs), as columns (width + 1, n)."""
        frozen = self.matrices[: self.first], self.activations[: self.first]
        blocks = np.array_split(x, 1 + len(x) // _BLOCK)
        return np.hstack([Pass(*frozen, columns(block)).inputs[-1] for block in blocks])

    def forward(self, features: Reals) -> Pass:
        """Run the layers from the first free one on."""
        return Pass(self.matrices[self.first :], self.activations[self.first :], features)

    def outputs(self, features: Reals) -> Reals:
        """Return y (outputs, n) alone, for any number of windows."""
        blocks = np.array_split(features, 1 + features.shape[1] // _BLOCK, axis=1)
        return np.hstack([self.forward(block).y for block in blocks])

    def gradient(self, run: Pass, on_y: Reals) -> Reals:
        """Return the gradient of a loss whose slope on `run.y` is `on_y`."""
        return self.collect(run.backward(on_y), run.inputs[:-1])

    def collect(self, on_z: Sequence[Reals], inputs: Sequence[Reals]) -> Reals:
        """Return the gradient from each layer's on_z and inputs; both lists end with the last."""
        count = len(self.matrices)
        parts = [on_z[at - count] @ inputs[at - count].T for at in self.layers]
        return np.concatenate(parts, axis=None)

    def slopes_if_on(
        self, run: Pass, on_z: Sequence[Reals], on_y: Reals, pressed: Bools
    ) -> tuple[Ints, Reals]:
        """Find the `pressed` windows on which no free node has a slope, as when all are off.

        Return them, and the gradient (nodes, those windows) on the first free layer's nodes that
        would lower the loss by turning on.
        """
        free, stuck = self.part(self.mask, self.first)[:, -1:], np.flatnonzero(pressed)
        stuck = stuck[~(on_z[0][:, stuck] * free).any(axis=0)]
        on_h = run.on_inputs(on_z[1][:, stuck], 1) if len(on_z) > 1 else on_y[:, stuck]
        return stuck, on_h * free * (on_h * run.z[0][:, stuck] > 0)


def soft_sign(values: Reals, bend: float) -> Reals:
    """Return the slope of a loss that is quadratic up to `bend` and linear beyond."""
    return np.asarray(values / np.sqrt(values * values + np.float32(bend * bend)))
