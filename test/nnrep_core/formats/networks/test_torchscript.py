import pytest
import torch
from torch import nn

from nnrep_core.errors import InputError
from nnrep_core.formats.networks import read_network
from support.torch_models import ActorCritic, Mixed, assert_same, stack

pytestmark = pytest.mark.filterwarnings("ignore")  # torch deprecates TorchScript

_WAYS = {
    "scripted": torch.jit.script,
    "traced": lambda model: torch.jit.trace(model, torch.zeros(1, 8)),
    "frozen": lambda model: torch.jit.freeze(torch.jit.script(model)),
}


@pytest.fixture(params=_WAYS)
def read(request, tmp_path):
    def read(model, **choice):
        _WAYS[request.param](model.eval()).save(tmp_path / "net.pt")
        return read_network(tmp_path / "net.pt", **choice)

    return read


class _Residual(nn.Linear):
    def forward(self, x):
        return x + torch.relu(x @ self.weight)


class _ChangesASlice(nn.Linear):
    def forward(self, x):
        x[:, :2].mul_(2.0)
        return x @ self.weight


class _Remembers(nn.Module):
    def __init__(self):
        super().__init__()
        self.memory = nn.GRU(8, 4)

    def forward(self, x):
        return self.memory(x)[0]


def test_every_activation_and_move_is_followed(read):
    network = read(Mixed())
    assert not network.relu_assumed
    assert_same(network, Mixed())


def test_batch_normalisation_and_dropout_act_as_in_evaluation(read):
    model = nn.Sequential(nn.BatchNorm1d(8), stack(8, 5, 2), nn.Dropout())
    model(3 * torch.randn(9, 8) + 1)
    assert_same(read(model), model)


def test_one_of_several_results_is_chosen(read):
    with pytest.raises(InputError, match=r"0 \(2 wide\), 1 \(1 wide\); choose one with --part"):
        read(ActorCritic())
    assert_same(read(ActorCritic(), part="0"), ActorCritic().actor)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (_Residual(8, 8), "add: it joins two branches"),
        (_ChangesASlice(8, 8), "changed in place"),
        (_Remembers(), "recurrent"),
        (stack(8, 4, 1, activation=nn.GELU), "unsupported layer gelu"),
    ],
    ids=["residual", "in place", "recurrent", "gelu"],
)
def test_what_is_no_chain_is_refused_by_name(read, model, message):
    with pytest.raises(InputError, match=message):
        read(model)
