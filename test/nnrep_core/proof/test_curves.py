"""An activation's range and lines hold the truth, and every evaluation within the assumed error."""

import numpy as np
import pytest

from nnrep_core.activations import Activation
from nnrep_core.proof.curves import LINES, Lines, value_range
from support.coarse import graph_of
from support.precise import ACTIVATIONS, activated, long_doubles, network_with, precise


def _intervals():
    """Return points (11, intervals), in rising order, of huge, tiny and zero-width intervals."""
    random = np.random.default_rng(0)
    marks = [0, 5e-324, -1e-300, 1e-20, -1e-8, -1, 2.5, -1.2784645427610738, 19.1, 37, -710, -1e29]
    marks += list(random.normal(size=8) * 3)
    widths = [0, 1e-310, 1e-15, 1e-9, 1e-3, 2, 40, 1e29]
    centre, width = (part.ravel() for part in np.meshgrid(marks, widths))
    before = random.choice([0, 0.3, 0.5, 1], len(width))
    lower, upper = centre - before * width, centre + (1 - before) * width
    inner = [centre, 0 * centre, *random.normal(size=(3, len(width))) * 3]
    inner += list(lower + random.random((4, len(width))) * (upper - lower))
    return np.sort(np.clip([lower, upper, *inner], lower, upper), axis=0)


_Z = _intervals()
_DISTINCT, _PLACE = np.unique(_Z.ravel(), return_inverse=True)
_TRUTH = {
    text: long_doubles(activated(Activation.parse(text), precise(_DISTINCT)))[_PLACE]
    for text in ACTIVATIONS
}
_LOWER = np.array([-6, -3, -0.5, -2.3, 0.2, -9, 1.5, -1.5, -40])
_UPPER = np.array([5, 0.7, 4, -0.4, 2, -3, 7, -1, 30])
_GRID = np.linspace(_LOWER, _UPPER, 1501)


@pytest.mark.parametrize(("arithmetic", "digits"), [("float64", 53), ("float32", 24)])
@pytest.mark.parametrize("text", ACTIVATIONS)
def test_bounds_hold_what_mpmath_gives_and_sixteen_roundoffs_more(text, arithmetic, digits):
    graph = graph_of(network_with(text, [1, 1, 1], 0), arithmetic=arithmetic)
    layer, truth = graph.layers[0], _TRUTH[text].reshape(_Z.shape)
    error = 16 * 2.0**-digits * layer.activation.error_scale(_Z)
    underflow = 2.0**-1000  # the next layer's floor covers it
    low, high = truth - error + underflow, truth + error - underflow
    with np.errstate(all="ignore"):
        least, most = layer.activate(_Z[0], _Z[-1])
        errors = layer.activation_error, graph.own_rounding
        lines = Lines.around(layer.activation, _Z[0], _Z[-1], *errors)
    heights = lines.slopes[:, :, None] * _Z.astype(np.longdouble) + lines.offsets[:, :, None]
    assert (heights[0] >= high).all() and (heights[1] <= low).all()
    if digits == 53:  # where an evaluation stays within the activation's own range
        floor, ceiling = {"tanh": (-1, 1), "sigmoid": (0, 1), "elu": (-1, 1e99)}.get(
            text, (-2 if text == "elu:2" else -1e99, 1e99)
        )
        low, high = np.maximum(low, floor), np.minimum(high, ceiling)
        assert (floor <= least).all() and (most <= ceiling).all()
    assert (least <= low).all() and (high <= most).all()


@pytest.mark.parametrize("text", ACTIVATIONS)
def test_each_line_clears_the_curve_and_nearly_touches_it(text):
    activation = Activation.parse(text)
    lines, h = Lines.around(activation, _LOWER, _UPPER), activation(_GRID)
    heights = lines.slopes[:, :, None] * _GRID + lines.offsets[:, :, None]
    gaps = np.array([heights[0] - h, h - heights[1]]).min(axis=2)
    assert (gaps > 0).all()
    assert (gaps < [0.06, 0.02, 0.02, 0.005, 0.005, 0.005, 0.005, 1e-3, 0.2]).all()
    ends = np.abs(heights - h)
    assert (ends[:, 0, 0] < 1e-9).all() and (ends[:, -1, -1] < 1e-9).all()


