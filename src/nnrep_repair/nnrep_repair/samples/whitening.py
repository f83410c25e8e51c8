"""Coordinates for a layer's change in which the squared change of the output is nearly round."""

import numpy as np

from nnrep_core.arrays import Floats, Floats32, Ints
from nnrep_repair.samples.layer import FreeLayer

_MOST_SAMPLES = 8192
# Directions with less than this share of the mean curvature are not stretched further. A node
# that the samples hardly wake can still be woken, so its curvature is trusted far less.
_FEATURE_DAMPING = 1e-5
_NODE_DAMPING = 3e-2


class Whitening:
    """matrix = original + A · (stretch ∘ θ) · Bᵀ, on the chosen nodes only.

    A and B are the eigenvectors of the Kronecker factors of the Gauss-Newton matrix: the second
    moments of the output's gradient on the nodes, and of the layer's inputs. A step of length one
    in θ moves the output by about `scale`, in root mean square. `ridge` is further curvature on
    every weight, in the same measure: (output / scale)² per weight².
    """

    def __init__(
        self,
        layer: FreeLayer,
        x: Floats,
        *,
        scale: float = 1.0,
        nodes: Ints | None = None,
        ridge: float = 0.0,
    ) -> None:
        self.layer = layer
        self.nodes = np.arange(len(layer.original)) if nodes is None else nodes
        features = layer.features(x[:: -(-len(x) // _MOST_SAMPLES)])
        count = features.shape[1]
        activations = layer.forward(layer.original.astype(np.float32), features)
        moment = np.zeros((len(self.nodes), len(self.nodes)))
        for unit in np.eye(layer.network.output_size, dtype=np.float32):
            on_nodes = layer.backward(activations, np.repeat(unit[:, None], count, axis=1))
            chosen = on_nodes[self.nodes].astype(np.float64)
            moment += chosen @ chosen.T / count
        inputs = features.astype(np.float64)
        on_node, self._node_basis = _spectrum(moment, _NODE_DAMPING)
        on_feature, self._feature_basis = _spectrum(inputs @ inputs.T / count, _FEATURE_DAMPING)
        self._stretch = (np.outer(on_node, on_feature) / scale**2 + ridge) ** -0.5

    @property
    def size(self) -> int:
        return int(self._stretch.size)

    def matrix(self, theta: Floats) -> Floats:
        """Return the layer's [W | b] at θ (size,)."""
        matrix = self.layer.original.copy()
        stretched = self._stretch * theta.reshape(self._stretch.shape)
        matrix[self.nodes] += self._node_basis @ stretched @ self._feature_basis.T
        return matrix

    def theta(self, matrix: Floats) -> Floats:
        """Invert `matrix`."""
        return self.pull_back(matrix - self.layer.original) / self._stretch.ravel() ** 2

    def pull_back(self, gradient: Floats) -> Floats:
        """Turn gradients on the matrix (..., nodes, inputs + 1) into those on θ (..., size)."""
        rotated = self._node_basis.T @ gradient[..., self.nodes, :] @ self._feature_basis
        return np.asarray(self._stretch * rotated).reshape(*gradient.shape[:-2], -1)

    def preconditioner(self) -> tuple[Floats32, Floats32, Floats32]:
        """Return A (all nodes, chosen nodes), the stretch and B, for callers that keep no θ."""
        on_nodes = np.zeros((len(self.layer.original), len(self.nodes)), dtype=np.float32)
        on_nodes[self.nodes] = self._node_basis
        return on_nodes, self._stretch.astype(np.float32), self._feature_basis.astype(np.float32)


def _spectrum(moment: Floats, damping: float) -> tuple[Floats, Floats]:
    values, vectors = np.linalg.eigh(moment)
    return np.maximum(values, 0) + damping * (float(values.mean()) or 1.0), vectors
