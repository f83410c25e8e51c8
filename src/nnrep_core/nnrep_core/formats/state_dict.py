"""A network as named tensors, the way torch and safetensors store it."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from nnrep_core.errors import InputError
from nnrep_core.network import Network

if TYPE_CHECKING:
    from nnrep_core.formats.networks.choice import Choice

# The activations' names, as text in a tensor: releases that know only ReLU refuse such a file.
ACTIVATIONS = "nnrep_activations"
_RELU = {"activation": "relu"}


def to_state_dict(network: Network) -> dict[str, NDArray[Any]]:
    """Name the tensors as Sequential(Linear, activation, ..., Linear) does."""
    tensors: dict[str, NDArray[Any]] = {
        f"{2 * index}.{kind}": tensor.copy()
        for index, layer in enumerate(zip(network.weights, network.biases, strict=True))
        for kind, tensor in zip(("weight", "bias"), layer, strict=True)
    }
    if not network.is_relu:
        text = ",".join(map(str, network.activations))
        tensors[ACTIVATIONS] = np.array([*text.encode()], np.uint8)
    return tensors


def to_safetensors(network: Network) -> bytes:
    import safetensors.numpy

    metadata = _RELU if network.is_relu and not network.relu_assumed else None
    return bytes(safetensors.numpy.save(to_state_dict(network), metadata=metadata))


def from_safetensors(data: bytes, choice: "Choice | None" = None) -> Network:
    import safetensors.numpy

    from nnrep_core.formats.networks.checkpoints import from_checkpoint
    from nnrep_core.formats.networks.choice import Choice

    try:
        tensors = safetensors.numpy.load(data)
    except (safetensors.SafetensorError, KeyError, TypeError) as error:
        raise InputError(
            f"not a whole safetensors file of floats ({error}); save it again in float32"
        ) from None
    header = json.loads(data[8 : 8 + int.from_bytes(data[:8], "little")])
    if header.get("__metadata__") == _RELU:
        tensors[ACTIVATIONS] = np.array([*b"relu"], np.uint8)
    return from_checkpoint(tensors, choice or Choice())
