import runpy

import numpy as np
import pytest

import nnrep
from support.policies import random_network
from support.shared import ROOT


def test_heater_example_goes_from_unsafe_to_safe(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "examples" / "heater.py"))
    before, after, change = capsys.readouterr().out.splitlines()
    assert (before.split(",")[0], after) == ("before: unsafe", "after: safe")
    assert float(change.split()[-1]) < 0.05
    hot = np.random.default_rng(0).uniform([0.8, 0], 1, (5000, 2))
    assert nnrep.load_network("heater.onnx")(hot).max() <= 0.1


def test_every_listed_name_exists():
    assert [name for name in dir(nnrep) if not hasattr(nnrep, name)] == []
    assert not hasattr(nnrep, "absent")


def test_arguments_meant_for_another_network_are_refused():
    network, other = random_network(2, 3, 1), random_network(4, 3, 1)
    spec = nnrep.load_spec({"cap": "y[0] <= 0"}, network)
    with pytest.raises(nnrep.InputError, match="the spec is for 2 inputs"):
        nnrep.repair(other, spec, np.zeros((1, 4)))
    with pytest.raises(nnrep.InputError, match="regions have 4"):
        nnrep.verify(network, spec, nnrep.Boxes.around(np.zeros((1, 4)), 1))
    with pytest.raises(nnrep.InputError, match="x has 3 values a row"):
        nnrep.repair(network, spec, [[1, 2, 3]])
    with pytest.raises(nnrep.InputError, match="nothing to repair on"):
        nnrep.repair(network, spec)
    with pytest.raises(nnrep.InputError, match="either regions, or everywhere"):
        nnrep.verify(network, spec)


def test_a_state_dict_takes_its_activation_and_is_repaired_everywhere(tmp_path):
    layers = random_network(2, 8, 8, 1)
    guessed = nnrep.Network(layers.weights, layers.biases, relu_assumed=True)
    nnrep.save_network(guessed, path := tmp_path / "net.safetensors")
    assert nnrep.load_network(path).relu_assumed
    network = nnrep.load_network(path, activation="elu")
    assert str(network.activations[0]) == "elu" and not network.relu_assumed
    spec = nnrep.load_spec({"range": "abs(y[0]) <= 1"}, network)
    assert nnrep.verify(network, spec, everywhere=True).verdict is nnrep.Verdict.UNSAFE
    options = nnrep.RepairOptions(everywhere=True, input_limit=5)
    repaired = nnrep.repair(network, spec, options=options).network
    proof = nnrep.verify(repaired, spec, everywhere=True, input_limit=5)
    assert proof.verdict is nnrep.Verdict.SAFE and proof.certificate.regions.upper.max() == 5
