"""Find a network among named tensors: a state dict, or a training checkpoint with several."""

import itertools
import logging
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nnrep_core.errors import InputError
from nnrep_core.formats.files import require_size
from nnrep_core.formats.networks.archive import MAX_NETWORK_BYTES
from nnrep_core.formats.networks.choice import Choice
from nnrep_core.formats.state_dict import ACTIVATIONS
from nnrep_core.network import Network

Tensors = Mapping[str, NDArray[Any]]
Layer = tuple[NDArray[Any], NDArray[Any]]

_MAX_NAME_GROUPS = 6  # their orders are enumerated
_MODEL_KEYS = ("state_dict", "model_state_dict", "model")
_NOT_THE_ACTOR = re.compile(r"critic|value|(^|[._])(vf|qf?\d*)[._]|std|sigma|target")
_NOISE = re.compile(r"(^|[._])(log_?)?(std|sigma)(_parameter)?$")  # only used to explore
_NORMALISER = re.compile(r"(running_|\._|[._])mean$")


def from_checkpoint(content: object, choice: Choice) -> Network:
    """Without recorded or named activations, ReLU is assumed and the network says so."""
    everything = tensors = dict(flattened(content))
    if isinstance(content, Mapping) and choice.part is None:
        model = next((content[key] for key in _MODEL_KEYS if key in content), content)
        tensors = dict(flattened(model))
    recorded = tensors.pop(ACTIVATIONS, None)
    weights, biases = zip(*chosen_layers(tensors, choice), strict=True)
    if normaliser := next(filter(_NORMALISER.search, everything), None):
        logging.getLogger(__name__).warning(
            "'%s' looks like an input normaliser, which nnrep does not apply; give its mean and "
            "standard deviation in the layout",
            normaliser,
        )
    if recorded is not None:
        choice = Choice(activation=recorded.tobytes().decode())
    named = choice.activations(len(weights))
    return Network(weights, biases, named, relu_assumed=named is None and len(weights) > 1)


def flattened(
    content: object, prefix: str = "", seen: set[int] | None = None
) -> Iterator[tuple[str, NDArray[Any]]]:
    """Yield the tensors of nested dicts and lists, under dotted names."""
    seen = set() if seen is None else seen
    if isinstance(content, np.ndarray):
        yield prefix[:-1], content
    elif isinstance(content, Mapping | list | tuple) and id(content) not in seen:
        seen.add(id(content))
        for key, value in content.items() if isinstance(content, Mapping) else enumerate(content):
            yield from flattened(value, f"{prefix}{key}.", seen)


def chosen_layers(tensors: Tensors, choice: Choice) -> list[Layer]:
    """Return the only network, or the parts that the user named, one after the other."""
    if recurrent := next((name for name in tensors if "weight_hh" in name), None):
        raise InputError(
            f"'{recurrent}' belongs to a recurrent layer (LSTM, GRU or RNN); nnrep takes fully "
            "connected networks, so train one on a window of past observations"
        )
    parts = _parts(tensors)
    if not parts:
        raise InputError(
            "it holds no linear layer's weights; save the model as TorchScript or ONNX, or "
            "with torch.save(model.state_dict(), path)"
        )
    if choice.part is not None:
        found = [_under(tensors, name.strip()) for name in choice.part.split(",")]
        if all(found):
            return [layer for part in found for layer in linear_layers(part)]
    elif len(parts) == 1:
        (name,) = parts
        return linear_layers(tensors if len(name) == 0 else _without_bookkeeping(tensors, name))
    elif not any(_NOT_THE_ACTOR.search(f"{name}.") for name in parts):
        try:
            return linear_layers(tensors)
        except InputError:
            pass
    raise choice.undecided(parts, "networks")


def linear_layers(tensors: Tensors) -> list[Layer]:
    tensors = {name: tensor for name, tensor in tensors.items() if not _NOISE.search(name)}
    require_size(4 * sum(t.size for t in tensors.values()), MAX_NETWORK_BYTES, "the network")
    for name, tensor in tensors.items():
        layer = name.removesuffix("bias") + "weight" if name.endswith("bias") else name
        if not layer.endswith("weight") or layer not in tensors or tensors[layer].ndim != 2:
            raise InputError(
                f"'{name}' of shape {tensor.shape} belongs to no linear layer, and a state dict "
                "does not say how it is used; save the model as TorchScript or ONNX"
            )
    names = _in_order({n: t.shape for n, t in tensors.items() if n.endswith("weight")})
    return [
        (tensors[n], tensors.get(n.removesuffix("weight") + "bias", np.zeros(len(tensors[n]))))
        for n in names
    ]


def _parts(tensors: Tensors) -> dict[str, str]:
    """Describe each module that holds linear layers; a layer of another name is its own part."""
    groups: dict[str, list[str]] = {}
    for name in sorted(tensors, key=_numbers):
        if name.endswith("weight") and tensors[name].ndim == 2:
            module = name.removesuffix("weight").rstrip("._")
            groups.setdefault(re.sub(r"[._]?\d+$", "", module), []).append(name)
    return {
        part: "-".join(map(str, [tensors[names[0]].shape[1], *(len(tensors[n]) for n in names)]))
        for part, names in sorted(groups.items())
    }


def _under(tensors: Tensors, part: str) -> Tensors:
    """Return the tensors of a part. Its name may leave out the modules around it."""
    pattern = re.compile(rf"(?:^|(.*?)\.){re.escape(part)}(?:[._]?\d+)?\.")
    matches = {name: match[1] for name in tensors if (match := pattern.match(name))}
    if len(places := set(matches.values())) > 1 and None not in places:
        raise InputError(f"'{part}' is in both {' and '.join(sorted(places)[:2])}; name it in full")
    return {name: tensors[name] for name, at in matches.items() if len(places) == 1 or at is None}


def _without_bookkeeping(tensors: Tensors, part: str) -> Tensors:
    """Leave out what a checkpoint keeps beside its model, such as an optimiser's state."""
    return {
        name: tensor
        for name, tensor in tensors.items()
        if name.startswith(part) or not re.search(r"optim|obs_norm|rng|step|epoch|loss", name)
    }


def _numbers(name: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", name)]


def _in_order(shapes: Mapping[str, tuple[int, ...]]) -> list[str]:
    """Order layers by the numbers in their names, and unlike names by the shapes that fit.

    The order within the file says nothing: safetensors sorts it, and torch keeps that of
    construction, which need not be that of use.
    """
    groups: dict[str, list[str]] = {}
    for name in sorted(shapes, key=_numbers):
        groups.setdefault(re.sub(r"\d+", "", name), []).append(name)
    if len(groups) <= 1:
        return list(itertools.chain(*groups.values()))
    orders = itertools.permutations(groups.values()) if len(groups) <= _MAX_NAME_GROUPS else []
    fitting = [
        chain
        for chain in (list(itertools.chain(*order)) for order in orders)
        if all(shapes[a][0] == shapes[b][1] for a, b in itertools.pairwise(chain))
    ]
    if len(fitting) != 1:
        raise InputError(
            f"cannot tell the order of the layers {', '.join(sorted(shapes))} from their names "
            "and shapes; name them in order, as in --part first,second"
        )
    return fitting[0]
