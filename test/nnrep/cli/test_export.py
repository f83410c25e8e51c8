import numpy as np
import safetensors.numpy

from nnrep_core.formats.networks import read_network


def test_an_assumed_relu_shows_in_the_json_until_the_activation_is_named(nnrep):
    safetensors.numpy.save_file({"0.weight": np.eye(2), "2.weight": np.eye(2)}, "bare.safetensors")
    assumed = nnrep("export bare.safetensors --json").json
    assert assumed["relu_assumed"] and "ReLU is assumed" in assumed["warnings"][0]
    audit = nnrep("audit bare.safetensors --spec spec.yaml --samples safe.npz --json").json
    assert audit["warnings"] == assumed["warnings"]
    named = nnrep("export bare.safetensors --activation elu,tanh --out named.onnx --json").json
    assert (named["activations"], named["warnings"]) == (["elu", "tanh"], [])
    assert read_network("named.onnx").digest == named["digest"]


def test_the_network_is_not_written_over(nnrep):
    assert nnrep("export net.onnx --out net.onnx").status == 2
