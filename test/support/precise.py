"""Activations and networks in mpmath, which shares no code with nnrep or its runtimes."""

import mpmath
import numpy as np

from nnrep_core.network import Network
from support.tiny_repairs import random_network

ACTIVATIONS = [
    *("none", "relu", "leaky_relu:0.1", "leaky_relu:3", "clip:-1:2.5"),
    *("elu", "elu:2", "tanh", "sigmoid", "silu"),
]
mp = mpmath.mp.clone()
mp.prec = 200

_FAR = 20_000  # exp(−_FAR) is below every long double, and mpmath is slow further out
_FORMULAS = {
    "none": lambda z: z,
    "relu": lambda z: max(z, 0),
    "leaky_relu": lambda z, slope: z if z > 0 else slope * z,
    "clip": lambda z, low, high: min(max(z, low), high),
    "elu": lambda z, alpha: z if z > 0 else alpha * mp.expm1(max(z, -_FAR)),
    "tanh": lambda z: mp.tanh(min(max(z, -_FAR), _FAR)),
    "sigmoid": lambda z: 1 / (1 + mp.exp(-min(max(z, -_FAR), _FAR))),
    "silu": lambda z: z * _FORMULAS["sigmoid"](z),
}
precise = np.vectorize(lambda value: mp.mpf(float(value)), otypes=[object])


def activated(activation, z):
    """Apply an activation to an array of mpmath's numbers."""
    formula = _FORMULAS[activation.name]
    return np.vectorize(lambda one: mp.mpf(formula(one, *activation.parameters)), [object])(z)


def long_doubles(values):
    """Round mpmath's numbers to at least 11 bits more than float64 has, for quick comparisons."""
    rest = values - precise(first := values.astype(np.float64))
    return first.astype(np.longdouble) + rest.astype(np.float64)


def network_with(activation, widths, seed, output="none"):
    plain = random_network(widths, seed)
    return Network(plain.weights, plain.biases, [activation] * (len(widths) - 2) + [output])
