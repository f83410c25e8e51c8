"""The bound that training pushes down, against sampling and finite differences."""

import numpy as np
import pytest

from nnrep_core.boxes import Boxes
from nnrep_repair.descent.spec_rows import SpecRows
from nnrep_repair.descent.weights import Weights
from nnrep_repair.regions.box_bound import BoxBound
from nnrep_repair.regions.probing import cut_at_conditions, draw
from support.tiny_repairs import ACTIVATIONS, random_network, spec_of

BOXES = 5


class Case:
    def __init__(self, seed, radius, name="relu", last="none"):
        self.network = network = random_network((4, 7, 6, 5, 2), seed, [name] * 3 + [last])
        self.rows = SpecRows(spec_of(network, "y[0] - x[1] <= 0.5", "y[1] >= -1"))
        centres = np.random.default_rng(seed).normal(size=(BOXES, 4))
        self.boxes, self.weights = Boxes.around(centres, radius), Weights(network)
        self.box = np.array([centres, np.full_like(centres, radius)])
        self.floors = [np.full((2, BOXES, width), 0.5) for width in network.widths[1:]]

    def excess(self, slope_step=0.0):
        self.bound = BoxBound(self.weights, self.rows, self.box, [])
        return self.bound.excess(np.ones((2, BOXES), dtype=bool), self.floors, slope_step)

    def real_excess(self, x):
        y = self.network(x)
        return np.array([y[:, 0] - x[:, 1] - 0.5, -1 - y[:, 1]])


@pytest.mark.parametrize("name", ACTIVATIONS)
@pytest.mark.parametrize("seed", range(3))
def test_no_point_of_a_box_exceeds_its_bound(seed, name):
    case = Case(seed, 0.6, name, name if seed else "none")
    excess = [case.excess(step) for step in (0.5, 0.25, 0.0)][-1]
    x = draw(case.boxes, 5000, np.random.default_rng(0))
    assert (case.real_excess(x) <= excess[:, np.arange(5000) % BOXES] + 1e-9).all()


@pytest.mark.parametrize("name", ACTIVATIONS)
def test_the_bound_of_a_point_is_its_excess(name):
    case = Case(0, 0.0, name, name)
    assert case.excess() == pytest.approx(case.real_excess(case.boxes.lower))


def test_moving_the_slopes_tightens_the_bound():
    case = Case(1, 0.6)
    first, *_, moved = (case.excess(step).max(axis=0) for step in (0.5, 0.25, 0.1, 0.0))
    assert moved.sum() < first.sum() - 0.1


@pytest.mark.parametrize("name", ACTIVATIONS)
def test_the_gradient_matches_finite_differences(name):
    case, rng = Case(2, 0.1, name, name), np.random.default_rng(0)
    weights, force = case.weights, rng.random((2, BOXES))
    step = rng.normal(size=weights.flat.shape)
    case.excess()
    slope, matrices = case.bound.gradient(force) @ step, weights.matrices

    def total(by):
        weights.matrices = [m + by * weights.part(step, at) for at, m in enumerate(matrices)]
        return (force * case.excess()).sum()

    # A smooth curve's lines touch it at the nearest of a few knots, and those move with the ends.
    within = 1e-4 if weights.activations[0].piecewise_linear else 0.1
    assert slope == pytest.approx((total(1e-7) - total(-1e-7)) / 2e-7, rel=within)


def test_a_keep_out_zone_binds_only_the_piece_where_its_condition_holds():
    network = random_network((2, 3, 1), 0)
    rows = SpecRows(spec_of(network, "not (0 < x[0] < 1 and 2 < y[0] < 5)"))
    pieces, owner = cut_at_conditions(Boxes.around([[0.5, 0.0], [9.0, 0.0]], 2.0), rows)
    assert sorted(owner) == [0, 0, 0, 1]
    excess = np.tile([[3.0], [1.0]], len(pieces))
    binding = rows.binding(excess, rows.open_on(pieces.lower, pieces.upper))
    inside = (pieces.lower[:, 0] > 0) & (pieces.upper[:, 0] < 1)
    assert binding[:, inside].tolist() == [[False], [True]] and not binding[:, ~inside].any()
