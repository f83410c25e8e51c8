import numpy as np
import pytest

from nnrep_core.boxes import Boxes
from nnrep_repair.regions.certifier import enclosed
from nnrep_repair.regions.cover import Cover, gather, natural_reach
from support.policies import example_policy, example_walk

REACH = np.ones(3)


def _windows(seed):
    """Return some windows, with repeats among them and one input that never changes."""
    rng = np.random.default_rng(seed)
    return (rng.normal(size=(40, 3)) * [1, 5, 0])[rng.integers(40, size=90)]


@pytest.mark.parametrize("seed", range(5))
def test_every_retreat_encloses_all_windows_in_less_room_down_to_points(seed):
    x = _windows(seed)
    cover = Cover.of(x, REACH, 4).padded(REACH / 2)
    for _ in range(20):
        smaller = cover.retreat()
        assert smaller.boxes.contains(x).all() and enclosed(smaller.boxes, cover.boxes).all()
        cover = smaller
    assert not cover.can_retreat.any() and (cover.boxes.lower == cover.boxes.upper).all()


def test_a_firm_padding_survives_every_retreat():
    x = _windows(0)
    cover = Cover.of(x, REACH, 4).padded(REACH / 2, firm=True)
    cover = cover.clear_of(lambda boxes: np.ones(len(boxes), dtype=bool))
    assert not cover.can_retreat.any() and enclosed(Boxes.around(x, 0.5), cover.boxes).all()


def test_only_the_boxes_that_hold_a_hopeless_point_give_way():
    x = np.array([[0.0, 0, 0], [2, 0, 0], [50, 0, 0], [52, 0, 0]])
    cover = Cover.of(x, REACH, 2).padded(REACH / 4)
    clear = cover.clear_of(lambda boxes: (boxes.lower[:, 0] < 1) & (boxes.upper[:, 0] > 1)).boxes
    assert clear.contains(np.array([*x, [52.2, 0, 0], [1, 0, 0]])).tolist() == [True] * 5 + [False]


def test_the_cover_of_a_gait_holds_another_walk_but_not_another_gait():
    x, other = example_walk(60).x, example_walk(20, seed=2).x
    boxes = Cover.of_gait(x, natural_reach(x, example_policy()[2])).boxes
    assert len(boxes) <= 200 and boxes.contains(x).all()
    assert boxes.contains(other).mean() > 0.9 and boxes.contains(-other).mean() < 0.1


def test_a_rare_window_gets_a_group_of_its_own():
    x = np.vstack([_windows(1), [[100.0, 0, 0]]])
    groups = [group.tolist() for group in gather(x, REACH, 5)]
    assert [90] in groups and sorted(sum(groups, [])) == list(range(91))


def test_past_commands_reach_as_far_as_one_tick_moves_them():
    x, layout = example_walk(10).x, example_policy()[2]
    reach = natural_reach(x, layout)
    assert reach[:4] == pytest.approx(x[:, :4].std(axis=0))
    assert reach[4] == pytest.approx(np.diff(x[:, 4]).std(), rel=0.05)
