"""Where each of Keras's three formats keeps the configuration, and a layer's variables."""

import io
import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from nnrep_core.errors import InputError
from nnrep_core.formats.files import read_bytes, require_size
from nnrep_core.formats.networks.archive import MAX_NETWORK_BYTES, Archive
from nnrep_core.formats.networks.choice import Choice
from nnrep_core.formats.networks.keras_layers import MODELS, Config, Place, from_keras, layers_of
from nnrep_core.formats.networks.tensor_bundle import TensorBundle, field
from nnrep_core.network import Network


def from_keras_zip(archive: Archive, choice: Choice) -> Network:
    """A layer's variables are filed under its class, numbered among the others of that class."""
    arrays, _ = _read_h5(archive.read("model.weights.h5"))

    def weights(place: Place, names: Sequence[str]) -> list[NDArray[Any]]:
        prefix = ""
        for layers, index in place:
            kind = layers[index]["class_name"]
            stem = re.sub("(?<=[a-z])(?=[A-Z][a-z])", "_", kind).lower()
            pattern = rf"{prefix}(?:layers|_layer_checkpoint_dependencies)/{stem}(?:_(\d+))?/"
            found = {int(m[1] or 0): m[0] for name in arrays if (m := re.match(pattern, name))}
            before = [layer for layer in layers[:index] if layer["class_name"] == kind]
            prefix = found[sorted(found)[sum(map(_has_variables, before))]]
        return [arrays[f"{prefix}vars/{number}"] for number in range(len(names))]

    return from_keras(json.loads(archive.read("config.json")), weights, choice)


def from_h5(data: bytes, choice: Choice) -> Network:
    """A layer's variables are filed under its name, or that of the model that it is in."""
    arrays, configuration = _read_h5(data)
    if configuration is None:
        raise InputError("it holds weights but no layers; write it with model.save()")

    def weights(place: Place, names: Sequence[str]) -> list[NDArray[Any]]:
        top, *inner = (re.escape(layers[index]["config"]["name"]) for layers, index in place)
        folder = f"model_weights/{top}/(.*/)?" + "".join(f"{name}/" for name in inner[-1:])
        found = [
            [a for n, a in arrays.items() if re.fullmatch(rf"{folder}{name}(:0)?", n)]
            for name in names
        ]
        if any(len(matches) != 1 for matches in found):
            raise InputError("its weights cannot be found in the file")
        return [matches[0] for matches in found]

    return from_keras(json.loads(configuration), weights, choice)


def from_saved_model(folder: Path, choice: Choice) -> Network:
    """A layer's variables are filed under its number among the layers that have any."""
    if not (folder / "saved_model.pb").is_file():
        raise InputError("this folder is no SavedModel; give the network's file")
    if (folder / "keras_metadata.pb").is_file():
        nodes = field(read_bytes(folder / "keras_metadata.pb", MAX_NETWORK_BYTES), 1)
        texts = [text for node in nodes if field(node, 3) == [b"root"] for text in field(node, 5)]
    else:  # before TensorFlow 2.5: the first graph's objects, the root, its user object's metadata
        texts = [read_bytes(folder / "saved_model.pb", MAX_NETWORK_BYTES)]
        for number in (2, 7, 1, 4, 3):
            texts = [found for text in texts[:1] for found in field(text, number)]
    if not any(texts):
        raise InputError(
            "this SavedModel holds a TensorFlow graph but no Keras layers; save the model as "
            ".keras, or convert it to ONNX"
        )
    bundle = TensorBundle(folder / "variables" / "variables")

    def weights(place: Place, names: Sequence[str]) -> list[NDArray[Any]]:
        numbers = (sum(map(_has_variables, layers[:index])) for layers, index in place)
        path = [f"layer_with_weights-{number}" for number in numbers]
        return [bundle.read([*path, name]) for name in names]

    return from_keras(json.loads(texts[0]), weights, choice)


def _has_variables(layer: Config) -> bool:
    kind = layer["class_name"]
    if kind in MODELS:
        return any(map(_has_variables, layers_of(layer)))
    if kind == "Normalization":
        return layer["config"].get("mean") is None
    return bool(re.search("Dense|Normalization|Conv|LSTM|GRU|RNN|Embedding|PReLU|Attention", kind))


def _read_h5(data: bytes) -> tuple[dict[str, NDArray[Any]], str | None]:
    """Return the arrays and the model's configuration. Other files are never followed into."""
    import h5py

    datasets: dict[str, Any] = {}

    def collect(name: str, item: Any) -> None:
        name = name.replace("\\", "/")  # as Keras 2 wrote them on Windows
        if isinstance(item, h5py.Dataset) and not name.startswith("optimizer"):
            if item.external or item.is_virtual:
                raise InputError(f"the values of '{name}' are in another file; save it again")
            datasets[name] = item

    with h5py.File(io.BytesIO(data)) as file:
        file.visititems(collect)
        require_size(sum(d.nbytes for d in datasets.values()), MAX_NETWORK_BYTES, "its content")
        return {name: item[...] for name, item in datasets.items()}, file.attrs.get("model_config")
