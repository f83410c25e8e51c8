"""TorchScript's operators, in terms of the ONNX ones that nnrep follows."""

import copy
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from nnrep_core.errors import InputError
from nnrep_core.formats.networks.flow import Flow
from nnrep_core.formats.networks.operators import apply, unsupported

VIEWS = {
    *("view", "reshape", "flatten", "squeeze", "unsqueeze", "t", "transpose", "permute"),
    *("slice", "select", "split", "split_with_sizes", "chunk"),
}
_FLOAT_TYPES = (6, 7)  # torch's numbers for float32 and float64
_ON_NUMBERS: dict[str, Callable[..., Any]] = {
    **{name: getattr(operator, name) for name in ("eq", "ne", "lt", "le", "gt", "ge", "floordiv")},
    "is": operator.is_,
    "isnot": operator.is_not,
    "not": operator.not_,
    "len": len,
    "int": int,
    "float": float,
    "bool": bool,
    "NumToTensor": np.asarray,
}


def call_operator(name: str, given: list[Any], named: dict[str, Any]) -> Any:
    if name in _ON_NUMBERS and (name.startswith("is") or not isinstance(given[0], Flow)):
        return _ON_NUMBERS[name](*given)
    if name not in _ON_TENSORS:
        raise unsupported(name)
    return _ON_TENSORS[name](*given, **named)


def _onnx(name: str, *inputs: Any, **attributes: Any) -> Any:
    tensors = [v if v is None or isinstance(v, Flow) else np.asarray(v) for v in inputs]
    return apply(name, tensors, attributes)


def _plain(name: str) -> Callable[..., Any]:
    return lambda *inputs: _onnx(name, *inputs)


def _linear(x: Any, weight: Any, bias: Any = None) -> Any:
    product = _onnx("MatMul", x, weight.T)
    return product if bias is None else _onnx("Add", product, bias)


def _elu(x: Any, alpha: float = 1.0, scale: float = 1.0, input_scale: float = 1.0) -> Any:
    y = _onnx("Elu", x if input_scale == 1 else _onnx("Mul", x, input_scale), alpha=alpha)
    return y if scale == 1 else _onnx("Mul", y, scale)


def _batch_norm(x: Any, weight: Any, bias: Any, mean: Any, variance: Any, *options: Any) -> Any:
    if options[0] or mean is None:
        raise InputError("it was saved in training mode; call eval() first")
    scale, offset = 1.0 if weight is None else weight, 0.0 if bias is None else bias
    return _onnx("BatchNormalization", x, scale, offset, mean, variance, epsilon=options[2])


def _convolution(x: Any, weight: Any, bias: Any = None, *options: Any) -> Any:
    defaults: tuple[Any, ...] = (), (), (), False
    _, padding, dilation, transposed = [*options, *defaults[len(options) :]][:4]
    if transposed is True or any(step != 1 for step in dilation):
        raise unsupported("Conv")
    return _onnx("Conv", x, weight, bias, pads=padding)


def _flatten(x: Any, start_dim: int = 0, end_dim: int = -1) -> Any:
    after = x.shape[end_dim % len(x.shape) + 1 :]
    return _onnx("Reshape", x, [*x.shape[:start_dim], -1, *after])


def _squeeze(x: Any, dim: int | None = None) -> Any:
    return x if dim is not None and x.shape[dim] != 1 else _onnx("Squeeze", x, dim)


def _transpose(x: Any, first: int, second: int) -> Any:
    order = list(range(len(x.shape)))
    order[first], order[second] = order[second], order[first]
    return _onnx("Transpose", x, perm=order)


def _slice(x: Any, dim: Any = 0, start: Any = None, end: Any = None, step: int = 1) -> Any:
    if isinstance(x, list):
        return x[dim:start:end]
    return _onnx("Slice", x, start or 0, x.shape[dim] if end is None else end, dim, step)


def _split(x: Any, sizes: Any, dim: int = 0) -> Any:
    pieces = sizes if isinstance(sizes, list) else [sizes] * -(-x.shape[dim] // sizes)
    return _onnx("Split", x, pieces, axis=dim)


def _to(x: Any, *options: Any, **named: Any) -> Any:
    dtype = named.get("dtype", next((o for o in options if type(o) is int), _FLOAT_TYPES[0]))
    return _onnx("Cast", x, to="f8" if dtype in _FLOAT_TYPES else "f2")


def _raise(message: object = "", *rest: object) -> None:
    raise InputError(f"the model rejects its input ({str(message)[:200]})")


_ON_TENSORS: dict[str, Callable[..., Any]] = {
    **{n.lower(): _plain(n) for n in ("Relu", "Tanh", "Sigmoid", "Silu", "Mul", "Neg", "MatMul")},
    **{n.lower(): _plain(n) for n in ("Sqrt", "Reciprocal", "Exp", "Pow", "Unsqueeze", "Reshape")},
    "view": _plain("Reshape"),
    "t": _plain("Transpose"),
    "mm": _plain("MatMul"),
    "maximum": _plain("Max"),
    "clamp_min": _plain("Max"),
    "minimum": _plain("Min"),
    "clamp_max": _plain("Min"),
    **dict.fromkeys(["dropout", "detach", "contiguous"], lambda x, *rest, **named: x),
    "clone": lambda x, **named: copy.copy(x),
    **dict.fromkeys(["clamp", "clip"], lambda x, min=None, max=None: _onnx("Clip", x, min, max)),
    **dict.fromkeys(["conv1d", "conv2d", "convolution"], _convolution),
    **dict.fromkeys(["split", "split_with_sizes"], _split),
    "linear": _linear,
    "elu": _elu,
    "batch_norm": _batch_norm,
    "flatten": _flatten,
    "squeeze": _squeeze,
    "transpose": _transpose,
    "slice": _slice,
    "to": _to,
    "RaiseException": _raise,
    "format": lambda text, *values: text,
    "add": lambda a, b, alpha=1: _onnx("Add", a, b if alpha == 1 else _onnx("Mul", b, alpha)),
    "sub": lambda a, b, alpha=1: _onnx("Sub", a, b if alpha == 1 else _onnx("Mul", b, alpha)),
    "div": lambda a, b: _onnx("Div", a, b if isinstance(b, Flow) else np.float64(b)),
    "addmm": lambda bias, a, b, **factors: _onnx("Gemm", a, b, bias, **factors),
    "leaky_relu": lambda x, slope=0.01: _onnx("LeakyRelu", x, alpha=slope),
    "hardtanh": lambda x, low=-1.0, high=1.0: _onnx("Clip", x, low, high),
    "relu6": lambda x: _onnx("Clip", x, 0.0, 6.0),
    "permute": lambda x, order: _onnx("Transpose", x, perm=order),
    "select": lambda x, dim, index: _onnx("Gather", x, index, axis=dim),
    "index_select": lambda x, dim, index: _onnx("Gather", x, index, axis=dim),
    "chunk": lambda x, chunks, dim=0: _split(x, -(-x.shape[dim] // chunks), dim),
    "cat": lambda parts, dim=0: _onnx("Concat", *parts, axis=dim),
    "size": lambda x, dim=None: list(x.shape) if dim is None else x.shape[dim],
    "dim": lambda x: len(x.shape),
}
