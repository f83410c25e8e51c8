"""The bound that training pushes down, against sampling and finite differences."""

import numpy as np
import pytest

from nnrep_core.boxes import Boxes
from nnrep_repair.regions.box_bound import BoxBound
from nnrep_repair.regions.pieces import cut_at_conditions, draw
from nnrep_repair.regions.rows import SpecRows
from nnrep_repair.samples.layer import FreeLayer
from support.tiny_repairs import random_network, spec_of

ALL = np.arange(5)


def _bound(seed, layer, radius):
    network = random_network((4, 7, 6, 5, 2), seed)
    spec = spec_of(network, "y[0] - x[1] <= 0.5", "y[1] >= -1")
    boxes = Boxes.around(np.random.default_rng(seed).normal(size=(len(ALL), 4)), radius)
    bound = BoxBound(network, layer, SpecRows(spec, np.float64), boxes)
    return network, boxes, bound, FreeLayer(network, layer).original


def _real_excess(network, x):
    y = network(x)
    return np.array([y[:, 0] - x[:, 1] - 0.5, -1 - y[:, 1]])


@pytest.mark.parametrize("seed", range(8))
def test_no_point_of_a_box_exceeds_its_bound(seed):
    network, boxes, bound, theta = _bound(seed, 1 + seed % 4, 0.6)
    excess = bound.best_excess(theta, ALL, (0.5, 0.25, 0.1, 0.0))
    x = draw(boxes, 5000, np.random.default_rng(0))
    assert (_real_excess(network, x) <= excess[:, np.arange(5000) % len(ALL)] + 1e-9).all()


def test_the_bound_of_a_point_is_its_excess():
    network, boxes, bound, theta = _bound(0, 2, 0.0)
    assert bound.best_excess(theta, ALL, (0.0,)) == pytest.approx(
        _real_excess(network, boxes.lower)
    )


def test_moving_the_slopes_tightens_the_bound():
    _, _, bound, theta = _bound(1, 1, 0.6)
    first = bound.best_excess(theta, ALL, (0.0,)).max(axis=0)
    moved = bound.best_excess(theta, ALL, (0.5, 0.25, 0.1, 0.0)).max(axis=0)
    assert (moved <= first).all() and moved.sum() < first.sum() - 0.1


@pytest.mark.parametrize("layer", [1, 2, 3, 4])
def test_the_gradient_matches_finite_differences(layer):
    _, _, bound, theta = _bound(2, layer, 0.4)
    rng = np.random.default_rng(layer)
    force, step = rng.random((2, len(ALL))), 1e-7 * rng.normal(size=theta.shape)

    def total(theta):
        return (force * bound.excess(bound.relax(theta, ALL), 0.0)[0]).sum()

    relaxed = bound.relax(theta, ALL)
    gradient = bound.gradient(relaxed, bound.excess(relaxed, 0.0)[1], force)
    slope = (total(theta + step) - total(theta - step)) / 2
    assert (gradient * step).sum() == pytest.approx(slope, rel=1e-4)


def test_a_keep_out_zone_binds_only_the_piece_where_its_condition_holds():
    network = random_network((2, 3, 1), 0)
    rows = SpecRows(spec_of(network, "not (0 < x[0] < 1 and 2 < y[0] < 5)"))
    pieces, owner = cut_at_conditions(Boxes.around([[0.5, 0.0], [9.0, 0.0]], 2.0), rows)
    assert sorted(owner) == [0, 0, 0, 1]
    excess = np.tile([[3.0], [1.0]], len(pieces))
    binding = rows.binding(excess, rows.open_options(pieces.lower, pieces.upper))
    inside = (pieces.lower[:, 0] > 0) & (pieces.upper[:, 0] < 1)
    assert binding[:, inside].tolist() == [[-np.inf], [1.0]]
    assert np.isneginf(binding[:, ~inside]).all()
