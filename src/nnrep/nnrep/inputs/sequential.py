"""A Network from a torch.nn.Sequential. Importing this module imports torch."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import nn

from nnrep_core.activations import Activation
from nnrep_core.arrays import Floats
from nnrep_core.errors import InputError
from nnrep_core.formats.networks.folding import Chain
from nnrep_core.network import Network

# The activation, and the attributes that hold its parameters.
_ACTIVATIONS: dict[type, tuple[str, ...]] = {
    nn.ReLU: ("relu",),
    nn.LeakyReLU: ("leaky_relu", "negative_slope"),
    nn.ELU: ("elu", "alpha"),
    nn.Tanh: ("tanh",),
    nn.Sigmoid: ("sigmoid",),
    nn.SiLU: ("silu",),
    nn.Hardtanh: ("clip", "min_val", "max_val"),
    nn.ReLU6: ("clip", "min_val", "max_val"),
}


def from_sequential(model: nn.Module) -> Network:
    """Convert the model as it computes in evaluation mode."""
    layers = list(_leaves(model))
    first = next((layer for layer in layers if isinstance(layer, nn.Linear)), None)
    if first is None:
        raise InputError(f"{type(model).__name__} is not a Sequential with a Linear layer")
    chain = Chain.start(first.in_features)
    for layer in layers:
        chain = _applied(chain, layer)
    return chain.network()


def _leaves(module: nn.Module) -> Iterator[nn.Module]:
    if type(module).forward is nn.Sequential.forward and isinstance(module, nn.Sequential):
        for child in module:
            yield from _leaves(child)
    else:
        yield module


def _applied(chain: Chain, layer: nn.Module) -> Chain:
    # Exact types, since a subclass may compute something else.
    if type(layer) is nn.Linear:
        return chain.multiplied(_values(layer.weight)).shifted(_values(layer.bias))
    if type(layer) in _ACTIVATIONS:
        name, *parameters = _ACTIVATIONS[type(layer)]
        return chain.activated(Activation(name, tuple(getattr(layer, p) for p in parameters)))
    if type(layer) is nn.BatchNorm1d and layer.track_running_stats:
        return chain.standardised(
            _values(layer.running_mean),
            _values(layer.running_var) + layer.eps,
            _values(layer.weight, absent=1.0),
            _values(layer.bias),
        )
    if type(layer) in (nn.Flatten, nn.Identity, nn.Dropout):
        return chain
    raise InputError(
        f"unsupported layer {type(layer).__name__}; nnrep takes a Sequential of Linear, "
        f"{', '.join(kind.__name__ for kind in _ACTIVATIONS)}, BatchNorm1d, Flatten, Identity "
        "and Dropout"
    )


def _values(tensor: torch.Tensor | None, absent: float = 0.0) -> Floats:
    return np.asarray(absent if tensor is None else tensor.detach().cpu().double().numpy())
