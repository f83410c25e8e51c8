"""The paper's baselines, in torch: relabel the violations, then train until the samples pass."""

import time

import torch

from nnrep_core.arrays import Floats
from nnrep_core.network import Network
from nnrep_core.spec import Spec
from nnrep_repair.descent.spec_rows import SpecRows
from nnrep_repair.samples.search import STYLE

_BATCH = 128
_TOP_LAYER_SHARE = 0.2  # of the time
_LEARNING_SHARE = 0.8


def fine_tune(network: Network, spec: Spec, x: Floats, seconds: float) -> Network:
    """Train the top layer first and then all layers, at a rate of 1e-4."""
    model = _model(network)
    for linear, weight, bias in zip(list(model)[::2], network.weights, network.biases, strict=True):
        linear.weight.data, linear.bias.data = torch.tensor(weight), torch.tensor(bias)
    labels = _relabelled(network, spec, x)
    _train(model, model[-1], 1e-4, spec, x, labels, seconds * _TOP_LAYER_SHARE)
    _train(model, model, 1e-4, spec, x, labels, seconds * (1 - _TOP_LAYER_SHARE))
    return _network(model)


def retrain(network: Network, spec: Spec, x: Floats, seconds: float) -> Network:
    """Train the same architecture from scratch, for most of the time at least.

    A network that has learnt next to nothing may well pass every sample.
    """
    model = _model(network)
    _train(model, model, 1e-3, spec, x, _relabelled(network, spec, x), seconds, _LEARNING_SHARE)
    return _network(model)


def _relabelled(network: Network, spec: Spec, x: Floats) -> Floats:
    rows, y = SpecRows(spec), network(x).T
    return rows.project(y, rows.aims(x, y, STYLE.room * float(y.std()))).T


def _model(network: Network) -> torch.nn.Sequential:
    torch.manual_seed(0)
    torch.set_num_threads(1)
    sizes = zip(network.widths, network.widths[1:], strict=False)
    layers = [part for size in sizes for part in (torch.nn.Linear(*size), torch.nn.ReLU())]
    return torch.nn.Sequential(*layers[:-1])


def _network(model: torch.nn.Sequential) -> Network:
    parameters = [parameter.detach().numpy() for parameter in model.parameters()]
    return Network(parameters[::2], parameters[1::2])


def _train(
    model: torch.nn.Sequential,
    trained: torch.nn.Module,
    rate: float,
    spec: Spec,
    x: Floats,
    labels: Floats,
    seconds: float,
    least_share: float = 0.0,
) -> None:
    inputs, targets = (torch.tensor(values, dtype=torch.float32) for values in (x, labels))
    optimiser = torch.optim.Adam(trained.parameters(), lr=rate)
    started_s = time.process_time()
    while (share := (time.process_time() - started_s) / seconds) < 1:
        if share >= least_share and spec.holds(x, _network(model)(x)).all():
            break
        for batch in torch.split(torch.randperm(len(x)), _BATCH):
            model.zero_grad()
            torch.autograd.backward(
                torch.nn.functional.mse_loss(model(inputs[batch]), targets[batch])
            )
            optimiser.step()
