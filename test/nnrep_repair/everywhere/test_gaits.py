import numpy as np
import pytest

from nnrep_core.rollout import follows
from nnrep_repair.everywhere.gaits import varied_gaits
from support.policies import example_policy, example_walk

LAYOUT = example_policy()[2]


@pytest.fixture(scope="module")
def walk():
    return example_walk(20).x


def test_varied_gaits_differ_and_their_velocities_still_fit_their_angles(walk):
    gaits = varied_gaits(LAYOUT, walk, runs=12, ticks=300, seed=0, own=0.25)
    assert gaits.shape == (300, 12, 50)
    physical = gaits * LAYOUT.input_std + LAYOUT.input_mean
    for run in range(12):
        assert follows(LAYOUT, gaits[:, run]).all()
        assert (walk[:, 45] == gaits[0, run, 45]).any() == (run < 3)
        derived = np.gradient(np.radians(physical[:, run, 47]), 0.01)
        assert np.polyfit(derived, physical[:, run, 48], 1)[0] == pytest.approx(1, abs=0.1)


def test_no_gait_spans_a_break_in_the_walk(walk):
    broken = np.vstack([walk[:200], walk[255:400]])
    gaits = varied_gaits(LAYOUT, broken, runs=50, ticks=300, seed=0, own=1)
    assert np.abs(np.diff(gaits[..., 47], axis=0)).max() <= np.abs(np.diff(walk[:, 47])).max()


def test_windows_without_time_order_or_layout_give_no_gaits(walk):
    shuffled = np.random.default_rng(0).permutation(walk)
    assert varied_gaits(LAYOUT, shuffled, runs=4, ticks=50, seed=0) is None
    assert varied_gaits(None, walk, runs=4, ticks=50, seed=0) is None
