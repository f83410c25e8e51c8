"""The NNRepLayer problem for one layer."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nnrep_core.arrays import Floats, Ints
from nnrep_core.network import Network
from nnrep_core.spec import Spec
from nnrep_repair.confirm import outputs


@dataclass(frozen=True, kw_only=True, eq=False)
class LayerProblem:
    """Minimise loss_weight · Σ‖y − t‖² + δ, with the spec held by `margin` on every sample.

    Only the weights and biases of `nodes` in `layer` change, each by at most δ ≤ max_delta.
    The sum is over `windows` (n, inputs) and their `targets` (n, outputs). The first
    `sample_count` windows are the samples; the rest are reference windows, which the spec does
    not bind.
    """

    network: Network
    spec: Spec
    windows: Floats
    targets: Floats
    sample_count: int
    layer: int
    nodes: Ints
    margin: float = 0.0
    loss_weight: float = 1.0
    max_delta: float = math.inf

    @property
    def x(self) -> Floats:
        """The samples, shape (sample_count, inputs)."""
        return self.windows[: self.sample_count]

    def on_layer(self, layer: int) -> "LayerProblem":
        """Return the same problem for all the nodes of a layer."""
        return replace(self, layer=layer, nodes=np.arange(self.network.widths[layer]))

    @cached_property
    def original(self) -> Floats:
        """The layer's [W | b], shape (nodes of the layer, its inputs + 1)."""
        return self.network_matrix(self.network)

    def network_matrix(self, network: Network) -> Floats:
        return np.column_stack(
            [network.weights64[self.layer - 1], network.biases64[self.layer - 1]]
        )

    def network_with(self, matrix: Floats) -> Network:
        """Return the network with this [W | b], rounded to float32 without passing the cap."""
        change = np.clip(matrix - self.original, -self.max_delta, self.max_delta)
        rounded = (self.original + change).astype(np.float32)
        back = np.nextafter(rounded, self.original.astype(np.float32))
        rounded = np.where(np.abs(rounded - self.original) > self.max_delta, back, rounded)
        return self.network.with_layer(self.layer, rounded[:, :-1], rounded[:, -1])

    def delta(self, repaired: Network) -> float:
        return float(np.abs(self.network_matrix(repaired) - self.original).max())

    def objective(self, repaired: Network) -> float:
        loss = float(np.square(outputs(repaired, self.windows) - self.targets).sum())
        return self.loss_weight * loss + self.delta(repaired)
