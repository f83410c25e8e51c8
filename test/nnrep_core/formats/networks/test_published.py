"""Policies as their authors saved them, against runs that share no code with the readers."""

import io
import zipfile

import numpy as np
import onnxruntime
import pytest
import torch

from nnrep_core.formats.networks import read_network
from support.shared import SHARED

POLICIES = SHARED / "policies"
pytestmark = [
    pytest.mark.skipif(not POLICIES.is_dir(), reason="no published policies; set NNREP_SHARED"),
    pytest.mark.filterwarnings("ignore:.*torch.jit"),
]


def _onnxruntime(path, x):
    session = onnxruntime.InferenceSession(path)
    name = session.get_inputs()[0].name
    return np.vstack([session.run(None, {name: row[None]})[0] for row in x.numpy()])


def _torchscript(path, x):
    return torch.jit.load(path)(x).detach()


def _actor(layers, hidden, output):
    def run(path, x):
        saved = io.BytesIO(zipfile.ZipFile(path).read("policy.pth"))
        tensors = torch.load(saved, weights_only=True, map_location="cpu")
        for name, activation in zip(layers, [hidden, hidden, output], strict=True):
            x = activation(x @ tensors[f"{name}.weight"].T + tensors[f"{name}.bias"])
        return x

    return run


_PPO = ["mlp_extractor.policy_net.0", "mlp_extractor.policy_net.2", "action_net"]
_SAC = ["actor.latent_pi.0", "actor.latent_pi.2", "actor.mu.0"]
_EXO = [f"policy_network.exo_policy_net.{number}" for number in (0, 2, 4)]


@pytest.mark.parametrize(
    ("name", "choice", "run"),
    [
        ("go1/go1_policy.onnx", {}, _onnxruntime),
        ("berkeley_lite/policy_biped_50hz.onnx", {}, _onnxruntime),
        ("booster_t1/T1.pt", {}, _torchscript),
        ("upkie/params.zip", {}, _actor(_PPO, torch.tanh, lambda z: z.clamp(-1, 1))),
        (
            "sb3_pendulum/Pendulum-v1.zip",  # with gSDE, whose mean is clipped
            {},
            _actor(_SAC, torch.relu, lambda z: 2 * z.clamp(-2, 2).tanh()),
        ),
        (
            "myoassist/model_19939328.zip",
            {"part": "exo_policy_net", "activation": "tanh,tanh"},
            _actor(_EXO, torch.tanh, torch.tanh),
        ),
    ],
)
def test_a_published_policy_agrees_to_float32_precision(name, choice, run):
    network = read_network(POLICIES / name, **choice)
    x = torch.randn(50, network.input_size, generator=torch.Generator().manual_seed(0))
    np.testing.assert_allclose(network(x.numpy()), run(POLICIES / name, x), atol=2e-5, rtol=1e-5)


def test_the_published_saved_model_is_read_with_its_checksums():
    network = read_network(POLICIES / "nnreplayer_keras")
    assert network.widths == (50, 32, 32, 32, 1) and network.is_relu and not network.relu_assumed
