"""A network and a spec as one chain of affine layers, each with a bound on its rounding error.

The variables are, in order: the inputs, every pre-activation, the outputs, and one excess
on_x·x + on_y·y − limit for each row of the spec. docs/proofs.md argues the error bounds.
"""

from dataclasses import dataclass

import numpy as np

from nnrep_core.activations import NONE, Activation
from nnrep_core.arrays import Bools, Floats
from nnrep_core.network import Network
from nnrep_core.proof.curves import value_range
from nnrep_core.spec import Spec

# No proof is accepted where a sum might come near overflow in float32.
MAX_MAGNITUDE = 2.0**100
# The binary digits, and a size whose rounding error exceeds anything lost to underflow.
_FORMATS = {"float64": (53, 2.0**-300), "float32": (24, 2.0**-100)}
# Assumed of exp and tanh: an activation is off by at most so many unit roundoffs of its scale.
ACTIVATION_ROUNDOFFS = 16

# A batch of cases is limited by its bounds' size, and by the work of tightening them.
_BATCH_BOUNDS, _BATCH_PRODUCTS = 150_000, 4e9


@dataclass(frozen=True, eq=False)
class Layer:
    """As computed, z = weight·h + bias + e, where |e| <= rounding · magnitude(|h|)."""

    activation: Activation  # follows z
    span: slice  # of its variables
    weight: Floats
    bias: Floats
    size: Floats  # |weight| + floor
    bias_size: Floats
    floor: float
    rounding: float  # covers the evaluation, and the checker's own arithmetic on this layer
    digits: int
    activation_error: float

    @property
    def is_relu(self) -> bool:
        return self.activation.name == "relu"

    def activate(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Bound the activation's values as computed, given bounds on z."""
        if self.is_relu:
            return np.maximum(lower, 0.0), np.maximum(upper, 0.0)
        least, most = value_range(self.activation, lower, upper, self.activation_error)
        if self.digits == 53:  # in float32, onnxruntime's tanh and sigmoid do pass 1
            floor, ceiling = self.activation(np.array([-np.inf, np.inf]))
            least, most = np.fmax(least, floor), np.fmin(most, ceiling)
        return least, most

    def bent(self, lower: Floats, upper: Floats) -> Bools:
        """Tell where the activation may not be straight between the bounds."""
        found: Bools = (lower < upper) & (not self.activation.piecewise_linear)
        for kink in self.activation.kinks:
            found |= (lower < kink) & (kink < upper)
        return found

    def magnitude(self, incoming: Floats) -> Floats:
        """Bound the sum of absolute terms (n, outputs), given bounds on |h| (n, inputs)."""
        return (incoming + self.floor) @ self.size.T + self.bias_size


class Graph:
    """`layers` are the hidden layers, the output layer, and the rows, which read (x, y).

    A last layer that has an activation counts as hidden, and the output layer then copies it. The
    copy's allowance covers an underflow in that activation, as any later layer's would.
    """

    def __init__(self, network: Network, spec: Spec, arithmetic: str) -> None:
        self.network = network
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

        weights, biases = [*network.weights64], [*network.biases64]
        activations = [*network.activations]
        if activations[-1] != NONE:
            weights.append(np.eye(network.output_size))
            biases.append(np.zeros(network.output_size))
            activations.append(NONE)
        self.hidden_layers = len(weights) - 1
        formats = [*[arithmetic] * len(weights), "float64"]
        weights, biases = [*weights, on_both], [*biases, -self.limit]
        activations.append(NONE)

        ends = np.cumsum([network.input_size, *map(len, biases)]).tolist()
        self.variable_count: int = ends[-1]
        self.inputs, self.hidden = slice(0, ends[0]), slice(ends[0], ends[-3])
        self.outputs, self.rows = slice(ends[-3], ends[-2]), slice(ends[-2], ends[-1])
        self.hidden_count: int = ends[-3] - ends[0]
        self.layer_of = np.searchsorted(ends, np.arange(ends[-1]), side="right") - 1  # inputs: -1
        self.own_rounding = 8 * (self.variable_count + 8) * 2.0**-53

        spans = map(slice, ends, ends[1:])
        self.layers = tuple(map(self._layer, activations, spans, weights, biases, formats))

        self.weight_count: int = sum(weight.size for weight in weights)
        products = self.weight_count * (self.hidden_count + 1)
        self.batch_size = int(max(4, min(_BATCH_BOUNDS / ends[-1], _BATCH_PRODUCTS / products)))

        # Rows that compare one input with a number are decided without rounding.
        plain = (np.count_nonzero(on_both, axis=1) == 1) & (np.abs(on_both).max(axis=1) == 1)
        self.plain_rows = np.flatnonzero(plain & on_both[:, self.inputs].any(axis=1))

    def _layer(
        self, activation: Activation, span: slice, weight: Floats, bias: Floats, arithmetic: str
    ) -> Layer:
        digits, floor = _FORMATS[arithmetic]
        unit = 2.0**-digits
        # A term is rounded when cast, when multiplied, and in up to `inputs` additions.
        roundings = (weight.shape[1] + 2) * unit
        gamma = roundings / (1 - roundings) if roundings < 0.25 else np.inf
        sizes = np.abs(weight) + floor, np.abs(bias) + floor
        rounding, error = gamma + self.own_rounding, ACTIVATION_ROUNDOFFS * unit + self.own_rounding
        return Layer(activation, span, weight, bias, *sizes, floor, rounding, digits, error)

    def options_met(self, holds: Bools) -> Bools:
        """Map the rows known to hold (n, rows) to the options known to hold (n, options)."""
        return np.logical_and.reduceat(holds, self.option_starts, axis=1)

    def clauses_met(self, holds: Bools) -> Bools:
        """Map the rows known to hold (n, rows) to the clauses known to hold (n, clauses)."""
        return np.logical_or.reduceat(self.options_met(holds), self.clause_starts, axis=1)
