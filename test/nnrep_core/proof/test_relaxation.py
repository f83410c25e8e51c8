"""With allowances that are plain to see, the bounds hold the worst runs, and are no wider."""

import numpy as np
import pytest

from nnrep_core.network import Network
from nnrep_core.proof.cases import Cases
from nnrep_core.proof.relaxation import Relaxation
from nnrep_core.proof.tighten import apply_lemmas, tighten
from support.coarse import FLOOR, IDENTITY, ROUNDING, box, coarsened, graph_of, lemma, worst_runs
from support.exact import rational
from support.precise import network_with

_VEE = Network([[[1], [-1]], [[1, 1]]], [[0, 0], [0]])  # |x|; its variables are x, z₀, z₁, y, row


def _relaxed(graph, region):
    return tighten(graph, Cases.of(graph, region))


@pytest.mark.parametrize("activation", ["relu", "leaky_relu:3", "elu", "tanh", "silu"])
def test_the_worst_runs_lie_within_the_bounds(activation):
    random, network = np.random.default_rng(0), network_with(activation, [2, 2, 2, 1], 1)
    graph = coarsened(graph_of(network, "x[0] - y[0] <= -9"))
    for region in (box([-2, -1], [0.5, 3]), box([-1, 2], [-1, 2])):
        corners = np.where(random.integers(2, size=(2000, 2)), region.lower, region.upper)
        runs, cases = worst_runs(graph, corners, random), _relaxed(graph, region).cases
        assert ((cases.lower <= runs) & (runs <= cases.upper)).all()


def test_an_interval_is_as_wide_as_its_terms_and_their_rounding():
    graph = coarsened(graph_of(Network([[[-2]]], [[1]])))
    cases = Cases.of(graph, box(-3, 1))
    Relaxation(graph, cases).enclose(0)
    radius = 2 * (2 + FLOOR) + ROUNDING * ((3 + FLOOR) * (2 + FLOOR) + 1 + FLOOR)
    assert (cases.lower[0, 1], cases.upper[0, 1]) == (3 - radius, 3 + radius)


def test_substitution_adds_the_error_of_each_layer():
    graph = coarsened(graph_of(Network([[[2]], [[-3]]], [[9], [1]]), "y[0] + x[0] <= -99"))
    relaxation = _relaxed(graph, box(-1, 2))
    first, second, row = (error.item() for error in relaxation.error)
    case, both = np.array([0, 0]), np.array([0, 1])
    assert relaxation.substitute(case, 2 * 2 + both).tolist() == pytest.approx(
        np.array([-20, 38]) + 3 * first + second
    )
    assert relaxation.substitute(case, 2 * 3 + both).tolist() == pytest.approx(
        np.array([78, -63]) + 3 * first + second + row
    )


def test_a_bound_makes_room_for_its_own_underflow():
    relaxation = _relaxed(graph_of(IDENTITY), box(0, 0))
    relaxation.error[0][:] = 0
    assert relaxation.substitute(np.array([0]), np.array([2])) == 2.0**-500


def _relu_lines(graph, lower, upper):
    cases = Cases.of(graph, box(0, 1))[np.zeros(len(lower), int)]
    cases.lower[:, graph.hidden], cases.upper[:, graph.hidden] = lower, upper
    (relaxation := Relaxation(graph, cases)).relax(0)
    return relaxation.upper_slope[0], relaxation.intercept[0], relaxation.lower_slope[0]


def test_a_relus_upper_line_clears_both_corners_exactly():
    random = np.random.default_rng(0)
    below, above = random.random((2, 60, 2)) * 10.0 ** random.choice([-320, -9, 0, 9], (2, 60, 2))
    slope, intercept, _ = map(rational, _relu_lines(graph_of(_VEE), -below, above))
    assert (intercept >= slope * rational(below)).all()
    assert (slope * rational(above) + intercept >= rational(above)).all()


def test_only_an_unstable_relus_line_is_padded():
    graph = graph_of(_VEE)
    graph.own_rounding = 0.125
    lower, upper = (
        np.array([[-3, -1], [-1, 0], [0.25, -2], [0, -2]]),
        [[1, 3], [1, 0], [5, -1], [5, 0]],
    )
    slope, intercept, lower_slope = _relu_lines(graph, lower, upper)
    assert slope.tolist() == [[0.25, 0.75], [0.5, 0], [1, 0], [1, 0]]
    assert intercept.tolist() == [[1.25, 1.25], [0.75, 0], [0, 0], [0, 0]]
    assert lower_slope.tolist() == [[0, 1], [0, 0], [1, 0], [1, 0]]


