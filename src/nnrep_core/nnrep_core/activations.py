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
    """`value` and `slope` take z and then the parameters."""

    usage: str
    value: Callable[..., Any]
    slope: Callable[..., Any]
    piecewise_linear: bool = False


_DEFINITIONS = {
    "none": _Definition("none", lambda z: z, np.ones_like, True),
    "relu": _Definition("relu", lambda z: np.maximum(z, 0), lambda z: z > 0, True),
    "leaky_relu": _Definition(
        "leaky_relu:SLOPE",
        lambda z, slope: np.where(z > 0, z, slope * z),
        lambda z, slope: np.where(z > 0, 1, slope),
        True,
    ),
    "clip": _Definition(
        "clip:LOW:HIGH", np.clip, lambda z, low, high: (low < z) & (z < high), True
    ),
    "elu": _Definition(
        "elu:ALPHA",
        lambda z, alpha: np.maximum(z, 0) + alpha * np.expm1(np.minimum(z, 0)),
        lambda z, alpha: np.where(z > 0, 1, alpha * np.exp(np.minimum(z, 0))),
    ),
    "tanh": _Definition("tanh", np.tanh, lambda z: 1 - np.tanh(z) ** 2),
    "sigmoid": _Definition("sigmoid", _sigmoid, lambda z: (s := _sigmoid(z)) * (1 - s)),
    "silu": _Definition(
        "silu", lambda z: z * _sigmoid(z), lambda z: (s := _sigmoid(z)) * (1 + z * (1 - s))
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

    def __call__(self, z: Array) -> Array:
        """Apply it to each element, in z's own float type. `none` returns z itself."""
        return _DEFINITIONS[self.name].value(z, *self.parameters)  # type: ignore[no-any-return]

    def derivative(self, z: Array) -> Array:
        """Return the slope at each element, in z's float type; at a kink, that of one side."""
        slope = _DEFINITIONS[self.name].slope(z, *self.parameters)
        return np.asarray(slope, dtype=z.dtype)  # type: ignore[return-value]


RELU, NONE = Activation("relu"), Activation("none")
