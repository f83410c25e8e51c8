"""Policies as trainers write them in torch, with eight inputs."""

import numpy as np
import torch
from torch import nn


def stack(*widths, activation=nn.ELU):
    torch.manual_seed(sum(widths))
    pairs = zip(widths, widths[1:], strict=False)
    layers = [part for pair in pairs for part in (nn.Linear(*pair), activation())]
    return nn.Sequential(*layers[:-1])


class Mixed(nn.Module):
    """Every activation, and every way to move values that keeps a chain."""

    def __init__(self):
        super().__init__()
        torch.manual_seed(0)
        self.register_buffer("mean", torch.randn(8))
        self.register_buffer("variance", torch.rand(8) + 0.5)
        self.dense = nn.Conv1d(2, 6, 3)
        kinds = nn.ReLU(True), nn.LeakyReLU(0.1), nn.ELU(), nn.SiLU(), nn.Sigmoid(), nn.Hardtanh()
        self.body = nn.Sequential(*(part for kind in kinds for part in (nn.Linear(6, 6), kind)))
        for layer in self.body[::2]:
            nn.init.orthogonal_(layer.weight, 2)  # so that the input still matters at the end

    def forward(self, x):
        x = torch.clamp((x - self.mean) / torch.sqrt(self.variance + 1e-8), -2.0, 2.0)
        x = torch.cat([x[:, 5:], x[:, :3]], dim=1)
        x = self.dense(x.view(x.size(0), 2, 3))
        mean, _ = torch.split(self.body(x.view(-1, 6)), 3, dim=1)
        return 2 * torch.tanh(mean)


class ActorCritic(nn.Module):
    def __init__(self):
        super().__init__()
        self.actor, self.critic = stack(8, 6, 5, 2), stack(8, 4, 1)
        self.std = nn.Parameter(torch.ones(2))

    def forward(self, x):
        return self.actor(x), self.critic(x)


def assert_same(network, model):
    x = 2 * torch.randn(40, network.input_size, generator=torch.Generator().manual_seed(1))
    expected = model(x.clone()).detach()
    assert expected.std(0).max() > 1e-2
    np.testing.assert_allclose(network(x.numpy()), expected, atol=1e-5)
