import numpy as np
import pytest

from nnrep_core.errors import InputError
from nnrep_core.network import Network
from support.policies import random_network


def test_a_relu_follows_every_layer_but_the_last():
    negated_abs = Network([[[1], [-1]], [[-1, -1]]], [[0, 0], [0.5]])
    assert negated_abs([[3], [-2]]).tolist() == [[-2.5], [-1.5]]
    assert negated_abs.layer_input([-2], 2).tolist() == [0, 2]


def test_weights_are_float32_and_the_arithmetic_is_float64():
    network = Network([[[0.1]]], [[1]])
    assert network([1e-9])[0] == float(np.float32(0.1)) * 1e-9 + 1 > 1


def test_a_network_cannot_be_changed_through_any_array():
    weight = np.ones((1, 1), np.float32)
    network = Network([weight], [[0]])
    weight[0, 0] = 5
    assert network([1]) == 1
    with pytest.raises(ValueError, match="read-only"):
        network.weights64[0][0, 0] = 5


def test_the_digest_survives_flattening_and_shows_one_bit():
    network = random_network(3, 4, 2)
    assert Network.from_parameters(network.widths, network.parameters()).digest == network.digest
    nudged = network.with_layer(2, network.weights[1], np.nextafter(network.biases[1], 9))
    assert nudged.digest != network.digest
    assert np.array_equal(nudged.weights[0], network.weights[0])


@pytest.mark.parametrize(
    ("weights", "biases", "message"),
    [
        ([], [], "at least one layer"),
        ([[[1, 2]]], [[0, 0]], "bias of shape"),
        ([[[1]], [[1, 1]]], [[0], [0]], "layer 2 takes 2 inputs, but layer 1 gives 1"),
        ([[[np.nan]]], [[0]], "NaN"),
        ([[[1e39]]], [[0]], "beyond float32"),
    ],
)
def test_malformed_layers_are_refused(weights, biases, message):
    with pytest.raises(InputError, match=message):
        Network(weights, biases)


def test_too_few_parameters_are_refused():
    with pytest.raises(InputError, match="has 3 parameters, but 2"):
        Network.from_parameters([2, 1], [1, 2])


def test_each_layer_has_its_own_activation_and_so_has_the_output():
    network = Network([[[1], [-1]], [[1, 1]]], [[0, 0], [0]], ["leaky_relu:0.5", "clip:-1:1"])
    assert network([[1], [-4]]).tolist() == [[0.5], [1]]
    assert not network.is_relu


def test_activations_are_part_of_the_digest_and_an_assumption_is_not():
    plain = random_network(3, 4, 2)
    chosen = [["relu", "none"], ["elu", "none"], ["elu:0.5", "none"], ["relu", "relu"]]
    digests = [Network.from_parameters(plain.widths, plain.parameters(), a).digest for a in chosen]
    assert digests[0] == plain.digest
    assert len(set(digests)) == 4
    assumed = Network(plain.weights, plain.biases, relu_assumed=True)
    assert assumed.digest == plain.digest
    assert assumed.with_layer(1, plain.weights[0], plain.biases[0]).relu_assumed


@pytest.mark.parametrize(("activations", "message"), [(["elu"], "2 layers"), ("elu", "a list")])
def test_a_network_needs_one_activation_for_each_layer(activations, message):
    with pytest.raises(InputError, match=message):
        Network([[[1]], [[1]]], [[0], [0]], activations)
