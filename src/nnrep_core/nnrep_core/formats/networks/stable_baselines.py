"""A Stable-Baselines3 zip as its deterministic action, clipped or scaled as `predict` does.

Beside each pickled setting the file has a readable copy, and only that is used.
"""

import json
import logging
import re
from typing import Any

import numpy as np

from nnrep_core.activations import NONE, Activation
from nnrep_core.arrays import Floats
from nnrep_core.errors import InputError
from nnrep_core.formats.networks.archive import Archive
from nnrep_core.formats.networks.checkpoints import Layer, Tensors, chosen_layers, flattened
from nnrep_core.formats.networks.choice import Choice
from nnrep_core.formats.networks.folding import Chain
from nnrep_core.formats.networks.torch_pickle import load_saved
from nnrep_core.network import Network

_ON_POLICY, _SAC, _TD3 = (
    "mlp_extractor.policy_net,action_net",
    "actor.latent_pi,actor.mu",
    "actor.mu",
)
_ACTORS = {
    "stable_baselines3.common.policies": _ON_POLICY,
    "stable_baselines3.ppo.policies": _ON_POLICY,
    "stable_baselines3.sac.policies": _SAC,
    "sb3_contrib.tqc.policies": _SAC,
    "stable_baselines3.td3.policies": _TD3,
}
_ACTIVATIONS = {
    "ReLU": "relu",
    "LeakyReLU": "leaky_relu:0.01",
    "ELU": "elu",
    "SiLU": "silu",
    "Tanh": "tanh",
    "Sigmoid": "sigmoid",
    "Hardtanh": "clip:-1:1",
    "ReLU6": "clip:0:6",
}


def from_stable_baselines(archive: Archive, choice: Choice) -> Network:
    if not archive.has("policy.pth"):
        raise InputError("it is from Stable Baselines 2, not 3; export the policy as ONNX")
    data = json.loads(archive.read("data"))
    tensors = dict(flattened(load_saved(archive.read("policy.pth"))))
    low, high = _bounds(data["action_space"])
    module = data["policy_class"].get("__module__")
    if module not in _ACTORS or choice.part is not None:
        return _bare_part(tensors, choice, module)
    actor, options = _ACTORS[module], data.get("policy_kwargs") or {}
    chain = _mean_action(_actor_layers(tensors, actor, options), _hidden(options, actor, choice))
    if actor == _ON_POLICY and data.get("_last_original_obs") is not None:
        logging.getLogger(__name__).warning(
            "the policy was trained behind VecNormalize, whose statistics are not in this file; "
            "give them as each signal's mean and std in the layout"
        )
    if actor == _ON_POLICY and str(options.get("squash_output")) != "True":
        return chain.clipped(low, high).network()
    if actor == _SAC and "actor.mu.0.weight" in tensors:  # with gSDE, its mean is clipped
        limit = float(options.get("clip_mean", 2.0))
        chain = chain.clipped(-limit, limit)
    squashed = chain.activated(Activation("tanh"))
    return squashed.scaled((high - low) / 2).shifted((high + low) / 2).network()


def _bare_part(tensors: Tensors, choice: Choice, module: object) -> Network:
    weights, biases = zip(*chosen_layers(tensors, choice), strict=True)
    if (activations := choice.activations(len(weights))) is None:
        raise InputError(
            f"the file does not record the activations of a part of {module}; name them, as in "
            "--activation tanh, or --activation tanh,tanh if the output has one too"
        )
    return Network(weights, biases, activations)


def _actor_layers(tensors: Tensors, actor: str, options: dict[str, Any]) -> list[Layer]:
    extractor = str(options.get("features_extractor_class", "FlattenExtractor"))
    learned = [name for name in tensors if "features_extractor" in name]
    if learned or not re.search("(Flatten|Combined)Extractor", extractor):
        raise InputError(
            f"unsupported layer {(learned or [extractor])[0]}: a features extractor is "
            "convolutional or the trainer's own code; use MlpPolicy, or export it as ONNX"
        )
    parts = ["mlp_extractor.shared_net", *actor.split(",")]
    present = [part for part in parts if any(name.startswith(f"{part}.") for name in tensors)]
    return chosen_layers(tensors, Choice(",".join(present)))


def _hidden(options: dict[str, Any], actor: str, choice: Choice) -> Activation:
    recorded = str(options.get("activation_fn", ""))
    if not recorded:
        return Activation("tanh" if actor == _ON_POLICY else "relu")
    known = re.fullmatch(r"<class 'torch\.nn\.modules\.activation\.(\w+)'>", recorded)
    if known and known[1] in _ACTIVATIONS:
        return Activation.parse(_ACTIVATIONS[known[1]])
    if known or choice.activation is None:
        remedy = f"use {', '.join(_ACTIVATIONS)}" if known else "name it with --activation"
        raise InputError(f"unsupported layer {recorded[:100]}; {remedy}")
    return Activation.parse(choice.activation)


def _mean_action(layers: list[Layer], hidden: Activation) -> Chain:
    chain = Chain.start(layers[0][0].shape[1])
    for (weight, bias), activation in zip(layers, [NONE, *[hidden] * len(layers)], strict=False):
        chain = chain if activation == NONE else chain.activated(activation)
        chain = chain.multiplied(weight).shifted(bias)
    return chain


def _bounds(space: dict[str, Any]) -> tuple[Floats, Floats]:
    if "box" not in space[":type:"].lower():
        raise InputError(
            f"its actions are {space[':type:'][:100]}, but nnrep needs continuous ones (a Box)"
        )
    low, high = (re.sub(r"[\[\],]", " ", str(space[key])).split() for key in ("low", "high"))
    dtype = np.float64 if space.get("dtype") == "float64" else np.float32
    return np.array(low, dtype).astype(float), np.array(high, dtype).astype(float)
