import numpy as np
import pytest
import safetensors.torch
import torch
from torch import nn

import nnrep
from nnrep_core.errors import InputError


def _model():
    torch.manual_seed(0)
    return nn.Sequential(nn.Linear(3, 5), nn.ReLU(), nn.Linear(5, 2))


def _assert_same(network, model):
    x = torch.randn(20, 3)
    np.testing.assert_allclose(network(x.numpy()), model.eval()(x).detach(), atol=1e-5)


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("net.pt", torch.save),
        ("net.ckpt", lambda tensors, path: torch.save({"epoch": 3, "state_dict": tensors}, path)),
        ("net.safetensors", safetensors.torch.save_file),
    ],
)
def test_a_state_dict_is_read_with_a_warning_of_the_assumed_relu(tmp_path, caplog, name, save):
    save(_model().state_dict(), tmp_path / name)
    _assert_same(nnrep.load_network(tmp_path / name), _model())
    assert "ReLU is assumed" in caplog.text


def test_an_exported_state_dict_loads_into_the_sequential(tmp_path):
    network = nnrep.load_network(_model()).with_layer(2, np.ones((2, 5)), [1, 2])
    nnrep.save_network(network, tmp_path / "net.pt")
    model = _model()
    model.load_state_dict(torch.load(tmp_path / "net.pt", weights_only=True))
    _assert_same(network, model)


def test_a_pickled_model_is_not_unpickled(tmp_path):
    torch.save(_model(), tmp_path / "net.pt")
    with pytest.raises(InputError, match=r"net.pt: .*model.state_dict\(\)"):
        nnrep.load_network(tmp_path / "net.pt")


def test_a_nested_sequential_is_folded_as_in_evaluation():
    model = nn.Sequential(nn.Flatten(), nn.BatchNorm1d(3), _model(), nn.Dropout(), nn.ELU())
    model(3 * torch.randn(8, 3) + 1)
    _assert_same(nnrep.load_network(model), model)


def test_an_unsupported_layer_is_refused_by_name():
    with pytest.raises(InputError, match="unsupported layer GELU"):
        nnrep.load_network(nn.Sequential(nn.Linear(2, 2), nn.GELU()))
