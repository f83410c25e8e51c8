"""A tensor that depends on the network's input, while a model's operators are followed."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nnrep_core.activations import Activation
from nnrep_core.errors import InputError
from nnrep_core.formats.networks.folding import Chain


@dataclass(frozen=True, eq=False)
class Flow:
    """A tensor that holds `chain`'s values, in C order, for each sample of a batch in turn."""

    chain: Chain
    shape: tuple[int, ...]
    sigmoid_of: "Flow | None" = None  # so that z · sigmoid(z) is known for a SiLU

    @classmethod
    def start(cls, shape: tuple[int, ...], batch: int = 1) -> "Flow":
        return cls(Chain.start(math.prod(shape) // batch), shape)

    @property
    def size(self) -> int:
        return len(self.chain.bias)

    @property
    def batch(self) -> int:
        return math.prod(self.shape) // self.size

    def activated(self, activation: Activation) -> "Flow":
        gate = self if activation.name == "sigmoid" else None
        return Flow(self.chain.activated(activation), self.shape, gate)

    def per_sample(self, constant: NDArray[Any]) -> NDArray[Any]:
        """Spread a constant over this tensor, and return one sample's share, (size,)."""
        shape = np.broadcast_shapes(self.shape, constant.shape)
        if math.prod(shape) != math.prod(self.shape):
            raise InputError(f"it broadcasts shape {self.shape} to {shape}")
        return _one_sample(np.broadcast_to(constant.astype(np.float64), shape), self.batch)


def rearranged(tensors: Sequence[Any], move: Callable[..., NDArray[Any]]) -> Any:
    """Apply a function that only moves, drops or repeats elements, to Flows and constants."""
    first = next((tensor for tensor in tensors if isinstance(tensor, Flow)), None)
    if first is None:
        return move(*tensors)
    batch, zero = first.batch, first.chain.scaled(0)
    chains = [
        tensor.chain
        if isinstance(tensor, Flow)
        else zero.selected(np.zeros(tensor.size // batch, int)).shifted(_one_sample(tensor, batch))
        for tensor in tensors
    ]
    joined, sizes = Chain.joined(chains), [len(chain.bias) for chain in chains]
    # The function is applied to the elements' numbers, and the chain then follows those.
    numbers = np.arange(batch * sum(sizes)).reshape(batch, -1)
    pieces = np.split(numbers, np.cumsum(sizes)[:-1], axis=1)
    moved = move(*(piece.reshape(t.shape) for piece, t in zip(pieces, tensors, strict=True)))
    if moved.size % batch or not moved.size:
        raise InputError("it treats the samples of a batch differently, or keeps no value")
    chosen = _one_sample(moved.reshape(batch, -1) - numbers[:, :1], batch)
    return Flow(joined.selected(chosen), moved.shape)


def _one_sample(tensor: NDArray[Any], batch: int) -> NDArray[Any]:
    rows = tensor.reshape(batch, -1)
    if not np.array_equal(rows, np.broadcast_to(rows[0], rows.shape), equal_nan=True):
        raise InputError("it treats the samples of a batch differently")
    first: NDArray[Any] = rows[0]
    return first
