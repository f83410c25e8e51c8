"""A limit that is touched is proved only if no order of rounding can pass it."""

import itertools

import numpy as np
import pytest

from nnrep_core.network import Network
from nnrep_core.proof.cases import Cases
from nnrep_core.proof.exact import _most
from nnrep_core.proof.tighten import apply_lemmas, tighten
from nnrep_core.proof.tree import EXACT, LEAF, Lemmas, Proof
from support.coarse import box, graph_of, lemma, proves
from support.exact import rational


def _proves_exactly(network, predicate, region, arithmetic="float64"):
    graph = graph_of(network, predicate, arithmetic=arithmetic)
    return proves(graph, region, Proof(np.array([LEAF]), lemma(graph, EXACT)))


@pytest.mark.parametrize("arithmetic", ["float64", "float32"])
@pytest.mark.parametrize(
    ("network", "low", "high"),
    [
        (Network([[[0.3]], [[-0.7]]], [[0.1], [0]]), -1, 0),
        (Network([[[9.7]]], [[0.1]], ["clip:-0.75:0.5"]), -0.75, 0.5),
        (Network([[[3], [-5]], [[1, -3]]], [[1, 0], [2]]), -13, 6),
        (Network([[[-0.25]]], [[2]]), 1.75, 2.25),
    ],
)
def test_a_limit_that_is_reached_exactly_holds_but_not_strictly(network, low, high, arithmetic):
    assert _proves_exactly(network, f"{low} <= y[0] <= {high}", box(-1, 1), arithmetic)
    assert not proves(graph_of(network, f"y[0] <= {high}", arithmetic=arithmetic), box(-1, 1))
    below_high = f"y[0] <= {float(np.nextafter(high, -99))!r}"
    for false in (f"y[0] < {high}", below_high, f"y[0] >= {(low + 3 * high) / 4}"):
        assert not _proves_exactly(network, false, box(-1, 1), arithmetic)


def test_a_row_reads_the_inputs_too():
    network = Network([[[0]]], [[2]])
    assert _proves_exactly(network, "-2 <= x[0] + x[0] + y[0] <= 8", box(-2, 3))
    for false in ("2 * x[0] + y[0] <= 7", "2 * x[0] + y[0] >= -1"):
        assert not _proves_exactly(network, false, box(-2, 3))


def test_the_cases_own_bounds_are_used_where_they_are_closer():
    # Only back-substitution sees that the second layer's ReLUs get −1 and 1 at most.
    weights, biases = [[[1], [1]], [[1, -1], [1, -1]], [[1, 0]]], [[9, 9], [-1, 0], [0]]
    assert _proves_exactly(Network(weights, biases), "y[0] <= 0", box(-5, 5))
    clipped = Network(weights, [[9, 9], [2, 0], [0]], ["relu", "clip:-1:1", "none"])
    assert _proves_exactly(clipped, "y[0] >= 1", box(-5, 5))


def test_the_cast_of_an_input_to_float32_counts():
    network = Network([[[1]]], [[0]])
    assert _proves_exactly(network, "y[0] <= 0.1", box(0, 0.1))
    assert not _proves_exactly(network, "y[0] <= 0.1", box(0, 0.1), "float32")


@pytest.mark.parametrize(("dtype", "digits"), [(np.float64, 53), (np.float32, 24)])
def test_the_bound_holds_of_the_exact_sum_and_of_every_order_of_rounding(dtype, digits):
    random = np.random.default_rng(0)
    numbers = [0, 1, 0.5, 3, 0.1, 1 / 3, 7.7, 1 + 2.0**-23, 1 - 2.0**-53, 2.0**digits, 1e-20, 1e-30]
    for _ in range(40):
        weight = (random.choice(numbers, (8, 3)) * random.choice([-1, 1], (8, 3))).astype(dtype)
        weight[:3] *= np.eye(3, dtype=dtype)
        ends = np.sort(random.choice(numbers, (2, 3)) * random.choice([-1, 1], (2, 3)), axis=0)
        with np.errstate(all="ignore"):
            most = _most(weight.astype(np.float64), *ends, digits)
        corner, finite = np.where(weight > 0, ends[1], ends[0]), np.isfinite(most)
        exact = (rational(weight) * rational(corner)).sum(axis=1)
        assert (exact[finite] <= rational(np.where(finite, most, 0))[finite]).all()
        for order in itertools.permutations(range(3)):
            assert (np.cumsum((weight * corner.astype(dtype))[:, order], 1)[:, -1] <= most).all()
        assert (most <= exact + 1e-6 * np.abs(weight * corner).sum(axis=1) + 1e-3)[finite].all()


@pytest.mark.parametrize(
    ("weights", "ends", "digits", "most"),
    [
        ([0.1], [-4], 53, -0.4),  # a power of two scales exactly
        ([-4], [0.1], 53, -0.4),
        ([3], [2**24 - 1], 53, 3 * (2**24 - 1)),  # as two float32 numbers multiply
        ([1, 1], [2**24 - 2, 1], 24, 2**24 - 1),
        ([1, 1, 1], [2**24 - 3, 0.5, 0.5], 24, 2**24 - 1),
        ([1, 1, 1], [2**24 - 2, 0.5, 0.5], 24, np.inf),  # a partial sum may leave the grid
        ([1, 1, 1, 1], [2**23 - 1.5, -(2**23) + 1, 0.5, 0.5], 24, np.inf),
        ([2.0**-60], [-1], 24, 0),  # may be flushed to zero
        ([-1], [2.0**-60], 24, 0),
        ([-1], [-(2.0**-60)], 24, np.inf),
    ],
)
def test_the_bound_is_exact_where_it_can_be(weights, ends, digits, most):
    with np.errstate(all="ignore"):
        assert _most(np.array([weights], float), *np.array([ends] * 2, float), digits) == most


@pytest.mark.parametrize("digits", [53, 24])
@pytest.mark.parametrize(("weight", "end"), [(-0.1, 3.0), (3.0, -0.1), (0.7, 0.7)])
def test_an_inexact_product_has_room_for_a_cast_and_two_roundings(weight, end, digits):
    (most,) = _most(np.array([[weight]]), np.array([end]), np.array([end]), digits)
    assert most - weight * end >= 3 * 2.0**-digits * abs(weight * end)


@pytest.mark.parametrize("variable", [1, 2])
def test_an_exact_lemma_moves_no_bound(variable):
    graph = graph_of(Network([[[1]], [[1]]], [[0], [0]]))
    bounds = []
    for targets in ([2 * variable], [2 * variable, EXACT]):
        relaxation = tighten(graph, Cases.of(graph, box(1, 2)))
        apply_lemmas(relaxation, Lemmas.join([lemma(graph, target) for target in targets]))
        bounds.append([relaxation.cases.lower, relaxation.cases.upper])
    assert np.array_equal(*bounds)
