import numpy as np
import pytest
import torch

from nnrep_core.backprop import columns
from nnrep_core.deadline import Deadline
from nnrep_core.layout import Layout, Signal
from nnrep_core.network import Network
from nnrep_core.rollout import Wiring, roll_out
from nnrep_repair.descent.optimiser import Optimiser, paced
from nnrep_repair.descent.unrolled import Unrolled
from nnrep_repair.descent.weights import Weights
from nnrep_repair.descent.whitening import Whitening

IN_TORCH = {
    "relu": torch.relu,
    "leaky_relu:0.25": lambda z: torch.nn.functional.leaky_relu(z, 0.25),
    "elu": torch.nn.functional.elu,
    "tanh": torch.tanh,
    "sigmoid": torch.sigmoid,
    "silu": torch.nn.functional.silu,
    "clip:-0.5:1": lambda z: z.clamp(-0.5, 1),
    "none": lambda z: z,
}
LAYOUT = Layout(
    100,
    3,
    (Signal("angle"), Signal("last_b", "", 1, 2, "b"), Signal("last_a", "", 0, 4, "a")),
    (Signal("a", "", 0.5, 3), Signal("b")),
)


def random_network(activations, seed=0, widths=(9, 7, 6, 2)):
    rng = np.random.default_rng(seed)
    weights = [rng.normal(size=(b, a)) / a**0.5 for a, b in zip(widths, widths[1:], strict=False)]
    return Network(weights, [rng.normal(size=b) / 3 for b in widths[1:]], activations)


def in_torch(matrices, names, hidden):
    for matrix, name in zip(matrices, names, strict=True):
        hidden = IN_TORCH[name](hidden @ matrix[:, :-1].T + matrix[:, -1])
    return hidden


@pytest.mark.parametrize("name", IN_TORCH)
@pytest.mark.parametrize("layers", [(0, 1, 2), (1,), (0, 2)])
def test_gradient_agrees_with_torch(name, layers):
    network, rng = random_network([name] * 3), np.random.default_rng(1)
    x, on_y = rng.normal(size=(20, 9)), rng.normal(size=(2, 20)).astype(np.float32)
    weights = Weights(network, dict.fromkeys(layers, True))
    run = weights.forward(weights.features(x))
    matrices = [torch.tensor(m, dtype=torch.float64, requires_grad=True) for m in weights.matrices]
    (in_torch(matrices, [name] * 3, torch.tensor(x)) * torch.tensor(on_y.T)).sum().backward()
    wanted = np.concatenate([matrices[at].grad for at in layers], axis=None)
    np.testing.assert_allclose(run.y.T, network(x), atol=1e-5)
    np.testing.assert_allclose(weights.gradient(run, on_y), wanted, atol=1e-4)


def test_unrolled_loops_agree_with_a_rollout_and_with_torch():
    names, rng = ["elu", "relu", "tanh"], np.random.default_rng(2)
    network, rows = random_network(names), rng.normal(size=(10, 3))
    x = np.array([rows[at : at + 3].ravel() for at in range(8)])
    weights, on_commands = Weights(network), rng.normal(size=(8, 2, 1)).astype(np.float32)
    loop = Unrolled(weights, Wiring(LAYOUT), columns(x[:, None]))
    replay = roll_out(network, LAYOUT, x)
    np.testing.assert_allclose(loop.commands[..., 0], replay.commands, atol=1e-5)
    np.testing.assert_allclose(loop.windows[:, :-1, 0], replay.x, atol=1e-5)

    matrices = [torch.tensor(m, dtype=torch.float64, requires_grad=True) for m in weights.matrices]
    seen, loss = list(torch.tensor(rows[:3])), 0
    for tick in range(8):
        a, b = y = in_torch(matrices, names, torch.cat(seen[-3:]))
        loss = loss + y @ torch.tensor(on_commands[tick, :, 0], dtype=torch.float64)
        angle = torch.tensor(rows[min(tick + 3, 9), 0])
        seen.append(torch.stack([angle, (b - 1) / 2, (3 * a + 0.5) / 4]))
    loss.backward()
    wanted = np.concatenate([matrix.grad for matrix in matrices], axis=None)
    np.testing.assert_allclose(loop.gradient(on_commands), wanted, atol=1e-4)


@pytest.mark.parametrize("cap", [np.inf, 0.05])
def test_descent_fits_a_teacher_and_moves_only_free_entries_within_the_cap(cap):
    rng, network = np.random.default_rng(3), random_network(["tanh", "relu", "none"])
    x = rng.normal(size=(300, 9)) * np.geomspace(0.01, 3, 9)
    free = {0: rng.random((7, 10)) < 0.8, 2: np.array([[True], [True]])}
    teacher, weights = Weights(network, free), Weights(network, free)
    teacher.flat += rng.uniform(-0.05, 0.05, teacher.flat.shape) * teacher.mask
    features = weights.features(x)
    targets = teacher.outputs(features)
    before = np.abs(weights.outputs(features) - targets).mean()
    optimiser = Optimiser(weights, Whitening(weights, x, scale=0.1), cap=cap)
    for _, done in paced(400, Deadline()):
        run = weights.forward(features)
        optimiser.step(weights.gradient(run, run.y - targets), 0.03 * (1 - done))
    change = np.abs(weights.flat - weights.original)
    assert np.abs(weights.network()(x).T - targets).mean() < before / 20
    assert not change[~weights.mask].any() and change.max() <= cap + 1e-6
    np.testing.assert_array_equal(weights.network().weights[1], network.weights[1])
