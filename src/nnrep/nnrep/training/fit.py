"""Fit a network to demonstrations by gradient descent. Importing this module imports torch."""

import itertools
from collections.abc import Sequence

import torch
from torch import nn

from nnrep.inputs.sequential import from_sequential
from nnrep_core.arrays import Floats
from nnrep_core.network import Network
from nnrep_core.progress import Progress, Report

ROLLOUT_TICKS = 16
_BATCH = 128
_LEARNING_RATE = 5e-3
_WEIGHT_DECAY = 0.05  # small weights keep the bounds tight that later proofs rest on
_ROLLOUT_SHARE = 0.2  # of the steps, at the end
# Errors put into the command history, in standard deviations of the command.
_HISTORY_OFFSET = 0.2
_HISTORY_JITTER = 0.03


def fit(
    x: Floats,
    commands: Floats,
    *,
    history: Sequence[int],
    hidden: Sequence[int],
    steps: int,
    seed: int,
    report: Report,
) -> Network:
    """Learn commands (n,) from consecutive windows x (n, inputs).

    `history` lists the inputs that hold past commands, oldest first. Trained on the true history
    alone, a network copies it, and drifts once the history is its own. So the history is
    disturbed, and the last steps differentiate through rollouts on the network's own commands.
    """
    mean, std = float(commands.mean()), float(commands.std())
    columns = torch.tensor(history, dtype=torch.int64)
    inputs = torch.tensor(x, dtype=torch.float32)
    inputs[:, columns] = (inputs[:, columns] - mean) / std
    targets = torch.tensor((commands - mean) / std, dtype=torch.float32)
    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # faster at this size, and sums keep their order
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        model = _model([x.shape[1], *hidden, 1])
        optimiser = torch.optim.AdamW(model.parameters(), weight_decay=_WEIGHT_DECAY)
        schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, _LEARNING_RATE, steps + 1)
        for step in range(steps):
            rolling = len(history) and step >= steps * (1 - _ROLLOUT_SHARE)
            loss = _loss(model, inputs, targets, columns, ROLLOUT_TICKS if rolling else 1)
            optimiser.zero_grad()
            torch.autograd.backward(loss)
            optimiser.step()
            schedule.step()
            report(Progress("train", done=step + 1, total=steps))
    torch.set_num_threads(threads)
    return _in_command_units(from_sequential(model), history, mean, std)


def _model(widths: Sequence[int]) -> nn.Sequential:
    layers = [(nn.Linear(*sizes), nn.ReLU()) for sizes in itertools.pairwise(widths)]
    return nn.Sequential(*list(itertools.chain(*layers))[:-1])


def _loss(
    model: nn.Module, x: torch.Tensor, targets: torch.Tensor, columns: torch.Tensor, ticks: int
) -> torch.Tensor:
    starts = torch.randint(len(x) - ticks + 1, (_BATCH,))
    history = x[starts][:, columns]
    history += _HISTORY_OFFSET * torch.randn(_BATCH, 1) + _HISTORY_JITTER * torch.randn_like(
        history
    )
    errors = []
    for tick in range(ticks):
        command = model(x[starts + tick].index_copy(1, columns, history))
        errors.append(command[:, 0] - targets[starts + tick])
        history = torch.cat([history, command], dim=1)[:, 1:]
    return torch.stack(errors).square().mean()


def _in_command_units(network: Network, history: Sequence[int], mean: float, std: float) -> Network:
    """Fold the command's normalisation into the first and last layers."""
    weight = network.weights64[0].copy()
    weight[:, history] /= std
    network = network.with_layer(1, weight, network.biases64[0] - mean * weight[:, history].sum(1))
    last = network.weights64[-1] * std, network.biases64[-1] * std + mean
    return network.with_layer(network.layer_count, *last)
