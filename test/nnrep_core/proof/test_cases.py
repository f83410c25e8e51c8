import numpy as np
import pytest

from nnrep_core.network import Network
from nnrep_core.proof.cases import Cases
from support.coarse import IDENTITY, box, graph_of


def _case(graph, region, **bounds):
    """Return a case of IDENTITY, whose variables are x, y and the rows."""
    cases = Cases.of(graph, region)
    for name, (lower, upper) in bounds.items():
        cases.lower[:, getattr(graph, name)], cases.upper[:, getattr(graph, name)] = lower, upper
    return cases


@pytest.mark.parametrize("predicate", ["y[0] < 0", "y[0] <= 0"])
def test_a_row_whose_excess_may_reach_zero_does_not_hold(predicate):
    graph = graph_of(IDENTITY, predicate)
    assert not _case(graph, box(0, 1), rows=(-1, 0)).closed(graph)
    assert _case(graph, box(0, 1), rows=(-1, -5e-324)).closed(graph)


def test_a_case_with_a_single_value_left_is_still_possible():
    graph = graph_of(IDENTITY)
    assert not _case(graph, box(0, 1), outputs=(2, 2)).closed(graph)
    assert _case(graph, box(0, 1), outputs=(np.nextafter(2, 3), 2)).closed(graph)


def test_every_clause_must_be_met():
    graph = graph_of(IDENTITY, "y[0] <= 1", "y[0] >= 0")
    assert not _case(graph, box(0, 1), rows=(-9, [-1, 1])).closed(graph)


@pytest.mark.parametrize(
    ("predicate", "holds"),
    [
        *((f"x[1] {rest}", True) for rest in ("<= 3", "< 3.1", ">= 2", "> 1.9")),
        *((f"x[1] {rest}", False) for rest in ("< 3", "<= 2.9", "> 2", ">= 2.1")),
    ],
)
def test_an_input_is_compared_with_a_number_exactly(predicate, holds):
    graph = graph_of(Network([[[1, 1]], [[1]]], [[0], [0]]), predicate)
    assert Cases.of(graph, box([-7, 2], [7, 3])).closed(graph) == holds


def test_a_fresh_case_knows_only_its_box():
    cases = Cases.of(graph_of(IDENTITY), box(2, 3))
    assert cases.lower.tolist() == [[2, -np.inf, -np.inf]]
    assert cases.upper.tolist() == [[3, np.inf, np.inf]]
    assert not cases.holds.any() and not cases.stale.any()


@pytest.mark.parametrize(
    ("variable", "ends", "cut", "stale"),
    [
        (0, (-1, 4), 1.5, 0),  # the input
        (1, (-1, 4), 0, 1),  # a ReLU
        (2, (-1, 4), 0, 2),  # clip, at its first bend
        (2, (0, 4), 3, 2),
        (2, (1, 3), 2, 2),
        (3, (-1, 4), 0, 3),  # the output
        (4, (-1, 4), 0, 4),  # the rows
        (5, (-1, 4), 0, 4),
        (1, (1, 4), 0, 1),  # one child is empty
        (1, (-4, -1), 0, 1),
    ],
)
def test_a_split_cuts_one_variable_where_the_format_says(variable, ends, cut, stale):
    network = Network([[[1]]] * 3, [[0]] * 3, ["relu", "clip:0:3", "none"])
    graph = graph_of(network, "y[0] <= 1", "y[0] >= 0")
    parents = Cases.of(graph, box(0, 1) + box(0, 1) + box(0, 1))
    parents.lower[:], parents.upper[:] = -9, 9
    parents.lower[1:, variable], parents.upper[1:, variable] = ends
    children = parents.split(graph, np.array([1, 2]), np.array([variable] * 2))
    lower, upper = np.tile(parents.lower[1], (4, 1)), np.tile(parents.upper[1], (4, 1))
    upper[::2, variable], lower[1::2, variable] = min(cut, ends[1]), max(cut, ends[0])
    assert np.array_equal(children.lower, lower) and np.array_equal(children.upper, upper)
    assert children.holds.tolist() == [[variable == 4, variable == 5], [False, False]] * 2
    assert children.stale.tolist() == [stale] * 4
