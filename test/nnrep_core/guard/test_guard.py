import numpy as np
import pytest

from nnrep_core.formats.specs import parse_spec
from nnrep_core.guard import Guard
from support.policies import random_network


def guarded(predicates, x, y):
    text = "predicates:\n" + "".join(f"  p{n}: {p}\n" for n, p in enumerate(predicates))
    spec = parse_spec(text, random_network(len(x), 2, len(y)), None)
    x = np.array(x, dtype=float)
    result = Guard(spec, len(y)).apply(x, np.array(y, dtype=float))
    return result, bool(spec.holds(x, result))


RANGE, RATE = "-14 <= y[0] <= 24", "abs(y[0] - x[0]) <= 2"
KEEP_OUT = "not (0 <= x[1] <= 1 and 10 <= y[0] <= 20)"


@pytest.mark.parametrize(
    "predicates, x, raw, expected",
    [
        ([RANGE], [0, 0], 30, 24),
        ([RANGE], [0, 0], -1e300, -14),
        ([RATE], [5, 0], 0, 3),
        ([RANGE, RATE], [23, 0], 30, 24),
        ([KEEP_OUT], [0, 0.5], 14, 10),
        ([KEEP_OUT], [0, 0.5], 16, 20),
        ([KEEP_OUT], [0, 2], 16, 16),
        ([RANGE, RATE, KEEP_OUT], [11, 0.5], 19, 10),
    ],
)
def test_an_output_moves_to_the_nearest_allowed_value(predicates, x, raw, expected):
    result, complies = guarded(predicates, x, [raw])
    assert complies and result[0] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    "predicates, x, expected",
    [
        ([RANGE, RATE], [40, 0], 24),
        ([RATE, RANGE], [40, 0], 38),
        ([RATE, KEEP_OUT], [14, 0.5], 12),
        ([KEEP_OUT, RATE], [14, 0.5], 10),
    ],
)
def test_in_a_conflict_the_earlier_wins_and_the_later_is_approached(predicates, x, expected):
    result, complies = guarded(predicates, x, [15])
    assert not complies and result[0] == pytest.approx(expected, abs=1e-6)


def test_a_predicate_that_the_inputs_alone_break_leaves_the_others_in_force():
    assert guarded(["x[0] <= 0", RANGE], [1, 0], [30])[0][0] == pytest.approx(24)


def test_one_output_agrees_with_a_search_over_a_grid():
    random, grid = np.random.default_rng(0), np.linspace(-30, 30, 6001)[:, None]
    text = f"predicates:\n  a: {RANGE}\n  b: abs(y[0] - x[0]) <= 12\n  c: {KEEP_OUT}\n"
    spec = parse_spec(text, random_network(2, 2, 1), None)
    guard = Guard(spec, 1)
    for _ in range(200):
        x, y = random.uniform([-14, -1], [24, 2]), random.uniform(-30, 30, 1)
        nearest = np.abs(grid[spec.holds(x, grid)] - y).min()
        result = guard.apply(x, y)
        assert spec.holds(x, result) and abs(result[0] - y[0]) <= nearest + 1e-6


@pytest.mark.parametrize(
    "predicates, raw, expected",
    [
        (["y[0] + y[1] <= 2"], [3, 1], [2, 0]),
        (["y[0] <= 1", "y[1] <= 1"], [3, 5], [1, 1]),
        (["y[0] <= 0 or y[1] <= 0"], [3, 1], [3, 0]),
        (["y[0] <= 0", "y[0] >= x[0]", "y[1] >= 4"], [3, 1], [0, 4]),
    ],
)
def test_several_outputs_are_projected(predicates, raw, expected):
    np.testing.assert_allclose(guarded(predicates, [1], raw)[0], expected, atol=1e-6)
