"""Whatever a proof says, the checker's bounds enclose the exact and the computed values."""

import numpy as np
import pytest

from nnrep_core.boxes import Boxes
from nnrep_core.network import Network
from nnrep_core.proof.cases import Cases
from nnrep_core.proof.graph import Graph
from nnrep_core.proof.tighten import apply_lemmas, tighten
from nnrep_core.proof.tree import Lemmas
from support.coarse import box, graph_of, lemma
from support.precise import activated, long_doubles, network_with, precise
from support.tiny_repairs import random_network, spec_of

_POINTS = 4
_CHAINS = [
    ["relu", "relu", "relu", "none"],
    ["elu", "clip:-1:2", "leaky_relu:0.1", "none"],
    ["silu", "none", "sigmoid", "tanh"],
]


def _ill_scaled(activations, seed, random, scale):
    """Return a network whose terms differ by orders of magnitude, so that sums round badly."""
    plain = random_network([3, 5, 4, 4, 2], seed)
    weights = [w * 10.0 ** random.integers(-3, 4, w.shape) for w in plain.weights]
    return Network(weights, [bias * scale for bias in plain.biases], activations)


def _variables(network, x, arithmetic, random):
    """Return them as mpmath has them, or as a runtime might, summing in a random order."""
    values, h = [x], precise(x) if arithmetic is None else x.astype(arithmetic)
    for weight, bias, activation in zip(
        network.weights, network.biases, network.activations, strict=True
    ):
        if arithmetic is None:
            h = activated(activation, z := precise(weight) @ h + precise(bias))
        else:
            terms = random.permuted(np.column_stack([weight * h, bias]), axis=1)
            h = activation(z := np.cumsum(terms, axis=1)[:, -1])
        values.append(z)
    values += [h] * (activation.name != "none")
    run = np.concatenate([v if v.dtype == object else precise(v) for v in values])
    return long_doubles(np.array([*run, run[-2] - 0.3 * run[-1] + run[0]]))


def _arbitrary_lemmas(graph, cases, random, count=100):
    sizes = 10.0 ** random.integers(-6, 7, (count, 3)) * random.integers(2, size=(count, 1))
    return Lemmas(
        random.integers(len(cases), size=count),
        random.integers(2 * graph.inputs.stop, 2 * graph.variable_count, count),
        random.integers(256, size=(count, graph.hidden_count), dtype=np.uint8),
        random.integers(graph.variable_count, size=(count, 3), dtype=np.int32),
        random.normal(size=(count, 3)) * sizes,
    )


@pytest.mark.parametrize("arithmetic", ["float64", "float32"])
@pytest.mark.parametrize("scale", [1, 1e-42], ids=["normal", "underflowing"])
@pytest.mark.parametrize("activations", _CHAINS, ids=lambda chain: chain[0])
def test_every_evaluation_lies_in_a_case_through_splits_and_lemmas(activations, scale, arithmetic):
    for seed, radius in enumerate([0, 1e-15, 1e-6, 1] * (2 if scale == 1 else 1)):
        random = np.random.default_rng(seed)
        network = _ill_scaled(activations, seed, random, scale)
        graph = Graph(network, spec_of(network, "y[0] - 0.3 * y[1] + x[0] <= 0"), arithmetic)
        region = Boxes.around(scale * random.normal(size=(1, 3)), scale * radius)
        corners = np.where(random.integers(2, size=(_POINTS, 3)), region.lower, region.upper)
        ways = [None, arithmetic, arithmetic, "float64"]
        runs = [_variables(network, x, way, random) for x, way in zip(corners, ways, strict=True)]

        cases = Cases.of(graph, region)
        for _ in range(2):
            with np.errstate(all="ignore"):
                apply_lemmas(tighten(graph, cases), _arbitrary_lemmas(graph, cases, random))
            inside = (cases.lower[:, None] <= runs) & (runs <= cases.upper[:, None])
            assert inside.all(axis=2).any(axis=0).all(), seed
            variables = random.integers(graph.variable_count, size=len(cases))
            cases = cases.split(graph, np.arange(len(cases)), variables)


@pytest.mark.parametrize("activation", ["relu", "tanh"])
def test_bent_variables_and_rows_in_doubt_are_bounded_by_substitution(activation):
    graph = graph_of(network_with(activation, [3, 8, 8, 8, 1], 0), "y[0] <= -99", "y[0] >= 99")
    cases = Cases.of(graph, box([-1] * 3, [1] * 3) + box([-2] * 3, [0] * 3))
    relaxation = tighten(graph, cases)
    for layer in (*graph.layers[1:3], graph.layers[-1]):
        lower, upper = cases.lower[:, layer.span], cases.upper[:, layer.span]
        case, unit = np.nonzero(layer.bent(lower, upper) | (layer.span == graph.rows))
        target = 2 * (layer.span.start + unit)
        assert (upper[case, unit] <= relaxation.substitute(case, target) + 1e-9).all()
        if layer.span != graph.rows:
            assert (-lower[case, unit] <= relaxation.substitute(case, target + 1) + 1e-9).all()


def test_a_lemma_on_a_hidden_variable_redraws_its_lines_for_the_later_ones():
    graph = graph_of(Network([[[1], [1]], [[1, 0]]], [[0, 0], [0]]))  # y = relu(z₀), and z₁ = z₀
    relaxation = tighten(graph, cases := Cases.of(graph, box(-1, 1)))
    cases.upper[0, 2] = -0.5
    apply_lemmas(relaxation, Lemmas.join([lemma(graph, 2 * 3), lemma(graph, 2 * 1, on={2: -1})]))
    assert cases.upper[0, [1, 3]] == pytest.approx([-0.5, 0])


def test_back_substitution_sees_the_cancellation_that_intervals_miss():
    network = Network([[[1], [1]], [[1, -1]]], [[2, 2], [0]])
    graph = Graph(network, spec_of(network, "y[0] <= 1e-12"), "float64")
    cases = Cases.of(graph, Boxes.around([[0]], 1))
    tighten(graph, cases)
    assert cases.upper[0, graph.outputs] > 1
    assert cases.closed(graph).all()


def test_bounds_through_wide_layers_with_inactive_relus_are_sound_and_close():
    network, random = random_network([20, 160, 160, 160, 1], 0), np.random.default_rng(0)
    graph = Graph(network, spec_of(network, "y[0] <= -100"), "float64")
    ball = Boxes.around(random.normal(size=(1, 20)), 1e-3)
    cases = Cases.of(graph, ball)
    tighten(graph, cases)
    corners = np.where(random.integers(2, size=(2000, 20)), ball.lower, ball.upper)
    y, most = network(corners), cases.upper[0, graph.rows] - 100
    assert y.max() <= most <= y.max() + np.ptp(y)
