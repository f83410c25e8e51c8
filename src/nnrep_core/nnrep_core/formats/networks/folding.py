"""Fold a chain of affine steps and activations into the layers of a Network."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from nnrep_core.activations import NONE, RELU, Activation
from nnrep_core.arrays import Floats, Ints
from nnrep_core.errors import InputError
from nnrep_core.formats.files import require_size
from nnrep_core.formats.networks.archive import MAX_NETWORK_BYTES
from nnrep_core.network import Network

MAX_WIDTH = 8192

Layer = tuple[Floats, Floats, Activation]


@dataclass(frozen=True, eq=False)
class Chain:
    """The finished layers, then the affine map since the last activation, in float64.

    `weight` is (size, inputs), or (size,) while it is still diagonal; `bias` is (size,).
    """

    layers: tuple[Layer, ...]
    weight: Floats
    bias: Floats

    @classmethod
    def start(cls, size: int, layers: tuple[Layer, ...] = ()) -> "Chain":
        _require_width(size)
        require_size(4 * sum(layer[0].size for layer in layers), MAX_NETWORK_BYTES, "the network")
        return cls(layers, np.ones(size), np.zeros(size))

    def scaled(self, factor: ArrayLike) -> "Chain":
        scale = np.asarray(factor, dtype=np.float64)
        return replace(self, weight=(self.weight.T * scale).T, bias=self.bias * scale)

    def shifted(self, offset: ArrayLike) -> "Chain":
        shift = np.broadcast_to(np.asarray(offset, dtype=np.float64), self.bias.shape)
        # 0.0 + -0.0 is 0.0, which would change the digest of a file that is read back.
        return replace(self, bias=np.where(self.bias == 0, shift, self.bias + shift))

    def multiplied(self, matrix: ArrayLike) -> "Chain":
        """Apply a matrix (outputs, size)."""
        left = np.asarray(matrix, dtype=np.float64)
        if left.ndim != 2 or left.shape[1] != len(self.bias):
            raise InputError(f"weights of shape {left.shape} do not fit {len(self.bias)} values")
        weight = left * self.weight if self.weight.ndim == 1 else left @ self.weight
        return replace(self, weight=weight, bias=left @ self.bias)

    def standardised(
        self, mean: ArrayLike, variance: ArrayLike, scale: ArrayLike, offset: ArrayLike
    ) -> "Chain":
        """Apply batch normalisation with fixed statistics; the variance includes its epsilon."""
        return self.shifted(np.negative(mean)).scaled(scale / np.sqrt(variance)).shifted(offset)

    def selected(self, chosen: Ints) -> "Chain":
        if np.array_equal(chosen, np.arange(len(self.bias))):
            return self
        _require_width(len(chosen))
        return replace(self, weight=self._matrix()[chosen], bias=self.bias[chosen])

    @staticmethod
    def joined(chains: Sequence["Chain"]) -> "Chain":
        """Put side by side the values of chains that share all their finished layers."""
        if any(chain.layers is not chains[0].layers for chain in chains):
            raise InputError("it joins two branches")
        if len(chains) == 1:
            return chains[0]
        _require_width(sum(len(chain.bias) for chain in chains))
        weight = np.vstack([chain._matrix() for chain in chains])
        return replace(chains[0], weight=weight, bias=np.concatenate([c.bias for c in chains]))

    def activated(self, activation: Activation) -> "Chain":
        return Chain.start(len(self.bias), (*self.layers, (self._matrix(), self.bias, activation)))

    def clipped(self, low: ArrayLike, high: ArrayLike) -> "Chain":
        """An activation has one pair of limits, so values with unlike ones are scaled to it."""
        low, high, _ = np.broadcast_arrays(
            np.asarray(low, float), np.asarray(high, float), self.bias
        )
        if (low == low[0]).all() and (high == high[0]).all():
            return self.activated(Activation("clip", (low[0], high[0])))
        if np.isfinite(low).all() and (high == np.inf).all():
            return self.shifted(-low).activated(RELU).shifted(low)
        if np.isfinite(high).all() and (low == -np.inf).all():
            return self.scaled(-1).clipped(-high, np.inf).scaled(-1)
        if not (np.isfinite(high - low) & (low < high)).all():
            raise InputError("it clips some values to a range, and others to none or to a point")
        unit = self.shifted(-low).scaled(1 / (high - low)).clipped(0, 1)
        return unit.scaled(high - low).shifted(low)

    def network(self, *, as_layered: bool = False) -> Network:
        """Round to float32.

        A chain of ReLUs alone that ends in one gets an identity as its last layer, unless it is
        wanted `as_layered`: stored versions and certificates know it by that form's digest.
        """
        layers = [*self.layers, (self._matrix(), self.bias, NONE)]
        idle = self.weight.ndim == 1 and (self.weight == 1).all() and not self.bias.any()
        if idle and self.layers and (as_layered or any(a != RELU for _, _, a in self.layers)):
            layers.pop()
        weights, biases, activations = zip(*layers, strict=True)
        network = Network(weights, biases, activations)
        if not all(map(np.array_equal, weights + biases, network.weights + network.biases)):
            logging.getLogger(__name__).warning(
                "the network's weights were rounded to float32, after folding any normalisation "
                "into them; results hold for these weights, so run the network that nnrep writes"
            )
        return network

    def _matrix(self) -> Floats:
        return np.diag(self.weight) if self.weight.ndim == 1 else self.weight


def _require_width(size: int) -> None:
    if not 1 <= size <= MAX_WIDTH:
        raise InputError(f"a layer is {size} wide; the limit is 1 to {MAX_WIDTH}")
