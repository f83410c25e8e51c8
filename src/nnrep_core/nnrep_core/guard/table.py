"""All that a tick needs to know of its inputs, from one product with a matrix."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from nnrep_core.arrays import Floats
from nnrep_core.guard.spans import INSET, Span
from nnrep_core.spec import Option

# A table's values: a list for one tick, where plain floats beat numpy, or an array (entries, n).
Values = Any


class Arithmetic(NamedTuple):
    """The functions that differ between one tick and a batch."""

    least_at: Callable[[Values, tuple[int, ...]], Any]
    least: Callable[[Any, Any], Any]
    most: Callable[[Any, Any], Any]
    where: Callable[[Any, Any, Any], Any]


def _least_float(values: list[float], entries: tuple[int, ...]) -> float:
    least = math.inf
    for entry in entries:
        if values[entry] < least:
            least = values[entry]
    return least


def _least_rows(values: Floats, entries: tuple[int, ...]) -> Floats | float:
    return reduce(np.minimum, [values[entry] for entry in entries]) if entries else math.inf


ONE = Arithmetic(_least_float, min, max, lambda condition, yes, no: yes if condition else no)
MANY = Arithmetic(_least_rows, np.minimum, np.maximum, np.where)


class Bounds(NamedTuple):
    """One option on one output y, as entries of the table."""

    lows: tuple[int, ...]  # −y <= value
    highs: tuple[int, ...]  # y <= value
    gates: tuple[int, ...]  # 0 <= value: a condition on the inputs alone

    @property
    def binds(self) -> bool:
        return bool(self.lows or self.highs)

    def span(self, values: Values, use: Arithmetic) -> Span:
        """Return the outputs that the option allows."""
        low, high = self.ungated(values, use)
        if not self.gates:
            return low, high
        is_open = use.least_at(values, self.gates) >= 0
        return use.where(is_open, low, math.inf), use.where(is_open, high, -math.inf)

    def ungated(self, values: Values, use: Arithmetic) -> Span:
        return -use.least_at(values, self.lows), use.least_at(values, self.highs)


class Table:
    """Each entry is the number offset − weights @ x. Shorter weights apply to the end of x."""

    def __init__(self, inputs: int) -> None:
        self._inputs = inputs
        self.weights: list[Floats] = []
        self.offsets: list[float] = []

    def add(self, weights: Floats, offset: float) -> int:
        self.weights.append(np.concatenate([np.zeros(self._inputs - len(weights)), weights]))
        self.offsets.append(float(offset))
        return len(self.offsets) - 1

    def add_option(self, option: Option, output: int) -> Bounds:
        lows, highs, gates = [], [], []
        rows = zip(option.on_x, option.on_y[:, output], option.limit, option.strict, strict=True)
        for on_x, on_y, limit, strict in rows:
            if not on_y:
                gates.append(self.add(on_x, np.nextafter(limit, -np.inf) if strict else limit))
                continue
            offset = limit / abs(on_y)
            entry = self.add(on_x / abs(on_y), offset - strict * INSET * (1 + abs(offset)))
            if on_y > 0:
                highs.append(entry)
            else:
                lows.append(entry)
        return Bounds(tuple(lows), tuple(highs), tuple(gates))

    def constant_part(self, option: Bounds) -> Bounds:
        """Return the option's bounds that no input moves."""
        lows, highs = (tuple(e for e in side if not self.weights[e].any()) for side in option[:2])
        return Bounds(lows, highs, ())

    def outer_span(self, option: Bounds) -> Span:
        """Return a span that holds all that the option ever allows."""
        return self.constant_part(option).ungated(self.offsets, ONE)

    def finish(self) -> tuple[Floats, Floats]:
        """Return the weights (entries, inputs) and the offsets (entries,)."""
        return np.reshape(self.weights, (-1, self._inputs)), np.array(self.offsets)