def test_a_lemmas_slope_moves_only_an_unstable_relus_lower_line():
    graph = graph_of(Network([[[1], [1], [1]], [[1, -0.2, 1]]], [[0, 9, -9], [0]]), "y[0] >= 9")
    for slopes, least in ((51, -1.8), (0, -2.2), (255, -3.4)):
        relaxation = _relaxed(graph, box(-2, 2))
        relaxation.cases.lower[:, graph.outputs] = -99
        apply_lemmas(relaxation, lemma(graph, 2 * graph.outputs.start + 1, slopes=slopes))
        assert relaxation.cases.lower[0, graph.outputs] == pytest.approx(least)


def test_a_lemmas_place_chooses_among_a_curves_lines():
    graph = graph_of(Network([[[1], [0]], [[1, 0]]], [[0, 0], [0]], ["tanh", "none"]))
    for place, slope in ((0, 1 - np.tanh(0.5) ** 2), (255, 1 - np.tanh(2) ** 2)):
        relaxation = _relaxed(graph, box(0.5, 2))
        relaxation.cases.upper[:, graph.outputs] = 99
        apply_lemmas(relaxation, lemma(graph, 2 * graph.outputs.start, slopes=place))
        most = np.tanh(2) if place else np.tanh(0.5) + 1.5 * slope
        assert relaxation.cases.upper[0, graph.outputs] == pytest.approx(most)


def test_multipliers_bring_in_known_bounds_and_pay_for_their_rounding():
    graph = graph_of(Network([[[1]], [[2]]], [[9], [0]]))  # y = 2z, where z = x + 9
    for target, on, bound in ((4, {1: -2}, 2 * 3), (5, {1: 2}, 2 * 4)):
        relaxation = _relaxed(graph, box(-8, 8))
        cases, graph.own_rounding = relaxation.cases, 0.125
        cases.lower[0, 1:3], cases.upper[0, 1:3] = [-4, -99], [3, 99]
        # Those on an input or on a later layer count for nothing.
        apply_lemmas(relaxation, lemma(graph, target, on=on | {0: 5, 3: -7}))
        moved = cases.upper[0, 2] if target == 4 else -cases.lower[0, 2]
        assert moved == pytest.approx(1.125 * bound)


def test_a_multiplier_on_the_targets_own_layer_counts():
    graph = graph_of(Network([[[1], [2]]], [[0, 0]]))
    relaxation = _relaxed(graph, box(-8, 8))
    relaxation.cases.upper[0, 1] = 3
    apply_lemmas(relaxation, lemma(graph, 2 * 2, on={1: -2}))
    assert relaxation.cases.upper[0, 2] == pytest.approx(6)


def test_a_bound_that_is_not_finite_is_dropped():
    graph = graph_of(_VEE)
    relaxation = _relaxed(graph, box(1, 2))
    before = relaxation.cases[np.array([0])]
    for size in (1e308, -1e308):
        with np.errstate(all="ignore"):
            apply_lemmas(relaxation, lemma(graph, 2 * 3, on={1: size, 2: size}))
        assert np.array_equal(relaxation.cases.upper, before.upper)


def test_large_layers_give_the_same_bounds_without_their_inactive_relus(monkeypatch):
    graph = graph_of(network_with("relu", [3, 12, 12, 1], 0), "y[0] <= -9")
    plain = _relaxed(graph, box([1] * 3, [1.1] * 3)).cases
    monkeypatch.setattr("nnrep_core.proof.relaxation._LARGE_LAYER", 1)
    assert np.allclose(_relaxed(graph, box([1] * 3, [1.1] * 3)).cases.upper, plain.upper)


def test_a_large_layer_keeps_a_node_that_only_some_targets_read(monkeypatch):
    graph = graph_of(Network([np.ones((4, 1)), np.eye(4)[:2]], [np.zeros(4), np.zeros(2)]))
    monkeypatch.setattr("nnrep_core.proof.relaxation._LARGE_LAYER", 1)
    targets = 2 * (graph.outputs.start + np.arange(2))
    most = _relaxed(graph, box(1, 2)).substitute(np.array([0, 0]), targets)
    assert most.tolist() == pytest.approx([2, 2])


@pytest.mark.parametrize("result", [-np.inf, np.nan])
def test_a_substitution_that_overflows_closes_no_case(monkeypatch, result):
    graph = graph_of(_VEE)
    relaxation = _relaxed(graph, box(-1, 1))
    before = relaxation.cases.upper.copy()
    monkeypatch.setattr(relaxation, "substitute", lambda *_: np.array([result]))
    apply_lemmas(relaxation, lemma(graph, 2 * graph.outputs.start))
    assert np.array_equal(relaxation.cases.upper, before)
