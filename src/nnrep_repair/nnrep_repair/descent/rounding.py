"""The check that every repair must pass on its samples, in float64 and in any float32 runtime."""

import numpy as np

from nnrep_core.arrays import Bools, Floats
from nnrep_core.network import Network
from nnrep_core.proof.curves import value_range
from nnrep_core.proof.graph import ACTIVATION_ROUNDOFFS
from nnrep_core.spec import Option, Spec

_UNIT_ROUNDOFF = 2.0**-24
_SMALLEST_NORMAL = 2.0**-126
_ACTIVATION_ERROR = ACTIVATION_ROUNDOFFS * _UNIT_ROUNDOFF
_BLOCK = 1024


def outputs(network: Network, x: Floats) -> Floats:
    """Return network(x) for x (n, inputs), without holding every sample's activations at once."""
    return np.vstack([network(block) for block in np.array_split(x, 1 + len(x) // _BLOCK)])


def float32_error(network: Network, x: Floats) -> Floats:
    """Bound how far a float32 runtime's outputs can lie from the exact ones: (n, outputs).

    It allows for inputs rounded to float32, sums in any order, and underflow flushed to zero.
    """
    hidden, error = x, np.abs(x) * _UNIT_ROUNDOFF + _SMALLEST_NORMAL
    layers = zip(network.weights64, network.biases64, network.activations, strict=True)
    for weight, bias, activation in layers:
        # Adding an exact zero rounds nothing. One term is the bias, and one is spare: it covers
        # the float64 rounding of this bound.
        terms = ((hidden != 0) | (error != 0)).sum(axis=1, keepdims=True) + 2
        gamma = terms * _UNIT_ROUNDOFF / (1 - terms * _UNIT_ROUNDOFF)
        spread = error + gamma * (np.abs(hidden) + error)
        error = spread @ np.abs(weight).T + gamma * np.abs(bias) + 2 * terms * _SMALLEST_NORMAL
        z = hidden @ weight.T + bias
        low, high = value_range(activation, z - error, z + error, _ACTIVATION_ERROR)
        hidden = activation(z)
        error = np.maximum(high - hidden, hidden - low)
    return error


def holds_when_rounded(network: Network, spec: Spec, x: Floats) -> Bools:
    """Tell where the spec holds for x (n, inputs), however float32 rounds: shape (n,)."""
    if len(x) > _BLOCK:
        blocks = np.array_split(x, 1 + len(x) // _BLOCK)
        return np.concatenate([holds_when_rounded(network, spec, block) for block in blocks])
    y, error = network(x), float32_error(network, x)

    def holds(option: Option) -> Bools:
        slack = option.slack(x, y) - error @ np.abs(option.on_y).T
        return np.asarray(np.where(option.strict, slack > 0, slack >= 0).all(axis=1))

    clauses = [np.any([holds(option) for option in c.options], axis=0) for c in spec.clauses]
    return np.asarray(np.all(clauses, axis=0))
