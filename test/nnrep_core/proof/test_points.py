import numpy as np
import pytest

from nnrep_core.boxes import Boxes
from nnrep_core.network import Network
from nnrep_core.proof.points import proved_points
from support.coarse import FLOOR, IDENTITY, ROUNDING, box, coarsened, graph_of, worst_runs
from support.precise import network_with


def _is_proved(graph, *x):
    with np.errstate(all="ignore"):
        return proved_points(graph, box(x, x))[0]


def _with_excess_moved(graph, by):
    graph.layers[-1].bias[:] += by
    return graph


@pytest.mark.parametrize("activation", ["relu", "leaky_relu:3", "tanh", "silu"])
@pytest.mark.parametrize("sign", ["", "-"])
def test_a_point_is_proved_only_if_the_worst_evaluation_meets_the_spec(activation, sign):
    random = np.random.default_rng(0)
    for x in (-2.0, -0.3, 0.4, 3.0):
        network = Network([[[1.5]], [[-2]]], [[-0.25], [1]], [activation, "none"])
        predicate = f"{sign}y[0] + x[0] <= 0"
        graph = coarsened(graph_of(network, predicate))
        excess = worst_runs(graph, np.full((200, 1), x), random)[:, -1]
        # The bias's size is left alone, so the runs' errors stay as they were.
        assert not _is_proved(_with_excess_moved(graph, -excess.max()), x)
        room = 1 if activation == "relu" else 0.4  # a ReLU that is off still passes its distance on
        assert _is_proved(_with_excess_moved(graph, -room * np.ptp(excess)), x)


def test_the_distance_also_allows_for_the_error_of_this_evaluation():
    graph = coarsened(graph_of(Network([[[-2]]], [[1]]), "y[0] <= 0"))
    first = ROUNDING * ((3 + FLOOR) * (2 + FLOOR) + 1 + FLOOR)
    on_y = (1 + ROUNDING) * first + ROUNDING * (5 + FLOOR)
    distance = on_y * (1 + FLOOR) + ROUNDING * (3 + FLOOR) * FLOOR + ROUNDING * FLOOR
    assert not _is_proved(_with_excess_moved(graph, 5 - distance), 3)
    assert _is_proved(_with_excess_moved(graph, -1e-12), 3)


@pytest.mark.parametrize("arithmetic", ["float64", "float32"])
def test_a_point_on_which_float32_could_overflow_is_not_proved(arithmetic):
    def graph(weights):
        network = Network([weights, [[0, 0]]], [[0, 0], [0]])  # 0 · inf is NaN
        return graph_of(network, "y[0] <= 1e30", arithmetic=arithmetic)

    assert _is_proved(graph([[1e20, 0], [0, 1]]), 1e9, 0)
    assert not _is_proved(graph([[1e20, 0], [0, 1]]), 1e19, 0)
    assert _is_proved(graph([[1e-20, 0], [0, 1]]), -1e30, 0)
    assert not _is_proved(graph([[1e-20, 0], [0, 1]]), -1e39, 0)


def test_a_box_with_any_width_is_no_point():
    graph = graph_of(network_with("relu", [2, 1], 0), "y[0] <= 99")
    assert proved_points(graph, box([0, 0], [0, 1]) + box([0, 0], [0, 0])).tolist() == [False, True]


def test_each_of_many_points_must_meet_every_clause():
    x = np.arange(600.0)[:, None] % 4
    proved = proved_points(graph_of(IDENTITY, "y[0] < 2.5", "y[0] > -0.5"), Boxes(x, x))
    assert np.array_equal(proved, x[:, 0] < 2.5)
