"""ONNX as real exporters write it."""

import numpy as np
import onnxruntime
import pytest
import torch
from torch import nn

from nnrep_core.errors import InputError
from nnrep_core.formats.networks import read_network
from support.shared import ACASXU, REFERENCE, needs_acasxu, needs_reference
from support.torch_models import ActorCritic, Mixed, assert_same

pytestmark = pytest.mark.filterwarnings("ignore")  # the exporters' own deprecations


class _Policy(nn.Module):
    def __init__(self):
        super().__init__()
        torch.manual_seed(0)
        self.register_buffer("mean", torch.randn(4))
        self.register_buffer("std", torch.rand(4) + 0.5)
        self.body = nn.Sequential(
            *(nn.Linear(40, 32), nn.BatchNorm1d(32), nn.ReLU(), nn.Dropout()),
            *(nn.Linear(32, 16, bias=False), nn.ReLU(), nn.Linear(16, 1)),
        )
        self.body(torch.randn(8, 40))  # gives the batch normalisation statistics

    def forward(self, x):
        normalised = (x - self.mean) / self.std
        return (self.body(normalised.view(x.size(0), -1)) * 12 + 3).squeeze(-1)


@pytest.mark.parametrize(
    "options",
    [
        {"dynamo": False},
        {"dynamo": False, "opset_version": 9, "keep_initializers_as_inputs": True},
        {"dynamo": False, "dynamic_axes": {"x": {0: "n"}}, "do_constant_folding": False},
        {"dynamo": True, "dynamic_shapes": ({0: "n"},), "external_data": False},
        {"dynamo": True, "optimize": False},
    ],
    ids=str,
)
def test_torch_export_computes_what_the_model_does(tmp_path, options):
    model, x = _Policy().eval(), torch.randn(3, 10, 4)
    torch.onnx.export(model, (x,), tmp_path / "net.onnx", input_names=["x"], **options)
    y = read_network(tmp_path / "net.onnx")(x.flatten(1).numpy())
    np.testing.assert_allclose(y[:, 0], model(x).detach(), atol=1e-4)


def test_external_weights_are_read_exactly_and_missed_by_name(tmp_path):
    model = nn.Sequential(nn.Linear(40, 32), nn.ReLU(), nn.Linear(32, 1)).eval()
    path, data = tmp_path / "net.onnx", tmp_path / "net.onnx.data"
    torch.onnx.export(model, (torch.zeros(1, 40),), path, dynamo=True, external_data=True)
    assert np.array_equal(read_network(path).weights[0], model[0].weight.detach())
    data.write_bytes(data.read_bytes()[:100])
    with pytest.raises(InputError, match="weights .* again"):
        read_network(path)
    data.unlink()
    with pytest.raises(InputError, match="'net.onnx.data', which is missing"):
        read_network(path)


@pytest.mark.parametrize(
    "layer", [nn.Softplus(), nn.LSTM(8, 2), nn.GRU(8, 2), nn.Conv1d(2, 2, 3)], ids=str
)
def test_other_layers_are_refused_by_name_with_what_would_work(tmp_path, layer):
    torch.onnx.export(layer, (torch.zeros(1, 2, 8),), tmp_path / "net.onnx", dynamo=False)
    name = type(layer).__name__.removesuffix("1d")
    with pytest.raises(InputError, match=f"unsupported layer {name} .* fully connected layers"):
        read_network(tmp_path / "net.onnx")


@pytest.mark.parametrize("opset", [9, 10, 11, 12, 17])
@pytest.mark.parametrize("axes", [None, {"x": {0: "n"}}], ids=["fixed", "free"])
def test_every_activation_and_move_is_read_in_every_opset(tmp_path, opset, axes):
    model, x, path = Mixed().eval(), torch.randn(3, 8), tmp_path / "net.onnx"
    options = {"opset_version": opset, "dynamic_axes": axes, "input_names": ["x"]}
    torch.onnx.export(model, (x,), path, dynamo=False, **options)
    assert_same(read_network(path), model)


def test_one_of_several_outputs_is_chosen_by_name(tmp_path):
    model, path = ActorCritic().eval(), tmp_path / "net.onnx"
    torch.onnx.export(model, (torch.zeros(1, 8),), path, dynamo=False, output_names=["act", "v"])
    with pytest.raises(InputError, match="outputs are act, v; choose one with --part"):
        read_network(path)
    assert_same(read_network(path, part="act"), model.actor)


@pytest.mark.parametrize(
    ("path", "shape"),
    [
        pytest.param(REFERENCE / "rate/net_04.onnx", (1, 50), marks=needs_reference),
        pytest.param(ACASXU / "ACASXU_run2a_1_1_batch_2000.onnx", (1, 1, 1, 5), marks=needs_acasxu),
    ],
)
def test_published_networks_are_read_without_rounding(path, shape, caplog):
    session, x = onnxruntime.InferenceSession(str(path)), np.full(shape, 0.25, np.float32)
    expected = session.run(None, {session.get_inputs()[0].name: x})[0]
    np.testing.assert_allclose(read_network(path)(x.ravel()), expected.ravel(), atol=1e-4)
    assert "rounded" not in caplog.text
