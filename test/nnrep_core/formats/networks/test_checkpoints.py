import os

import numpy as np
import pytest
import torch
from torch import nn

from nnrep_core.errors import InputError
from nnrep_core.formats.networks import read_network
from support.torch_models import ActorCritic, assert_same, stack


@pytest.fixture
def read(tmp_path):
    def read(content, *, zipped=True, **choice):
        torch.save(content, tmp_path / "net.pt", _use_new_zipfile_serialization=zipped)
        return read_network(tmp_path / "net.pt", **choice)

    return read


def _weights(**shapes):
    return {f"{name}.weight": torch.ones(shape) for name, shape in shapes.items()}


def test_layers_are_ordered_by_their_numbers_and_shapes(read):
    network = read(_weights(head=(1, 4), fc2=(4, 3), fc1=(3, 2)))
    assert network.widths == (2, 3, 4, 1)
    assert network([1, 1]) == 24  # and a missing bias is zero


def test_an_order_that_cannot_be_told_is_asked_for(read):
    weights = _weights(first=(3, 3), second=(3, 3))
    with pytest.raises(InputError, match="are first .3-3., second .3-3.; choose one with --part"):
        read(weights)
    assert read(weights, part="first,second").widths == (3, 3, 3)


@pytest.mark.parametrize("shape", [(4,), (4, 1, 3)])
def test_other_layers_are_refused_by_name(read, shape):
    with pytest.raises(InputError, match="'extra.weight' .* no linear layer"):
        read(_weights(fc=(4, 2), extra=shape))


def test_a_recurrent_layer_is_refused(read):
    with pytest.raises(InputError, match="recurrent .* window of past observations"):
        read(nn.LSTM(3, 4).state_dict())


@pytest.mark.parametrize("zipped", [True, False], ids=["zip", "legacy"])
def test_relu_is_marked_as_assumed_until_the_activation_is_named(read, zipped):
    model = stack(8, 6, 5, 2)
    assert read(model.state_dict(), zipped=zipped).relu_assumed
    network = read(model.state_dict(), zipped=zipped, activation="elu")
    assert not network.relu_assumed
    assert_same(network, model)


@pytest.mark.parametrize("dtype", [torch.float64, torch.float16, torch.bfloat16])
def test_other_float_types_and_strides_are_read_exactly(read, dtype):
    weight = torch.randn(5, 4).to(dtype)[1:].T
    assert np.array_equal(read({"weight": weight}).weights[0], weight.float())


def test_a_training_checkpoint_lists_its_networks_and_gives_the_chosen_one(read):
    model = ActorCritic()
    optimiser = torch.optim.Adam(model.parameters())
    sum(part.sum() for part in model(torch.ones(1, 8))).backward()
    optimiser.step()
    content = {"model_state_dict": model.state_dict(), "optimizer": optimiser.state_dict(), "it": 3}
    with pytest.raises(InputError, match=r"actor \(8-6-5-2\), critic \(8-4-1\); choose one"):
        read(content)
    assert_same(read(content, part="actor", activation="elu"), model.actor)
    with pytest.raises(InputError, match="none is 'policy'"):
        read(content, part="policy")


def test_a_normaliser_that_is_left_out_draws_a_warning(read, caplog):
    read({"model": stack(8, 4, 1).state_dict(), "obs_norm": {"_mean": torch.ones(8)}})
    assert "'obs_norm._mean' looks like an input normaliser" in caplog.text


@pytest.mark.parametrize("zipped", [True, False], ids=["zip", "legacy"])
def test_code_in_a_checkpoint_is_not_run(read, tmp_path, zipped):
    class MakesAFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    model = stack(8, 4, 1)
    content = {"state_dict": model.state_dict(), "arguments": MakesAFolder()}
    assert_same(read(content, zipped=zipped, activation="elu"), model)
    assert not (tmp_path / "ran").exists()
