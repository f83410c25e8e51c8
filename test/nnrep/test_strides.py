import numpy as np

from nnrep.strides import overlaid


def test_strides_of_any_pace_lie_on_each_other_and_a_pause_is_left_out():
    lengths = [100, 110, 90, 600, 100, 120, 100, 100]
    phase = np.concatenate([np.arange(length) / length for length in lengths]) * 2 * np.pi
    curves = overlaid(-np.cos(phase), np.sin(phase), 100)
    assert len(curves) == 5  # nor are the first and the last, whose ends are not seen
    np.testing.assert_allclose(curves, [np.sin(np.linspace(0, 2 * np.pi, 101))] * 5, atol=1e-3)


def test_standing_has_no_stride():
    assert overlaid(np.ones(500), np.ones(500), 100).shape == (0, 101)
