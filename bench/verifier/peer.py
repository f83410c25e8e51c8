"""auto_LiRPA as a prover. It has no ELU, so it is given each of two ways to write one."""

import warnings
from collections.abc import Callable
from typing import Any

import auto_LiRPA
import torch

from nnrep_core.activations import Activation
from nnrep_core.arrays import Floats
from nnrep_core.network import Network

VERSION = auto_LiRPA.__version__


class _Model(torch.nn.Module):
    def __init__(self, network: Network, way: int) -> None:
        super().__init__()
        self._activations, self._way = network.activations, way
        self.layers = torch.nn.ModuleList(torch.nn.Linear(*w.shape[::-1]) for w in network.weights)
        for layer, weight, bias in zip(self.layers, network.weights, network.biases, strict=True):
            layer.load_state_dict({"weight": torch.tensor(weight), "bias": torch.tensor(bias)})

    def forward(self, h: torch.Tensor) -> torch.Tensor:
        for layer, activation in zip(self.layers, self._activations, strict=True):
            h = self._activated(activation, layer(h))
        return h

    def _activated(self, activation: Activation, z: torch.Tensor) -> torch.Tensor:
        match activation.name, activation.parameters:
            case "elu", (alpha,):
                below = -torch.relu(-z)
                return (z - below if self._way else torch.relu(z)) + alpha * (torch.exp(below) - 1)
            case "silu", _:
                return z * torch.sigmoid(z)
            case "clip", (low, high):
                return torch.relu(z - low) - torch.relu(z - high) + low
            case "tanh", _:
                return torch.tanh(z)
            case "none", _:
                return z
        raise ValueError(f"the peer is not given the activation {activation}")


def prover(network: Network, method: str) -> Callable[[Floats, float, float], bool]:
    """Return a test of whether no output moves by more than some room, in a ball."""
    warnings.filterwarnings("ignore", module="auto_LiRPA|torch")
    torch.set_num_threads(1)
    ways, x = (
        1 + any(a.name == "elu" for a in network.activations),
        torch.randn(1, network.input_size),
    )
    models = [_Model(network, way) for way in range(ways)]
    for model in models:
        torch.testing.assert_close(
            model(x), torch.tensor(network(x.numpy())).float(), atol=1e-3, rtol=1e-3
        )
    bounded: list[Any] = [auto_LiRPA.BoundedModule(model, x) for model in models]

    def proves(centre: Floats, room: float, radius: float) -> bool:
        ball = auto_LiRPA.PerturbationLpNorm(norm=float("inf"), eps=radius)
        x, y = torch.tensor(centre[None]).float(), torch.tensor(network(centre[None]))
        for model in bounded:
            with torch.set_grad_enabled(method != "CROWN"):
                low, high = model.compute_bounds(
                    (auto_LiRPA.BoundedTensor(x, ball),), method=method
                )
            if (y - room <= low).all() and (high <= y + room).all():
                return True
        return False

    return proves
