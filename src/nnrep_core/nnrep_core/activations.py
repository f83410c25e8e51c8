"""The functions that may follow a layer. Whatever runs, trains or bounds one reads it here."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from nnrep_core.errors import InputError, suggest

Array = TypeVar("Array", bound=NDArray[Any])

_LARGEST = float(np.finfo(np.float32).max)
_SYNONYMS = {"linear": "none", "identity": "none", "swish": "silu", "leakyrelu": "leaky_relu"}


def _sigmoid(z: Any) -> Any:
    with np.errstate(over="ignore"):
        return 1 / (1 + np.exp(-z))


@dataclass(frozen=True)
class _Definition:
    """The functions take z and then the parameters; `bends` takes the parameters alone."""

    usage: str
    value: Callable[..., Any]
    slope: Callable[..., Any]
    bends: Callable[..., tuple[float, ...]]
    error_scale: Callable[..., Any] = lambda z, *_: np.zeros_like(z)
    piecewise_linear: bool = False


_DEFINITIONS = {
    "none": _Definition("none", lambda z: z, np.ones_like, tuple, piecewise_linear=True),
    "relu": _Definition(
        "relu", lambda z: np.maximum(z, 0), lambda z: z > 0, lambda: (0,), piecewise_linear=True
    ),
    "leaky_relu": _Definition(
        "leaky_relu:SLOPE",
        lambda z, slope: np.where(z > 0, z, slope * z),
        lambda z, slope: np.where(z > 0, 1, slope),
        lambda _: (0,),
        lambda z, slope: slope * np.maximum(-z, 0),
        piecewise_linear=True,
    ),
    "clip": _Definition(
        "clip:LOW:HIGH",
        np.clip,
        lambda z, low, high: (low < z) & (z < high),
        lambda low, high: (low, high),
        piecewise_linear=True,
    ),
    "elu": _Definition(
        "elu:ALPHA",
        lambda z, alpha: np.maximum(z, 0) + alpha * np.expm1(np.minimum(z, 0)),
        lambda z, alpha: np.where(z > 0, 1, alpha * np.exp(np.minimum(z, 0))),
        lambda _: (0,),
        lambda z, alpha: alpha * (z < 0),  # runtimes compute exp(z) − 1
    ),
    "tanh": _Definition(
        "tanh",
        np.tanh,
        lambda z: 1 - np.tanh(z) ** 2,
        lambda: (0,),
        lambda z: np.clip(np.abs(z), 2.0**-60, 1),  # relative, until a polynomial underflows
    ),
    "sigmoid": _Definition(
        "sigmoid", _sigmoid, lambda z: (s := _sigmoid(z)) * (1 - s), lambda: (0,), np.ones_like
    ),
    "silu": _Definition(
        "silu",
        lambda z: z * _sigmoid(z),
        lambda z: (s := _sigmoid(z)) * (1 + z * (1 - s)),
        lambda: (-1.2784645427610738, -2.3993572805154675, 2.3993572805154675),
        np.abs,
    ),
}


@dataclass(frozen=True)
class Activation:
    """One of the definitions, with its parameters, which are rounded to float32 like weights.

    They are (slope,) for leaky_relu, (alpha,) for elu, and (low, high) for clip.
    """

    name: str
    parameters: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if self.name not in _DEFINITIONS:
            remedy = suggest(self.name, _DEFINITIONS)
            raise InputError(f"the activation '{self.name[:40]}' is unknown; {remedy}")
        usage, given = _DEFINITIONS[self.name].usage, self.parameters
        if self.name == "elu" and not given:
            given = (1.0,)
        # A clip that is open on one side ends where float32 does.
        numbers = np.clip(np.array(given, np.float64), -_LARGEST, _LARGEST).astype(np.float32)
        object.__setattr__(self, "parameters", tuple(float(n) + 0.0 for n in numbers))
        if len(numbers) != usage.count(":") or np.isnan(numbers).any():
            raise InputError(f"the activation '{self}' must be written {usage}")
        if self.name == "clip" and numbers[0] > numbers[1]:
            raise InputError(f"the activation '{self}' has LOW above HIGH; write {usage}")
        if self.name != "clip" and not ((numbers >= 0) & (numbers <= 100)).all():
            raise InputError(f"the activation '{self}' needs a parameter from 0 to 100")

    @classmethod
    def parse(cls, text: "str | Activation") -> "Activation":
        """Invert `str`: relu, leaky_relu:0.01, elu, elu:0.5, tanh, sigmoid, silu, clip:-1:1."""
        if isinstance(text, Activation):
            return text
        name, *numbers = str(text).strip().lower().split(":")
        name = name.replace("-", "_")
        try:
            parameters = tuple(map(float, numbers))
        except ValueError:
            raise InputError(
                f"the activation '{text[:40]}' needs numbers after ':', as in clip:-1:1"
            ) from None
        return cls(_SYNONYMS.get(name, name), parameters)

    def __str__(self) -> str:
        shown = () if (self.name, self.parameters) == ("elu", (1.0,)) else self.parameters
        return ":".join([self.name, *(str(np.float32(n)).removesuffix(".0") for n in shown)])

    @property
    def piecewise_linear(self) -> bool:
        return _DEFINITIONS[self.name].piecewise_linear

    @property
    def bends(self) -> tuple[float, ...]:
        """The z between which it is monotonic, and straight, convex or concave."""
        return _DEFINITIONS[self.name].bends(*self.parameters)

    @property
    def kinks(self) -> tuple[float, ...]:
        """The bends of a piecewise-linear activation, in rising order."""
        return self.bends if self.piecewise_linear else ()

    def corners(self, lower: Array, upper: Array) -> Array:
        """Stack the ends of intervals, and the bends moved into them: shape (2 + bends, ...)."""
        inner = (np.clip(bend, lower, upper).astype(lower.dtype) for bend in self.bends)
        return np.array([lower, upper, *inner])  # type: ignore[return-value]

    def span(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """Return the least and the greatest value on intervals, with no allowance for rounding."""
        values = self(self.corners(lower, upper))
        return values.min(axis=0), values.max(axis=0)

    def error_scale(self, z: Array) -> Array:
        """Return what an evaluation's error grows with; on an interval, it is worst at an end."""
        return _DEFINITIONS[self.name].error_scale(z, *self.parameters)  # type: ignore[no-any-return]

    def __call__(self, z: Array) -> Array:
        """Apply it to each element, in z's own float type. `none` returns z itself."""
        return _DEFINITIONS[self.name].value(z, *self.parameters)  # type: ignore[no-any-return]

    def derivative(self, z: Array) -> Array:
        """Return the slope at each element, in z's float type; at a kink, that of one side."""
        slope = _DEFINITIONS[self.name].slope(z, *self.parameters)
        return np.asarray(slope, dtype=z.dtype)  # type: ignore[return-value]


RELU, NONE = Activation("relu"), Activation("none")
