"""Exact piecewise-linear arithmetic, laid out as nodes beside and behind a trained network.

A form is a vector of coefficients on the circuit's values: the inputs, the trained outputs, the
constant 1, and each gate so far. Forms add and scale as arrays do, and `relu` makes a gate.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from nnrep_core.activations import NONE, RELU, Activation
from nnrep_core.arrays import Floats, Ints
from nnrep_core.bans import Bans
from nnrep_core.network import Network

# elu(k·z)/k and silu(k·z)/k are within about 1/k of relu(z).
SHARP = {"relu": 1.0, "elu": 2.0**16, "silu": 2.0**16}
_UNBOUNDED = 1e30


class _Passage(NamedTuple):
    """Where an activation is as good as straight: from z = `start`, and for `length` if finite."""

    start: float
    length: float = np.inf
    error: float = 0.0  # of a value that passes, over its range


def _passage(activation: Activation) -> _Passage:
    if activation.name == "clip":
        low, high = activation.parameters
        start = max(low, min(high - 2, 0))
        return _Passage(start + min(high - start, 2) / 4, min(high - start, 2) / 2)
    return {
        "silu": _Passage(20.0, error=1e-5),
        "elu": _Passage(1.0),
        "tanh": _Passage(-0.002, 0.004, 1e-5),
        "sigmoid": _Passage(-0.03, 0.06, 2e-4),
    }.get(activation.name, _Passage(0.0))


class Circuit:
    """`hidden` are the trained network's hidden activations, and `then` that of later layers."""

    def __init__(self, bans: Bans, hidden: Sequence[Activation], then: Activation = RELU) -> None:
        self._hidden, self._then = tuple(hidden), then
        self._constant = len(bans.one) - 1
        size = len(bans.one) + sum(12 + len(b.when) for own in bans.of_output for b in [*own, *own])
        size += 8 * len(bans.of_output)
        self._lower, self._upper = np.zeros((2, size))
        self._lower[: len(bans.one)], self._upper[: len(bans.one)] = bans.lower, bans.upper
        self._trained = slice(bans.inputs, self._constant)
        self._layer = np.zeros(size, np.int64)  # that gives each value; 0 is the input
        self._layer[self._trained] = len(hidden)
        self._gates: dict[int, Floats] = {}
        self._absorbed: set[int] = set()
        self.one = self.value(self._constant)
        self.outputs: list[Floats] = []

    def value(self, index: int) -> Floats:
        return np.asarray(np.eye(1, len(self._layer), index)[0])

    def read(self, form: Floats) -> Floats:
        """Translate a ban's form, in which y means the circuit's own outputs so far."""
        own = np.zeros(len(self._layer))
        own[: self._trained.start], own[self._constant] = form[: self._trained.start], form[-1]
        return sum((c * y for c, y in zip(form[self._trained], self.outputs, strict=False)), own)

    def is_trained(self, form: Floats) -> bool:
        """Tell whether a form is a trained output that no limit has acted on yet."""
        return bool(form[self._trained].any() or form[list(self._absorbed)].any())

    def depth(self, form: Floats) -> int:
        """Return the first layer after which a form is known."""
        return int(self._layer[form != 0].max(initial=0))

    def relu(self, form: Floats, *, absorbed: bool = False) -> Floats:
        """Return max(form, 0). A later clamp makes up for the rounding of an `absorbed` gate."""
        ends = form * self._lower, form * self._upper
        least, most = np.minimum(*ends).sum(), np.maximum(*ends).sum()
        if least >= 0 or most <= 0:
            return form * float(least >= 0)
        same = (index for index, other in self._gates.items() if np.array_equal(form, other))
        index = next(same, self._constant + 1 + len(self._gates))
        layers = itertools.count(self.depth(form) + 1)
        self._layer[index] = next(at for at in layers if self._activation(at) in (RELU, self._then))
        self._gates[index], self._upper[index] = form, _UNBOUNDED if absorbed else most
        self._absorbed |= {index} if absorbed else set()
        return self.value(index)

    def _activation(self, layer: int) -> Activation:
        if layer <= len(self._hidden):
            return self._hidden[layer - 1]
        return self._then if layer == len(self._hidden) + 1 else RELU

    def layers(self) -> list[Ints]:
        """Return the values that each hidden layer holds besides the trained ones."""
        needed, held = np.any(self.outputs, axis=0), []
        for layer in range(max(len(self._hidden), *map(self.depth, self.outputs)), 0, -1):
            needed[self._constant] = False
            own = needed.copy()
            own[self._trained] = False
            held.append(np.flatnonzero(own))
            for index in np.flatnonzero(own & (self._layer == layer)).tolist():
                needed[index] = False
                needed |= self._gates[index] != 0
        return held[::-1]

    def _steps(self) -> Iterator[tuple[int, Ints, Floats, Floats, Floats]]:
        """Yield each layer, its values v, their z as forms, and h = gain·v + offset."""
        for layer, held in enumerate(self.layers(), 1):
            activation, forms = self._activation(layer), np.zeros((len(held), len(self._layer)))
            gain, offset, passage = np.ones(len(held)), np.zeros(len(held)), _passage(activation)
            for at, index in enumerate(held.tolist()):
                if self._layer[index] == layer:
                    gain[at] = SHARP[activation.name]
                    forms[at] = gain[at] * self._gates[index]
                    continue
                low, high = self._lower[index], self._upper[index]
                low -= 0.01 * (high - low) * (low != 0 or activation != RELU)
                scale = 1.0 if np.isinf(passage.length) else passage.length / (high - low or 1)
                forms[at] = scale * self.value(index) + (passage.start - scale * low) * self.one
                middle = np.array(passage.start + scale * (high - low) / 2)
                gain[at] = scale * activation.derivative(middle)
                offset[at] = activation(middle) - gain[at] * (low + high) / 2
            yield layer, held, forms, gain, offset

    def network(self, trained: Network) -> Network:
        """Return one plain network. The last layer of `trained` must have no activation."""
        size, matrices = len(self._layer), list[Floats]()
        reading = np.eye(size, trained.input_size + 1)  # each value, from a layer's h and a 1
        reading[trained.input_size] = 0
        for step in [*self._steps(), None]:
            reading[self._constant, -1] = 1
            own = np.zeros((0, reading.shape[1]))
            if len(matrices) < trained.layer_count:
                weight, bias = trained.weights64[len(matrices)], trained.biases64[len(matrices)]
                own = np.zeros((len(bias), reading.shape[1]))
                own[:, : weight.shape[1]], own[:, -1] = weight, bias
            if len(matrices) == len(self._hidden):
                reading[self._trained], own = own, own[:0]
            if step is None:
                break
            _, held, forms, gain, offset = step
            matrices.append(np.vstack([own, forms @ reading]))
            reading = np.zeros((size, len(matrices[-1]) + 1))
            reading[held, len(own) + np.arange(len(held))] = 1 / gain
            reading[held, -1] = -offset / gain
        activations = [*map(self._activation, range(1, len(matrices) + 1)), NONE]
        matrices.append(np.array(self.outputs) @ reading)
        return Network(
            [matrix[:, :-1] for matrix in matrices],
            [matrix[:, -1] for matrix in matrices],
            activations,
            relu_assumed=trained.relu_assumed,
        )

    def rounding(self, errors: Sequence[Floats]) -> Floats:
        """Estimate how far each output can stray, from the error of each node of `network`."""
        stray = np.zeros(len(self._layer))
        for layer, held, forms, gain, _ in self._steps():
            activation, own = self._activation(layer), errors[layer - 1]
            reach = (self._upper - self._lower)[held] * _passage(activation).error
            blunt = 2 / SHARP[activation.name] if activation.name in ("elu", "silu") else 0.0
            is_gate = self._layer[held] == layer
            before = np.where(is_gate, np.abs(forms) @ stray / gain, stray[held] + reach)
            stray[held] = before + own[len(own) - len(held) :] / gain
            stray[list(self._absorbed)] = 0
            stray[held] += blunt * is_gate
        return np.asarray(np.abs(self.outputs) @ stray + errors[len(self.layers())])
