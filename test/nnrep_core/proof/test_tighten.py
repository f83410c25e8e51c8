"""Whatever a proof says, the checker's bounds enclose the exact and the computed values."""

import numpy as np
import pytest

from nnrep_core.boxes import Boxes
from nnrep_core.network import Network
from nnrep_core.proof.cases import Cases
from nnrep_core.proof.graph import Graph
from nnrep_core.proof.tighten import apply_lemmas, tighten
from nnrep_core.proof.tree import Lemmas
from support.exact import exact_values, rational
from support.tiny_repairs import random_network, spec_of

_POINTS = 6


def _ill_scaled(seed, random, scale):
    """Return a network whose terms differ by orders of magnitude, so that sums round badly."""
    plain = random_network([3, 5, 4, 4, 2], seed)
    weights = [w * 10.0 ** random.integers(-3, 4, w.shape) for w in plain.weights]
    return Network(weights, [bias * scale for bias in plain.biases])


def _computed(network, x, arithmetic, random):
    """Return the variables as a runtime might compute them, summing in a random order."""
    values, hidden = [x], x.astype(arithmetic)
    for weight, bias in zip(network.weights, network.biases, strict=True):
        terms = np.column_stack([weight * hidden, bias])
        values.append(np.cumsum(random.permuted(terms, axis=1), axis=1)[:, -1])
        hidden = np.maximum(values[-1], 0)
    return rational(np.concatenate(values))


def _arbitrary_lemmas(graph, cases, random, count=300):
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
@pytest.mark.parametrize("radius", [0, 1e-15, 1e-6, 1])
def test_every_evaluation_lies_in_a_case_through_splits_and_lemmas(radius, scale, arithmetic):
    for seed in range(6):
        random = np.random.default_rng(seed)
        network = _ill_scaled(seed, random, scale)
        graph = Graph(network, spec_of(network, "y[0] - 0.3 * y[1] + x[0] <= 0"), arithmetic)
        box = Boxes.around(scale * random.normal(size=(1, 3)), scale * radius)
        corners = np.where(random.integers(2, size=(_POINTS, 3)), box.lower, box.upper)
        runs = [exact_values(network, x) for x in corners]
        runs += [_computed(network, x, arithmetic, random) for x in corners]
        runs = np.array([[*run, run[-2] - rational(0.3) * run[-1] + run[0]] for run in runs])

        cases = Cases.of(graph, box)
        for _ in range(3):
            apply_lemmas(tighten(graph, cases), _arbitrary_lemmas(graph, cases, random))
            lower, upper = rational(cases.lower)[:, None], rational(cases.upper)[:, None]
            assert ((lower <= runs) & (runs <= upper)).all(axis=2).any(axis=0).all(), seed
            variables = random.integers(graph.variable_count, size=len(cases))
            cases = cases.split(graph, np.arange(len(cases)), variables)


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
    box = Boxes.around(random.normal(size=(1, 20)), 1e-3)
    cases = Cases.of(graph, box)
    tighten(graph, cases)
    corners = np.where(random.integers(2, size=(2000, 20)), box.lower, box.upper)
    y, most = network(corners), cases.upper[0, graph.rows] - 100
    assert y.max() <= most <= y.max() + np.ptp(y)
