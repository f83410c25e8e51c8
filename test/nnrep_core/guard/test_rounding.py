"""The spec, as it rounds, has the last word: on a limit, and where limits leave no room."""

import numpy as np
import pytest

from nnrep_core.guard import Guard
from nnrep_core.guard.projection import moved_inside, project
from nnrep_core.guard.spans import EVERYTHING, intersect, nearest
from support.guards import spec_of


@pytest.mark.parametrize("size", [0, 1.1, -1.1, 1e9, -1e9])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "text", ["{a} * y[0] + 0.37 * x[0] <= {c}", "{a} * y[0] <= {c} or x[0] > 99"]
)
def test_next_to_a_limit_an_output_is_moved_if_and_only_if_it_violates(text, sign, size):
    random = np.random.default_rng(0)
    for a, x in random.uniform(0.3, 3, (6, 2)) * [sign, 1]:
        c = a * size * 1.0123 + 0.37 * x * ("0.37" in text)
        spec, x = spec_of([text.format(a=a, c=c)], 1, 1), np.array([x])
        guard = Guard(spec, 1)
        for y in size * 1.0123 + np.arange(-2, 3)[:, None] * np.spacing(max(abs(size), 0.1)):
            decision = guard.decide(x, y)
            assert (decision.command is y) == spec.holds(x, y) != decision.violated
            assert spec.holds(x, decision.command) and not decision.conflicts


@pytest.mark.parametrize("centre", [(0, 0, 0), (1, -0.5, 0.3), (-1e6, -2e6, 1), (0, 1e6, 1e6)])
def test_the_nearest_float_on_a_tie_is_found_wherever_it_lies(centre):
    random, size = np.random.default_rng(1), 1 + np.abs(centre).max()
    for _ in range(8):
        normal, x = random.normal(size=3), np.zeros(1)
        tie = " + ".join(f"{gain} * y[{j}]" for j, gain in enumerate(normal))
        level = normal @ centre
        spec = spec_of([f"{level} <= {tie} <= {level}", "abs(y[0] + y[1]) <= 1e7"], 1, 3)
        command = Guard(spec, 3).apply(x, centre + normal)
        assert spec.holds(x, command) and np.abs(command - centre).max() < 1e-7 * size


@pytest.mark.parametrize("scale", [5, 1e10])
def test_outputs_tied_by_opposite_inequalities_comply_exactly(scale):
    random = np.random.default_rng(0)
    for _ in range(40):
        a, b, c = random.normal(size=3)
        tie = f"{a} * y[0] + {b} * y[1] + 0.3 * x[0]"
        spec = spec_of([f"{tie} <= {c}", f"{tie} >= {c}", "abs(y[0]) <= 20"], 1, 2)
        x, y = random.normal(size=1), random.normal(size=2) * scale
        assert spec.holds(x, Guard(spec, 2).apply(x, y))


def test_one_output_that_is_tied_to_an_input_complies_if_any_float_does():
    """Other outputs touch their limits too, and must not be mistaken for it."""
    random, met = np.random.default_rng(0), 0
    for a, b, c, x in random.normal(size=(240, 4)):
        spec = spec_of(["y[0] <= 1", f"{c} <= {a} * y[1] + {b} * x[0] <= {c}"], 1, 2)
        x, exact = np.array([x]), (c - b * x) / a
        floats = exact + np.arange(-50, 50) * np.spacing(exact)
        decision = Guard(spec, 2).decide(x, np.array([1.0, 9.0]))
        assert decision.command == pytest.approx([1, exact])
        possible = spec.holds(x, np.column_stack([np.ones(100), floats])).any()
        assert bool(decision.conflicts) != possible
        met += possible
    assert met > 120


@pytest.mark.parametrize("edge", [0, 5, -1e9])
def test_a_strict_limit_leaves_no_room_on_its_edge(edge):
    spec = spec_of([f"y[0] >= {edge}", f"y[0] < {edge} or y[0] >= {edge + 100}"], 1, 1)
    command = Guard(spec, 1).apply(np.zeros(1), np.array([edge - 1.0]))
    assert command[0] - edge == pytest.approx(100, abs=2)


def test_spans_that_touch_become_one_and_the_nearest_is_found_from_afar():
    spans = [(-9, -8), (0, 3), (1, 2), (3, 4), (3.5, 6), (8, 9)]
    assert intersect(spans, EVERYTHING) == [(-9, -8), (0, 6), (8, 9)]
    found = [nearest([(-9, -8), (0, 6), (8, 9)], value) for value in (-1e300, -8.5, 6, 8.5, 1e300)]
    assert found == [pytest.approx(-9), -8.5, 6, 8.5, pytest.approx(9)]
    assert [nearest([(0, 1e-12)], value) for value in (-1, 1)] == [5e-13, 5e-13]


def test_a_point_moves_off_both_faces_of_a_thin_slab_and_stays_on_an_equality():
    normal = np.array([1.0, 1.0]) / np.sqrt(2)
    normals = np.array([normal, -normal, [1, 0]])
    for width in (1e-10, 0):
        point = moved_inside(normals, np.array([width, 0, 0]), np.zeros(2))
        assert point @ normal == pytest.approx(width / 4, abs=1e-13)
        assert point[0] == pytest.approx(-1e-9, rel=1e-3, abs=0)


def test_a_projection_gets_there_from_afar_or_says_that_there_is_no_such_place():
    normals = np.array([[0.6, 0.8], [-0.6, -0.8], [0, 1]])
    for far in (1, 1e3, 1e12):
        point = project(normals, np.array([1, -1 - 2e-14, 1e15]), far * np.array([6.0, 8.0]))
        np.testing.assert_allclose(point, [0.6, 0.8], atol=1e-15 * far + 1e-12)
        assert project(normals, np.array([1, -2, 1e15]), far * np.array([6.0, 8.0])) is None
    assert project(normals[:0], np.zeros(0), np.full(2, np.nan)) is not None
