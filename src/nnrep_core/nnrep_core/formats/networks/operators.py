"""What each supported operator does to Flows and constants. They go by their ONNX names."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nnrep_core.activations import Activation
from nnrep_core.errors import InputError
from nnrep_core.formats.networks.flow import Flow, rearranged
from nnrep_core.formats.networks.folding import MAX_WIDTH
from nnrep_core.formats.networks.moves import MOVES, moved

RECURRENT = ("LSTM", "GRU", "RNN", "Scan", "Loop")
_WHAT_WORKS = (
    "nnrep takes one chain of fully connected layers, with ReLU, leaky ReLU, ELU, tanh, sigmoid, "
    "SiLU or clip"
)
# The activation, and the default of its `alpha`.
_ACTIVATIONS = {
    "Relu": ("relu", None),
    "LeakyRelu": ("leaky_relu", 0.01),
    "Elu": ("elu", 1.0),
    "Tanh": ("tanh", None),
    "Sigmoid": ("sigmoid", None),
    "Silu": ("silu", None),
}
# What exporters apply to constants and shapes.
_ON_CONSTANTS: dict[str, Callable[..., Any]] = {
    "Add": np.add,
    "Sub": np.subtract,
    "Mul": np.multiply,
    "Neg": np.negative,
    "Sqrt": np.sqrt,
    "Reciprocal": np.reciprocal,
    "Exp": np.exp,
    "Pow": np.power,
    "Max": np.maximum,
    "Min": np.minimum,
    "Equal": np.equal,
    "Where": np.where,
    "Div": lambda a, b: a // b if a.dtype.kind == b.dtype.kind == "i" else a / b,
    "Clip": lambda a, low=None, high=None: np.clip(a, low, high),
}


@contextmanager
def refusing(operator: str, name: str = "") -> Iterator[None]:
    """Name the operator that could not be followed, and say what would work."""
    try:
        yield
    except (ValueError, TypeError, LookupError, StopIteration) as error:
        place = f"{operator[:60]} '{name[:100]}'" if name else operator[:60]
        raise InputError(f"unsupported layer {place}: {error}; {_WHAT_WORKS}") from None


def unsupported(operator: str) -> InputError:
    if any(word.lower() in operator.lower() for word in RECURRENT):
        return InputError("it is recurrent, so train a network on a window of past observations")
    if "conv" in operator.lower():
        return InputError("it is convolutional, which works only if its kernel covers its input")
    return InputError("it is neither linear nor one of these activations")


def apply(operator: str, inputs: list[Any], attributes: Mapping[str, Any]) -> Any:
    """Apply an operator to Flows, arrays and Nones. Split gives a list."""
    flows = [index for index, value in enumerate(inputs) if isinstance(value, Flow)]
    if operator == "Shape":
        return np.array(inputs[0].shape[attributes.get("start") : attributes.get("end")], np.int64)
    if operator == "Concat":
        return rearranged(inputs, lambda *parts: np.concatenate(parts, attributes["axis"]))
    if operator in MOVES and flows in ([], [0]):
        return moved(operator, inputs, attributes)
    if operator in ("Identity", "Dropout", "CastLike"):
        return inputs[0]
    if not flows:
        return _constant(operator, inputs, attributes)
    if operator == "Mul" and len(flows) == 2:
        for z, gate in (inputs, inputs[::-1]):
            if gate.sigmoid_of is z:
                return z.activated(Activation("silu"))
    if len(flows) > 1:
        raise InputError("it joins two branches")
    if flows[0] > (operator in ("Gemm", "MatMul", "Add", "Sub", "Mul", "Min", "Max")):
        raise InputError("it is not affine in the network's input")
    return _on_flow(operator, inputs, flows[0], attributes)


def _constant(operator: str, inputs: list[Any], attributes: Mapping[str, Any]) -> NDArray[Any]:
    if operator == "Cast":
        return np.asarray(inputs[0].astype(attributes["to"]))
    shapes = [np.shape(value) for value in inputs]
    if operator == "MatMul":
        shapes = [(*shapes[0][:-1], 1), (*shapes[1][:-2], 1, shapes[1][-1])]
    elif operator not in _ON_CONSTANTS:
        raise unsupported(operator)
    if math.prod(np.broadcast_shapes(*shapes)) > MAX_WIDTH**2:
        raise InputError("it computes too large a constant")
    return np.asarray(_ON_CONSTANTS.get(operator, np.matmul)(*inputs))


def _on_flow(operator: str, inputs: list[Any], at: int, attributes: Mapping[str, Any]) -> Flow:
    flow: Flow = inputs[at]
    match operator:
        case _ if operator in _ACTIVATIONS:
            name, alpha = _ACTIVATIONS[operator]
            parameters = () if alpha is None else (attributes.get("alpha", alpha),)
            return flow.activated(Activation(name, parameters))
        case "Clip":
            low, high = [*inputs[1:], None, None][:2]
            return _clipped(flow, attributes.get("min", low), attributes.get("max", high))
        case "Max" if len(inputs) == 2:
            return _clipped(flow, inputs[1 - at], None)
        case "Min" if len(inputs) == 2:
            return _clipped(flow, None, inputs[1 - at])
        case "Neg":
            return Flow(flow.chain.scaled(-1), flow.shape)
        case "Add" | "Sub" | "Mul" | "Div":
            return _elementwise(operator, flow, inputs[1 - at], at)
        case "MatMul":
            return _product(*inputs)
        case "Gemm":
            return _gemm(inputs, attributes)
        case "Conv":
            return _dense_convolution(flow, inputs[1:], attributes)
        case "BatchNormalization":
            channels = (-1, *[1] * (len(flow.shape) - 2))
            scale, offset, mean, variance = (
                flow.per_sample(v.reshape(channels)) for v in inputs[1:]
            )
            variance = variance + attributes.get("epsilon", 1e-5)
            return Flow(flow.chain.standardised(mean, variance, scale, offset), flow.shape)
        case "Cast" if np.dtype(attributes["to"]) in (np.float32, np.float64):
            return flow
        case "Cast":
            raise InputError("it rounds to a type other than float32 or float64")
    raise unsupported(operator)


def _clipped(flow: Flow, low: Any, high: Any) -> Flow:
    low = -np.inf if low is None else flow.per_sample(np.asarray(low))
    high = np.inf if high is None else flow.per_sample(np.asarray(high))
    return Flow(flow.chain.clipped(low, high), flow.shape)


def _elementwise(operator: str, flow: Flow, constant: NDArray[Any], position: int) -> Flow:
    shape, values = np.broadcast_shapes(flow.shape, constant.shape), flow.per_sample(constant)
    if operator == "Mul":
        return Flow(flow.chain.scaled(values), shape)
    if operator == "Div":
        if not values.all():
            raise InputError("it divides by zero")
        return Flow(flow.chain.scaled(1 / values), shape)
    if operator == "Add":
        return Flow(flow.chain.shifted(values), shape)
    chain = flow.chain.scaled(-1).shifted(values) if position else flow.chain.shifted(-values)
    return Flow(chain, shape)


def _product(left: Any, right: Any) -> Flow:
    if isinstance(left, Flow):
        if left.shape[-1] != left.size:
            raise InputError(f"it acts on each row of shape {left.shape}, not on the whole input")
        chain = left.chain.multiplied(np.atleast_2d(right.T))
        return Flow(chain, (*left.shape[:-1], *right.shape[1:]))
    if right.shape not in ((right.size,), (right.size, 1)):
        raise InputError(f"it acts on each column of shape {right.shape}, not on the whole input")
    return Flow(right.chain.multiplied(np.atleast_2d(left)), (*left.shape[:-1], *right.shape[1:]))


def _gemm(inputs: list[Any], attributes: Mapping[str, Any]) -> Flow:
    factors = [
        moved("Transpose", [value], {}) if attributes.get(transpose) else value
        for value, transpose in zip(inputs, ("transA", "transB"), strict=False)
    ]
    flow = _product(*factors)
    flow = Flow(flow.chain.scaled(attributes.get("alpha", 1.0)), flow.shape)
    if len(inputs) < 3 or inputs[2] is None:
        return flow
    return _elementwise("Add", flow, inputs[2].astype(np.float64) * attributes.get("beta", 1.0), 0)


def _dense_convolution(flow: Flow, stored: list[Any], attributes: Mapping[str, Any]) -> Flow:
    """A kernel that covers its whole input, once, is a fully connected layer."""
    kernel, bias = stored[0], [*stored, None][1]
    same = attributes.get("auto_pad", b"").startswith(b"SAME") and max(kernel.shape[2:]) > 1
    if kernel.shape[1:] != flow.shape[1:] or any(attributes.get("pads", ())) or same:
        raise unsupported("Conv")
    chain = flow.chain.multiplied(kernel.reshape(len(kernel), -1))
    shape = (flow.shape[0], len(kernel), *[1] * (kernel.ndim - 2))
    return Flow(chain if bias is None else chain.shifted(bias), shape)
