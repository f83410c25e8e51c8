import numpy as np
import pytest

from nnrep_core.network import Network
from nnrep_core.proof.tree import LEAF, Proof
from support.coarse import box, coarsened, graph_of, proves
from support.precise import network_with


def test_variables_are_inputs_then_pre_activations_then_outputs_then_rows():
    predicates = "y[0] <= 1 and y[1] < x[0] or x[1] <= 2", "x[2] < 3"
    graph = graph_of(network_with("relu", [3, 5, 4, 2], 0), *predicates)
    spans = graph.inputs, graph.hidden, graph.outputs, graph.rows
    assert spans == (slice(0, 3), slice(3, 12), slice(12, 14), slice(14, 18))
    assert graph.layer_of.tolist() == [-1] * 3 + [0] * 5 + [1] * 4 + [2] * 2 + [3] * 4
    assert (graph.hidden_layers, graph.hidden_count, graph.variable_count) == (2, 9, 18)
    assert (graph.option_of.tolist(), graph.clause_of.tolist()) == ([0, 0, 1, 2], [0, 0, 1])
    holds = np.array([[1, 0, 0, 1], [1, 1, 0, 0], [0, 0, 1, 1]], dtype=bool)
    assert graph.clauses_met(holds).tolist() == [[False, True], [True, False], [True, True]]


def test_only_a_row_of_one_input_as_it_is_counts_as_plain():
    rows = "x[0] <= 1", "x[1] > 1", "y[0] <= 1", "x[0] + x[1] <= 1", "x[0] <= y[0]", "3 * x[0] <= 1"
    assert graph_of(network_with("relu", [2, 1], 0), *rows).plain_rows.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("arithmetic", "unit", "floor"), [("float64", 2**-53, 2**-300), ("float32", 2**-24, 2**-100)]
)
def test_the_allowances_are_those_that_the_manual_argues(arithmetic, unit, floor):
    network = Network([np.eye(2, 1000) * -3], [[0, -5]], ["tanh"])
    graph = graph_of(network, arithmetic=arithmetic)
    own, (first, copy, rows) = 8 * (1005 + 8) * 2**-53, graph.layers
    assert graph.own_rounding == own
    for layer, steps, u in ((first, 1002, unit), (copy, 4, unit), (rows, 1004, 2**-53)):
        assert layer.rounding == steps * u / (1 - steps * u) + own
        assert 2.0**-layer.digits == u
    assert first.activation_error == 16 * unit + own
    assert (first.floor, copy.floor, rows.floor) == (floor, floor, 2**-300)
    assert (first.size[0, :2].tolist(), first.bias_size.tolist()) == ([3, floor], [floor, 5])


def test_a_sum_too_long_for_float32_has_no_bound():
    graph = graph_of(Network([[[1]]], [[0]]))
    layer = graph.layers[0]
    long = np.broadcast_to(1.0, (0, 2**22 - 2))
    assert (
        graph._layer(layer.activation, layer.span, long, layer.bias, "float32").rounding == np.inf
    )


def test_a_magnitude_has_the_floor_in_every_factor():
    layer = coarsened(graph_of(Network([[[-2]]], [[-1]]))).layers[0]
    assert layer.magnitude(np.array([[3.0]])) == 3.125 * 2.125 + 1.125


def test_a_sum_in_which_every_addition_rounds_the_same_way_is_covered():
    weights = np.float32([1, *[2.0**-24 * 1.001] * 200])
    computed = float(np.cumsum(weights)[-1])
    assert computed > 1 + 399 * 2.0**-24
    network, ones = Network([[weights]], [[0]]), box([1] * 201, [1] * 201)
    assert proves(graph_of(network, f"y[0] < {computed!r}"), ones)
    assert not proves(graph_of(network, f"y[0] < {computed!r}", arithmetic="float32"), ones)


@pytest.mark.parametrize("upper", [-1e-30, -0.9e-30])
def test_an_underflow_in_the_outputs_activation_is_covered(upper):
    network = Network([[[1]]], [[0]], ["leaky_relu:1e-20"])
    assert network.activations[0](np.float32([upper])) == 0
    assert proves(graph_of(network, "y[0] < 0"), box(-1e-30, upper))
    for proof in (Proof(np.array([LEAF])), Proof(np.array([1, LEAF, LEAF]))):
        graph = graph_of(network, "y[0] < 0", arithmetic="float32")
        assert not proves(graph, box(-1e-30, upper), proof)


def test_an_activated_output_is_copied_as_it_is():
    network = Network([[[1], [0]]], [[0, 0]], ["sigmoid"])
    assert proves(graph_of(network, "0.49 < y[1] < 0.51 and y[0] > 0.7"), box(1, 2))


def test_only_float64_is_taken_to_keep_tanh_within_one():
    for arithmetic, is_within in (("float64", True), ("float32", False)):
        layer = graph_of(network_with("tanh", [1, 1, 1], 0), arithmetic=arithmetic).layers[0]
        assert (np.abs(layer.activate(np.array([-99.0]), np.array([99.0]))) == 1).all() == is_within


@pytest.mark.parametrize(
    ("text", "bent"),
    [("relu", [0, 0, 1, 0, 0]), ("clip:-2:2", [1, 0, 0, 0, 0]), ("tanh", [1, 1, 1, 0, 1])],
)
def test_an_activation_is_bent_where_it_is_not_straight(text, bent):
    layer = graph_of(network_with(text, [1, 1, 1], 0)).layers[0]
    assert layer.bent(np.array([-3, -2, -1, 1, 0]), np.array([-1, 0, 1, 1, 2])).tolist() == bent
