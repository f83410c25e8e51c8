"""Operators that only move, drop or repeat elements: the same for Flows and for constants."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nnrep_core.errors import InputError
from nnrep_core.formats.networks.flow import rearranged
from nnrep_core.formats.networks.folding import MAX_WIDTH

# The names of the inputs after the first. Older opsets give them as attributes.
MOVES = {
    "Reshape": ("shape",),
    "Expand": ("shape",),
    "Flatten": (),
    "Transpose": (),
    "Squeeze": ("axes",),
    "Unsqueeze": ("axes",),
    "Gather": ("indices",),
    "Split": ("split",),
    "Slice": ("starts", "ends", "axes", "steps"),
}


def moved(operator: str, inputs: list[Any], attributes: Mapping[str, Any]) -> Any:
    named = zip(MOVES[operator], inputs[1:], strict=False)
    given = {**attributes, **{name: value for name, value in named if value is not None}}
    if operator != "Split":
        return rearranged(inputs[:1], partial(_move, operator, given))
    axis, count = given.get("axis", 0), given.get("num_outputs", 1)
    length = inputs[0].shape[axis]
    ends = np.cumsum(given.get("split", [-(-length // count)] * count))
    return [
        moved("Slice", inputs[:1], {"starts": start, "ends": end, "axes": axis})
        for start, end in zip([0, *ends], ends, strict=False)
    ]


def _move(operator: str, given: Mapping[str, Any], tensor: NDArray[Any]) -> NDArray[Any]:
    def numbers(name: str) -> tuple[int, ...]:
        return tuple(int(number) for number in np.ravel(given.get(name, ())))

    match operator:
        case "Flatten":
            return tensor.reshape(math.prod(tensor.shape[: given.get("axis", 1)]), -1)
        case "Squeeze":
            return tensor.squeeze(numbers("axes") or None)
        case "Unsqueeze":
            return np.expand_dims(tensor, numbers("axes"))
        case "Transpose":
            return tensor.transpose(numbers("perm") or None)
        case "Reshape":
            return tensor.reshape([n or tensor.shape[i] for i, n in enumerate(numbers("shape"))])
        case "Expand":
            shape = np.broadcast_shapes(tensor.shape, numbers("shape"))
            _require_few(math.prod(shape))
            return np.broadcast_to(tensor, shape)
        case "Gather":
            axis = given.get("axis", 0)
            _require_few(np.size(given["indices"]) * tensor.size // max(1, tensor.shape[axis]))
            return np.asarray(tensor.take(given["indices"], axis))
    starts, cuts = numbers("starts"), [slice(None)] * tensor.ndim
    axes, steps = numbers("axes") or range(len(starts)), numbers("steps") or [1] * len(starts)
    for axis, *cut in zip(axes, starts, numbers("ends"), steps, strict=True):
        cuts[axis] = slice(*cut)
    return tensor[tuple(cuts)]


def _require_few(count: int) -> None:
    if count > MAX_WIDTH**2:
        raise InputError(f"it makes a tensor of {count} numbers")