@pytest.mark.parametrize("text", ["leaky_relu:3", "elu:2", "tanh", "silu"])
def test_lines_make_room_for_the_evaluation_and_for_their_own_rounding(text):
    activation = Activation.parse(text)
    bare, h = Lines.around(activation, _LOWER, _UPPER), activation(_GRID)
    scale = activation.error_scale(_GRID).max(axis=0)
    size = np.abs(bare.slopes).max(axis=(0, 1)) * np.abs(_GRID).max(axis=0) + np.abs(h).max(axis=0)
    for errors, room in (((0.5, 0), scale / 2), ((0, 0.5), size / 2)):
        moved = Lines.around(activation, _LOWER, _UPPER, *errors).offsets - bare.offsets
        assert np.allclose(moved[0], room, rtol=0.05) and np.allclose(moved[1], -room, rtol=0.05)


def test_lines_make_room_for_the_error_of_a_tangents_slope():
    lines = Lines.around(Activation("sigmoid"), np.array([800.0]), np.array([800.0 + 2**30]))
    assert (lines.offsets[0] == 1 + 2**-10).all() and (lines.offsets[1] == 1 - 2**-10).all()


@pytest.mark.parametrize("text", ACTIVATIONS)
def test_the_default_line_is_the_closest_in_the_middle_or_a_flatter_one_nearly_as_close(text):
    lines, middle = Lines.around(Activation.parse(text), _LOWER, _UPPER), (_LOWER + _UPPER) / 2
    side = np.array([[1], [-1]])
    flatness = 0.01 * (_UPPER - _LOWER)
    costs = side[:, None] * (lines.slopes * middle + lines.offsets) + flatness * abs(lines.slopes)
    chosen = side * (lines.slope * middle + lines.offset) + flatness * abs(lines.slope)
    assert np.allclose(chosen, costs.min(axis=1), rtol=0, atol=1e-12)


def test_a_place_runs_through_the_lines_of_the_side_that_raises_the_sum():
    lines = Lines.around(Activation("silu"), _LOWER.reshape(3, 3), _UPPER.reshape(3, 3))
    case, weights = np.array([2, 0]), np.array([[0.5, -1, 2], [-0.1, 3, -2]])
    for place in (0, 0.1, 0.25, 0.6, 0.9, 1):
        mixed = lines.blend(case, weights, np.full((2, 3), float(place)))
        for row, unit in np.ndindex(2, 3):
            for got, part in zip(mixed, (lines.slopes, lines.offsets), strict=False):
                own = part[int(weights[row, unit] < 0), :, case[row], unit]
                between = np.interp(place, np.linspace(0, 1, LINES), own)
                assert got[row, unit] == pytest.approx(between)


def test_the_range_of_silu_holds_its_dip():
    least, most = value_range(Activation("silu"), np.array([-5.0]), np.array([-0.5]), 0.0)
    assert [*least, *most] == pytest.approx([-0.2784645427610738, -5 / (1 + np.e**5)])


def test_a_range_allows_the_largest_error_of_its_interval_at_every_point():
    least, most = value_range(Activation("silu"), np.array([-9.0]), np.array([0.0]), 0.1)
    assert [*least, *most] == pytest.approx([-0.2784645427610738 - 0.9, 0.9])


def test_a_leaky_relu_is_exact_at_its_kink():
    leaky = Activation.parse("leaky_relu:0.5")
    assert value_range(leaky, np.array([-8.0]), np.array([0.0]), 0.25) == (-5, 0)
