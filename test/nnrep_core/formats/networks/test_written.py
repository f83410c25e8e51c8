import zipfile

import numpy as np
import onnx
import onnxruntime
import pytest

from nnrep import Network, save_network
from nnrep_core.errors import InputError
from nnrep_core.formats.networks import read_network, write_network
from support.policies import random_network


@pytest.mark.parametrize("name", ["net.onnx", "net.safetensors", "NET.ONNX"])
def test_a_file_gives_back_the_same_weights_and_a_cut_one_is_refused(tmp_path, caplog, name):
    # More than ten layers, whose names do not sort as text.
    network, path = random_network(3, *[4] * 11, 2), tmp_path / name
    write_network(network, path)
    assert read_network(path).digest == network.digest and not caplog.text
    data = path.read_bytes()
    for length in range(1, len(data), 37):
        path.write_bytes(data[:length])
        with pytest.raises(InputError, match=f"{name}: not a whole"):
            read_network(path)


def test_exported_onnx_is_valid_and_runs_on_any_batch(tmp_path):
    network, path = random_network(3, 5, 2), str(tmp_path / "net.onnx")
    write_network(network, path)
    onnx.checker.check_model(path, full_check=True)
    x = np.random.default_rng(0).normal(size=(7, 3)).astype(np.float32)
    y = onnxruntime.InferenceSession(path).run(None, {"x": x})[0]
    np.testing.assert_allclose(y, network(x), atol=1e-5)


ACTIVATIONS = ["leaky_relu:0.1", "elu:0.5", "tanh", "sigmoid", "silu", "clip:-1:2", "none", "relu"]


@pytest.mark.parametrize("output", ACTIVATIONS)
def test_every_activation_is_kept_and_runs_the_same_in_onnxruntime(tmp_path, output):
    plain = random_network(3, *[6] * len(ACTIVATIONS), 2)
    network = Network(plain.weights, plain.biases, [*ACTIVATIONS, output])
    for name in ("net.onnx", "net.safetensors", "net.pt"):
        save_network(network, tmp_path / name)
        assert read_network(tmp_path / name).digest == network.digest
    x = np.random.default_rng(0).normal(size=(50, 3)).astype(np.float32)
    y = onnxruntime.InferenceSession(tmp_path / "net.onnx").run(None, {"x": x})[0]
    np.testing.assert_allclose(y, network(x), atol=1e-5)


@pytest.mark.parametrize("name", ["net.onnx", "net.safetensors"])
def test_writing_a_network_does_not_turn_an_assumed_relu_into_a_known_one(tmp_path, name):
    plain = random_network(3, 4, 1)
    write_network(Network(plain.weights, plain.biases, relu_assumed=True), tmp_path / name)
    assert read_network(tmp_path / name).relu_assumed
    assert not read_network(tmp_path / name, activation="relu").relu_assumed


def test_an_activation_that_contradicts_the_file_is_refused(tmp_path):
    write_network(random_network(3, 4, 1), tmp_path / "net.onnx")
    with pytest.raises(InputError, match="records the activations relu,none, not elu"):
        read_network(tmp_path / "net.onnx", activation="elu")


def test_an_archive_that_unpacks_beyond_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("nnrep_core.formats.networks.archive.MAX_NETWORK_BYTES", 2**20)
    with zipfile.ZipFile(tmp_path / "net.keras", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("model.weights.h5", bytes(2**21))
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read_network(tmp_path / "net.keras")


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.onnx").open("wb") as file:
        file.truncate(2**28 + 1)
    with pytest.raises(InputError, match="limit of 256 MiB"):
        read_network(tmp_path / "huge.onnx")
