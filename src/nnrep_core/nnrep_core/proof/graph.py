"""A network and a spec as one chain of affine layers, each with a bound on its rounding error.

The variables are, in order: the inputs, every ReLU's pre-activation, the outputs, and one excess
on_x·x + on_y·y − limit for each row of the spec. docs/proofs.md argues the error bounds.
"""

from dataclasses import dataclass

import numpy as np

from nnrep_core.arrays import Bools, Floats
from nnrep_core.network import Network
from nnrep_core.spec import Spec

# No proof is accepted where a sum might come near overflow in float32.
MAX_MAGNITUDE = 2.0**100
# The unit roundoff, and a size whose rounding error exceeds anything lost to underflow.
_FORMATS = {"float64": (2.0**-53, 2.0**-300), "float32": (2.0**-24, 2.0**-100)}

# A batch of cases is limited by its bounds' size, and by the work of tightening them.
_BATCH_BOUNDS, _BATCH_PRODUCTS = 150_000, 4e9


@dataclass(frozen=True, eq=False)
class Layer:
    """As computed, z = weight·h + bias + e, where |e| <= rounding · magnitude(|h|)."""

    span: slice  # of its variables
    weight: Floats
    bias: Floats
    size: Floats  # |weight| + floor
    bias_size: Floats
    floor: float
    rounding: float  # covers the evaluation, and the checker's own arithmetic on this layer

    def magnitude(self, incoming: Floats) -> Floats:
        """Bound the sum of absolute terms (n, outputs), given bounds on |h| (n, inputs)."""
        return (incoming + self.floor) @ self.size.T + self.bias_size


class Graph:
    """`layers` are the hidden layers, the output layer, and the rows, which read (x, y)."""

    def __init__(self, network: Network, spec: Spec, arithmetic: str) -> None:
        if not network.is_relu:
            raise ValueError("only ReLU networks can be proved")
        options = [option for clause in spec.clauses for option in clause.options]
        on_both = np.vstack([np.hstack([option.on_x, option.on_y]) for option in options])
        self.limit = np.concatenate([option.limit for option in options])
        self.strict = np.concatenate([option.strict for option in options])
        row_counts = [len(option.limit) for option in options]
        option_counts = [len(clause.options) for clause in spec.clauses]
        self.option_starts = np.cumsum([0, *row_counts[:-1]])
        self.clause_starts = np.cumsum([0, *option_counts[:-1]])
        self.option_of = np.repeat(np.arange(len(options)), row_counts)  # of each row
        self.clause_of = np.repeat(np.arange(len(spec.clauses)), option_counts)  # of each option

        ends = np.cumsum([*network.widths, len(self.limit)]).tolist()
        self.hidden_layers = network.layer_count - 1
        self.variable_count: int = ends[-1]
        self.inputs, self.relus = slice(0, ends[0]), slice(ends[0], ends[-3])
        self.outputs, self.rows = slice(ends[-3], ends[-2]), slice(ends[-2], ends[-1])
        self.relu_count: int = ends[-3] - ends[0]
        self.layer_of = np.searchsorted(ends, np.arange(ends[-1]), side="right") - 1  # inputs: -1
        self.own_rounding = 8 * (self.variable_count + 8) * 2.0**-53

        weights, biases = [*network.weights64, on_both], [*network.biases64, -self.limit]
        formats = [arithmetic] * network.layer_count + ["float64"]
        spans = map(slice, ends, ends[1:])
        self.layers = tuple(map(self._layer, spans, weights, biases, formats))

        self.weight_count: int = sum(weight.size for weight in weights)
        products = self.weight_count * (self.relu_count + 1)
        self.batch_size = int(max(4, min(_BATCH_BOUNDS / ends[-1], _BATCH_PRODUCTS / products)))

        # Rows that compare one input with a number are decided without rounding.
        plain = (np.count_nonzero(on_both, axis=1) == 1) & (np.abs(on_both).max(axis=1) == 1)
        self.plain_rows = np.flatnonzero(plain & on_both[:, self.inputs].any(axis=1))

    def _layer(self, span: slice, weight: Floats, bias: Floats, arithmetic: str) -> Layer:
        unit, floor = _FORMATS[arithmetic]
        # A term is rounded when cast, when multiplied, and in up to `inputs` additions.
        roundings = (weight.shape[1] + 2) * unit
        gamma = roundings / (1 - roundings) if roundings < 0.25 else np.inf
        sizes = np.abs(weight) + floor, np.abs(bias) + floor
        return Layer(span, weight, bias, *sizes, floor, gamma + self.own_rounding)

    def options_met(self, holds: Bools) -> Bools:
        """Map the rows known to hold (n, rows) to the options known to hold (n, options)."""
        return np.logical_and.reduceat(holds, self.option_starts, axis=1)

    def clauses_met(self, holds: Bools) -> Bools:
        """Map the rows known to hold (n, rows) to the clauses known to hold (n, clauses)."""
        return np.logical_or.reduceat(self.options_met(holds), self.clause_starts, axis=1)
