"""A fully connected network: stored in float32, evaluated in float64."""

import hashlib
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nnrep_core.activations import NONE, RELU, Activation
from nnrep_core.arrays import Floats, Floats32
from nnrep_core.errors import InputError

RELU_ASSUMED = "the file records no activations, so ReLU was assumed; name them with --activation"


def _frozen(values: ArrayLike, dtype: type) -> NDArray[Any]:
    with np.errstate(over="ignore"):
        array: NDArray[Any] = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


class Network:
    """Affine layers with an activation after each, the last too. Immutable.

    Layers are numbered from 1, as in the paper; `weights[layer - 1]` has shape (outputs, inputs).
    Values are rounded to float32 on the way in, so whatever is proved of a Network is proved of
    the stored file. `weights64` and `biases64` hold the same numbers exactly.

    Without `activations`, a ReLU follows each layer but the last. `relu_assumed` marks a network
    whose file did not say so; it is no part of the digest.
    """

    def __init__(
        self,
        weights: Sequence[ArrayLike],
        biases: Sequence[ArrayLike],
        activations: Sequence[Activation | str] | None = None,
        *,
        relu_assumed: bool = False,
    ) -> None:
        self.weights: tuple[Floats32, ...] = tuple(_frozen(w, np.float32) for w in weights)
        self.biases: tuple[Floats32, ...] = tuple(_frozen(b, np.float32) for b in biases)
        plain = (*[RELU] * (len(self.weights) - 1), NONE)
        if isinstance(activations, str):
            raise InputError(f"give a list with each layer's activation, not '{activations}' alone")
        self.activations = tuple(map(Activation.parse, activations)) if activations else plain
        self.is_relu = self.activations == plain
        self.relu_assumed = relu_assumed
        self._validate()
        self.weights64: tuple[Floats, ...] = tuple(_frozen(w, np.float64) for w in self.weights)
        self.biases64: tuple[Floats, ...] = tuple(_frozen(b, np.float64) for b in self.biases)

    def _validate(self) -> None:
        if not self.weights or len(self.weights) != len(self.biases):
            raise InputError(
                f"a network needs one bias per layer and at least one layer, but has "
                f"{len(self.weights)} weight matrices and {len(self.biases)} biases"
            )
        if len(self.activations) != len(self.weights):
            raise InputError(
                f"the network has {len(self.weights)} layers, but {len(self.activations)} "
                f"activations; give one for each layer, with 'none' for a linear output"
            )
        for layer, (weight, bias) in enumerate(zip(self.weights, self.biases, strict=True), 1):
            if weight.ndim != 2 or weight.size == 0 or bias.shape != weight.shape[:1]:
                raise InputError(
                    f"layer {layer} has weights of shape {weight.shape} and a bias of shape "
                    f"{bias.shape}; expected (outputs, inputs) and (outputs,)"
                )
            if layer > 1 and weight.shape[1] != len(self.biases[layer - 2]):
                raise InputError(
                    f"layer {layer} takes {weight.shape[1]} inputs, but layer {layer - 1} "
                    f"gives {len(self.biases[layer - 2])}"
                )
            if not (np.isfinite(weight).all() and np.isfinite(bias).all()):
                raise InputError(
                    f"layer {layer} holds NaN or a value beyond float32; export the network again"
                )

    @property
    def widths(self) -> tuple[int, ...]:
        """Inputs, then each layer's outputs: (40, 32, 32, 32, 1)."""
        return (self.weights[0].shape[1], *(len(bias) for bias in self.biases))

    @property
    def input_size(self) -> int:
        return int(self.weights[0].shape[1])

    @property
    def output_size(self) -> int:
        return len(self.biases[-1])

    @property
    def layer_count(self) -> int:
        """Hidden layers plus the output layer."""
        return len(self.weights)

    def layer_input(self, x: ArrayLike, layer: int) -> Floats:
        """Return what enters `layer` for inputs x of shape (..., input_size)."""
        hidden = np.asarray(x, dtype=np.float64)
        for index, activation in enumerate(self.activations[: layer - 1]):
            weight = self.weights64[index]
            # For one window, `dot` is the shorter way to the same BLAS routine.
            z = weight.dot(hidden) if hidden.ndim == 1 else hidden @ weight.T
            hidden = activation(z + self.biases64[index])
        return hidden

    def __call__(self, x: ArrayLike) -> Floats:
        """Map inputs (..., input_size) to outputs (..., output_size)."""
        return self.layer_input(x, len(self.weights) + 1)

    def with_layer(self, layer: int, weight: ArrayLike, bias: ArrayLike) -> "Network":
        """Return a copy in which one layer is replaced."""
        before, after = slice(layer - 1), slice(layer, None)
        return Network(
            [*self.weights[before], weight, *self.weights[after]],
            [*self.biases[before], bias, *self.biases[after]],
            self.activations,
            relu_assumed=self.relu_assumed,
        )

    def parameters(self) -> Floats32:
        """Return each layer's weights, row by row, then its bias, as one flat array."""
        layers = zip(self.weights, self.biases, strict=True)
        return np.concatenate([part.ravel() for layer in layers for part in layer])

    @classmethod
    def from_parameters(
        cls,
        widths: Sequence[int],
        parameters: ArrayLike,
        activations: Sequence[Activation | str] | None = None,
    ) -> "Network":
        """Invert `widths`, `parameters()` and `activations`."""
        flat = np.asarray(parameters, dtype=np.float32)
        shapes = [(int(rows), int(cols)) for cols, rows in zip(widths, widths[1:], strict=False)]
        needed = sum(rows * (cols + 1) for rows, cols in shapes)
        if flat.shape != (needed,):
            raise InputError(
                f"a network of widths {'-'.join(map(str, widths))} has {needed} parameters, "
                f"but {flat.size} were given"
            )
        weights, biases = [], []
        for rows, cols in shapes:
            weight, bias, flat = np.split(flat, [rows * cols, rows * (cols + 1)])
            weights.append(weight.reshape(rows, cols))
            biases.append(bias)
        return cls(weights, biases, activations)

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the widths, parameters and activations, whatever file they came from."""
        widths = np.array([self.layer_count, *self.widths], dtype="<u4")
        data = widths.tobytes() + self.parameters().astype("<f4").tobytes()
        for activation in () if self.is_relu else self.activations:
            data += (
                f",{activation.name}:".encode() + np.array(activation.parameters, "<f4").tobytes()
            )
        return hashlib.sha256(data).hexdigest()
