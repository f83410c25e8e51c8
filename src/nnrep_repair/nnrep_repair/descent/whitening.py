"""Coordinates for the weights' change in which the squared change of the output is nearly round."""

import numpy as np

from nnrep_core.arrays import Bools, Floats
from nnrep_core.backprop import Reals
from nnrep_repair.descent.weights import Weights

_MOST_WINDOWS = 4096
# Directions with less than this share of the mean curvature are not stretched further. A node
# that the windows hardly turn on can still be turned on, so its curvature is trusted far less.
INPUT_DAMPING, NODE_DAMPING = 1e-5, 3e-2


class Whitening:
    """Each free layer changes by A · (stretch ∘ θ) · Bᵀ, with frozen entries left as they are.

    A and B are the eigenvectors of the Kronecker factors of the Gauss-Newton matrix on windows x:
    the second moments of the outputs' gradient on the nodes, and of the layer's inputs. A step of
    length one in θ moves the output by about `scale`, in root mean square. `ridge` is further
    curvature on every weight, in the same measure: (output / scale)² per weight².
    """

    def __init__(
        self,
        weights: Weights,
        x: Reals,
        *,
        scale: float = 1.0,
        ridge: float = 0.0,
        input_damping: float = INPUT_DAMPING,
        node_damping: float = NODE_DAMPING,
    ) -> None:
        self._weights = weights
        run = weights.forward(weights.features(x[:: -(-len(x) // _MOST_WINDOWS)]))
        # With random signs, the outputs' cross terms cancel, so one backward pass serves them all.
        signs = np.random.default_rng(0).choice(np.array([-1, 1], np.float32), run.y.shape)
        on_z = run.backward(signs)
        self._bases: dict[int, tuple[Reals, Reals, Reals]] = {}
        for at in weights.layers:
            free, index = weights.part(weights.mask, at), at - weights.first
            on_node, nodes = _spectrum(on_z[index], free.sum(axis=1) > 0, node_damping)
            on_input, inputs = _spectrum(run.inputs[index], free.sum(axis=0) > 0, input_damping)
            stretch = (np.outer(on_node, on_input) / scale**2 + ridge) ** -0.5
            self._bases[at] = nodes, stretch.astype(np.float32), inputs
        self.size = sum(stretch.size for _, stretch, _ in self._bases.values())

    def pull_back(self, gradient: Reals) -> Reals:
        """Turn a gradient on the weights into one on θ, shape (size,)."""
        gradient = gradient * self._weights.mask
        parts = [
            stretch * (nodes.T @ self._weights.part(gradient, at) @ inputs)
            for at, (nodes, stretch, inputs) in self._bases.items()
        ]
        return np.concatenate(parts, axis=None)

    def change(self, theta: Reals) -> Reals:
        """Return the change of the weights that a step θ (size,) stands for."""
        parts = []
        for nodes, stretch, inputs in self._bases.values():
            own, theta = theta[: stretch.size], theta[stretch.size :]
            parts.append(nodes @ (stretch * own.reshape(stretch.shape)) @ inputs.T)
        return np.asarray(np.concatenate(parts, axis=None) * self._weights.mask)


def _spectrum(values: Reals, free: Bools, damping: float) -> tuple[Floats, Reals]:
    """Return the damped eigenvalues and the vectors (all rows, free rows) of the second moment."""
    chosen = values[free].astype(np.float64)
    eigenvalues, vectors = np.linalg.eigh(chosen @ chosen.T / chosen.shape[1])
    basis = np.zeros((len(free), len(chosen)), np.float32)
    basis[free] = vectors
    return np.maximum(eigenvalues, 0) + damping * (float(eigenvalues.mean()) or 1.0), basis
