"""Follow a Keras model's configuration, from its input to one output. Keras 2 and 3 both work."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nnrep_core.activations import NONE, Activation
from nnrep_core.errors import InputError
from nnrep_core.formats.networks.choice import Choice
from nnrep_core.formats.networks.flow import Flow
from nnrep_core.formats.networks.operators import apply, refusing, unsupported
from nnrep_core.network import Network

Config = dict[str, Any]
Place = tuple[tuple[list[Config], int], ...]  # in each enclosing model: its layers, and which one
# Given a layer's place and all its variables' names in Keras's order, returns their values.
Weights = Callable[[Place, Sequence[str]], list[NDArray[Any]]]

MODELS = ("Sequential", "Functional", "Model")
_IDLE = ("InputLayer", "Identity", "Dropout", "GaussianNoise", "GaussianDropout", "AlphaDropout")
_FUNCTIONS = {
    **{name: name for name in ("linear", "relu", "elu", "tanh", "sigmoid", "silu", "swish")},
    "leaky_relu": "leaky_relu:0.2",
    "relu6": "clip:0:6",
    "hard_tanh": "clip:-1:1",
}


def from_keras(model: Config, weights: Weights, choice: Choice) -> Network:
    if model["class_name"] not in MODELS:
        raise InputError(
            f"only the code of the class {model['class_name'][:60]} knows what it computes; "
            "build it as a Sequential or Functional model, or export it as ONNX"
        )
    chain = list(_chain(model, (), choice))
    with np.errstate(all="ignore"):  # Network refuses whatever is not finite
        flow = Flow.start((1, *_input_shape(model, [layer for layer, _ in chain])))
        for layer, place in chain:
            with refusing(layer["class_name"], layer["config"].get("name", "")):
                flow = _applied(flow, layer, lambda *names, at=place: weights(at, names))
        return flow.chain.network()


def layers_of(model: Config) -> list[Config]:
    config = model["config"]
    return list(config if isinstance(config, list) else config["layers"])


def _chain(model: Config, outer: Place, choice: Choice) -> Iterator[tuple[Config, Place]]:
    layers = layers_of(model)
    sequential = model["class_name"] == "Sequential"
    for index in range(len(layers)) if sequential else _path(model, choice):
        place = (*outer, (layers, index))
        if layers[index]["class_name"] in MODELS:
            yield from _chain(layers[index], place, Choice())
        else:
            yield layers[index], place


def _path(model: Config, choice: Choice) -> list[int]:
    """Return the layers of a functional model that lead to the chosen output."""
    layers, outputs = layers_of(model), model["config"]["output_layers"]
    index_of = {layer["config"]["name"]: index for index, layer in enumerate(layers)}
    ends = dict.fromkeys((name for name, _ in _sources(outputs)), "")
    path, sources = [], [s for s in _sources(outputs) if s[0] == choice.one_of(ends, "outputs")]
    while sources:
        name, call = sources[0]
        layer = layers[index_of[name]]
        calls = layer.get("inbound_nodes") or [[]]
        sources = list(_sources(calls[min(call, len(calls) - 1)]))
        path.append(index_of[name])
        with refusing(layer["class_name"], name):
            if len(sources) > 1 or len(path) > 16 * len(layers):
                raise InputError("it joins two branches")
    return path[::-1]


def _sources(node: object) -> Iterator[tuple[str, int]]:
    """Yield each [layer's name, which of its calls, ...] within a node of the graph."""
    if isinstance(node, list) and len(node) >= 3 and [*map(type, node[:2])] == [str, int]:
        yield node[0], node[1]
    elif isinstance(node, list | dict):
        for item in node.values() if isinstance(node, dict) else node:
            yield from _sources(item)


def _input_shape(model: Config, chain: list[Config]) -> list[int]:
    places = [chain[0]["config"], model.get("build_config") or {}, model, model["config"]]
    for place in places:
        for key in ("batch_shape", "batch_input_shape", "input_shape", "build_input_shape"):
            shape = place.get(key) if isinstance(place, dict) else None
            shape = shape.get("items") if isinstance(shape, dict) else shape
            if shape and all(shape[1:]):
                return list(shape[1:])
    raise InputError("the input has no fixed width; give the model an Input layer")


def _applied(flow: Flow, layer: Config, variables: Callable[..., list[NDArray[Any]]]) -> Flow:
    config, result = layer["config"], flow
    match kind := layer["class_name"]:
        case "Dense":
            if config.get("lora_rank") or config.get("quantization_config"):
                raise InputError("it is quantised, or has LoRA weights")
            kernel, *bias = variables("kernel", *["bias"] * config.get("use_bias", True))
            if kernel.dtype.kind != "f":
                raise InputError("it is quantised")
            result = apply("MatMul", [flow, kernel], {})
            result = _activated(apply("Add", [result, *bias], {}) if bias else result, config)
        case "Activation":
            result = _activated(flow, config)
        case "ReLU" if not config.get("threshold"):
            slope, top = config.get("negative_slope"), config.get("max_value")
            result = apply("LeakyRelu" if slope else "Relu", [flow], {"alpha": slope})
            result = result if top is None else apply("Clip", [result], {"max": top})
        case "LeakyReLU":
            slope = config.get("negative_slope", config.get("alpha"))
            result = apply("LeakyRelu", [flow], {"alpha": slope})
        case "ELU":
            result = apply("Elu", [flow], config)
        case "Flatten" if config.get("data_format") != "channels_first":
            result = apply("Flatten", [flow], {})
        case "Reshape":
            shape = config["target_shape"]
            shape = shape["items"] if isinstance(shape, dict) else shape
            result = apply("Reshape", [flow], {"shape": [1, *shape]})
        case "Rescaling":
            scale, offset = (flow.per_sample(_numbers(config[k])) for k in ("scale", "offset"))
            result = Flow(flow.chain.scaled(scale).shifted(offset), flow.shape)
        case "BatchNormalization" | "Normalization":
            result = _normalised(flow, kind, config, variables)
        case _ if kind not in _IDLE:
            raise unsupported(kind)
    return result


def _activated(flow: Flow, config: Config) -> Flow:
    name = config.get("activation") or "linear"
    if isinstance(name, dict) and isinstance(name["config"], dict):  # a layer
        return _applied(flow, name, lambda *names: [])
    if isinstance(name, dict) or name not in _FUNCTIONS:
        raise InputError(f"its activation is {name['config'] if isinstance(name, dict) else name}")
    activation = Activation.parse(_FUNCTIONS[name])
    return flow if activation == NONE else flow.activated(activation)


def _normalised(
    flow: Flow, kind: str, config: Config, variables: Callable[..., list[NDArray[Any]]]
) -> Flow:
    axis = config["axis"]["items"] if isinstance(config["axis"], dict) else config["axis"]
    if axis is not None and set(np.ravel(axis).tolist()) - {-1, len(flow.shape) - 1}:
        raise InputError("it normalises along another axis than the last")
    if kind == "Normalization":
        given = [config.get("mean"), config.get("variance")]
        stored = variables("mean", "variance") if given[0] is None else map(_numbers, given)
        mean, variance = map(flow.per_sample, stored)
        std = np.maximum(np.sqrt(variance), 1e-7)
        if config.get("invert"):
            return Flow(flow.chain.scaled(std).shifted(mean), flow.shape)
        return Flow(flow.chain.shifted(-mean).scaled(1 / std), flow.shape)
    names = [*["gamma"] * config["scale"], *["beta"] * config["center"]]
    names += ["moving_mean", "moving_variance"]
    found = dict(zip(names, map(flow.per_sample, variables(*names)), strict=True))
    statistics = found["moving_mean"], found["moving_variance"] + config["epsilon"]
    chain = flow.chain.standardised(*statistics, found.get("gamma", 1), found.get("beta", 0))
    return Flow(chain, flow.shape)


def _numbers(value: Any) -> NDArray[Any]:
    return np.asarray(value["config"]["value"] if isinstance(value, dict) else value, np.float64)
