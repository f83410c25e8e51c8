"""Files laid out as Keras saves them, against the same layers in numpy."""

import io
import json
import zipfile

import h5py
import numpy as np
import pytest

from nnrep_core.errors import InputError
from nnrep_core.formats.networks import read_network
from support.saved_models import write_saved_model

_RANDOM = np.random.default_rng(0)


def _values(**shapes):
    return {name: np.float32(_RANDOM.uniform(0.1, 1, shape)) for name, shape in shapes.items()}


VARIABLES = {
    "hidden": _values(kernel=(4, 5), bias=5),
    "norm": _values(gamma=5, beta=5, moving_mean=5, moving_variance=5),
    "action": _values(kernel=(5, 2)),
}
FOLDERS = {"hidden": "dense", "norm": "batch_normalization", "action": "dense_1"}


def _layers(activation="elu"):
    kinds = [
        ("InputLayer", "x", {"batch_input_shape": [None, 2, 2]}),
        ("Flatten", "flat", {}),
        ("Dense", "hidden", {"activation": activation}),
        ("BatchNormalization", "norm", {"axis": -1, "scale": True, "center": True, "epsilon": 0.1}),
        ("LeakyReLU", "leak", {"alpha": 0.25}),
        ("Dropout", "drop", {"rate": 0.5}),
        ("Dense", "action", {"activation": "tanh", "use_bias": False}),
    ]
    return [{"class_name": kind, "config": {"name": name, **more}} for kind, name, more in kinds]


def _expected(x):
    z = x @ VARIABLES["hidden"]["kernel"] + VARIABLES["hidden"]["bias"]
    gamma, beta, mean, variance = VARIABLES["norm"].values()
    z = gamma * (np.where(z > 0, z, np.expm1(z)) - mean) / np.sqrt(variance + 0.1) + beta
    return np.tanh(np.maximum(z, z / 4) @ VARIABLES["action"]["kernel"])


def _sequential(layers):
    return {"class_name": "Sequential", "config": {"layers": layers}}


def _functional(layers):
    names = [layer["config"]["name"] for layer in layers]
    for layer, source in zip(layers[1:], names, strict=False):
        layer["inbound_nodes"] = [[[source, 0, 0, {}]]]
    ends = {"output_layers": [[names[-1], 0, 0]]}
    return {"class_name": "Functional", "config": {"layers": layers, **ends}}


def _keras(folder, model):
    with h5py.File(weights := io.BytesIO(), "w") as file:
        for layer, variables in VARIABLES.items():
            for number, values in enumerate(variables.values()):
                file[f"layers/{FOLDERS[layer]}/vars/{number}"] = values
    with zipfile.ZipFile(folder / "net.keras", "w") as archive:
        archive.writestr("config.json", json.dumps(model))
        archive.writestr("model.weights.h5", weights.getvalue())
    return folder / "net.keras"


def _h5(folder, model):
    with h5py.File(folder / "net.h5", "w") as file:
        file.attrs["model_config"] = json.dumps(model)
        for layer, variables in VARIABLES.items():
            for name, values in variables.items():
                file[f"model_weights/{layer}/{layer}/{name}:0"] = values
    return folder / "net.h5"


def _saved_model(folder, model):
    return write_saved_model(folder / "net", model, VARIABLES.values())


each_format = pytest.mark.parametrize("save", [_keras, _h5, _saved_model])


@each_format
@pytest.mark.parametrize("build", [_sequential, _functional])
def test_a_model_computes_what_its_layers_do(tmp_path, save, build):
    x = _RANDOM.normal(size=(30, 4))
    network = read_network(save(tmp_path, build(_layers())))
    np.testing.assert_allclose(network(x), _expected(x), atol=1e-6)


@each_format
@pytest.mark.parametrize("kind", ["Lambda", "LSTM", "Conv1D"])
def test_another_layer_is_refused_by_name(tmp_path, save, kind):
    layers = [*_layers(), {"class_name": kind, "config": {"name": "odd"}}]
    with pytest.raises(InputError, match=f"unsupported layer {kind} 'odd'"):
        read_network(save(tmp_path, _sequential(layers)))


def test_another_activation_or_a_branch_is_refused_by_name(tmp_path):
    with pytest.raises(InputError, match="Dense 'hidden': its activation is gelu"):
        read_network(_keras(tmp_path, _sequential(_layers("gelu"))))
    model = _functional([*_layers(), {"class_name": "Add", "config": {"name": "skip"}}])
    model["config"]["layers"][-1]["inbound_nodes"][0].append(["flat", 0, 0, {}])
    with pytest.raises(InputError, match="Add 'skip': it joins two branches"):
        read_network(_keras(tmp_path, model))


@pytest.mark.parametrize("name", ["variables.index", "variables.data-00000-of-00001"])
def test_a_damaged_saved_model_is_refused(tmp_path, name):
    folder = _saved_model(tmp_path, _sequential(_layers()))
    data = bytearray((folder / "variables" / name).read_bytes())
    data[20] ^= 1
    (folder / "variables" / name).write_bytes(data)
    with pytest.raises(InputError, match="not a whole model file"):
        read_network(folder)
