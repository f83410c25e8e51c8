"""Zips laid out as Stable-Baselines3 saves them, against what its `predict` computes."""

import base64
import io
import json
import os
import pickle
import zipfile

import pytest
import torch
from torch import nn

from nnrep_core.errors import InputError
from nnrep_core.formats.networks import read_network
from support.torch_models import assert_same, stack

LOW, HIGH = torch.tensor([-0.2, 0.0]), torch.tensor([0.1, 3.0])


@pytest.fixture
def read(tmp_path):
    class MakesAFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    def read(module, parts, *, activation=None, space="Box", **choice):
        pickled = {":serialized:": base64.b64encode(pickle.dumps(MakesAFolder())).decode()}
        data = {
            "policy_class": {**pickled, "__module__": f"stable_baselines3.{module}.policies"},
            "policy_kwargs": {**pickled, "activation_fn": str(activation)} if activation else {},
            "action_space": {
                **pickled,
                ":type:": f"<class 'gymnasium.spaces.{space.lower()}.{space}'>",
                "low": str(LOW.numpy()),
                "high": str(HIGH.numpy()),
            },
        }
        tensors = {f"{n}.{k}": v for n, part in parts.items() for k, v in part.state_dict().items()}
        torch.save({"log_std": torch.zeros(2), **tensors}, weights := io.BytesIO())
        with zipfile.ZipFile(tmp_path / "model.zip", "w") as archive:
            archive.writestr("data", json.dumps(data))
            archive.writestr("policy.pth", weights.getvalue())
        return read_network(tmp_path / "model.zip", **choice)

    yield read
    assert not (tmp_path / "ran").exists()


def _scaled(actor):
    return lambda x: LOW + (torch.tanh(actor(x)) + 1) / 2 * (HIGH - LOW)


def _on_policy(actor):
    critic = stack(8, 6, 1)
    return {
        "mlp_extractor.policy_net": actor[:-1],
        "action_net": actor[-1],
        "mlp_extractor.value_net": critic[:-1],
        "value_net": critic[-1],
    }


@pytest.mark.parametrize("recorded", [None, nn.ELU, nn.LeakyReLU])
def test_ppo_and_a2c_clip_their_mean_action(read, recorded):
    actor = stack(8, 6, 6, 2, activation=recorded or nn.Tanh)
    network = read("common", _on_policy(actor), activation=recorded)
    assert_same(network, lambda x: actor(x).clamp(LOW, HIGH))


def test_sac_squashes_and_scales_its_mean_action(read):
    actor = stack(8, 6, 6, 2, activation=nn.ReLU)
    parts = {"actor.latent_pi": actor[:-1], "actor.mu": actor[-1], "actor.log_std": nn.Linear(6, 2)}
    assert_same(read("sac", {**parts, "critic.qf0": stack(10, 4, 1)}), _scaled(actor))


def test_td3_takes_the_actor_and_not_its_target(read):
    actor = stack(8, 6, 6, 2, activation=nn.ReLU)
    parts = {"actor.mu": actor, "actor_target.mu": stack(8, 5, 2)}
    assert_same(read("td3", parts), _scaled(actor))


def test_a_trainers_own_policy_needs_the_part_and_its_activations(read):
    parts = {"extractor.left": stack(8, 4, 2), "extractor.right": stack(8, 5, 2)}
    with pytest.raises(InputError, match=r"extractor.left \(8-4-2\), extractor.right .* --part"):
        read("own", {**parts, "value_net": nn.Linear(8, 1)})
    with pytest.raises(InputError, match="does not record the activations"):
        read("own", parts, part="left")


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"space": "Discrete"}, "continuous ones"), ({"activation": nn.GELU}, "unsupported .*GELU")],
)
def test_what_has_no_such_action_is_refused(read, changes, message):
    with pytest.raises(InputError, match=message):
        read("common", _on_policy(stack(8, 4, 2)), **changes)
