import numpy as np
import pytest

from nnrep_core.envelope import envelope
from nnrep_core.strictness import why_looser
from support.guards import KEEP_OUT, RANGE, RATE, leg, spec_of

USUAL = [RANGE, RATE, KEEP_OUT]


def verdict(new, old, layout=leg(window=1)):  # noqa: B008
    new, old = spec_of(new, layout=layout), spec_of(old, layout=layout)
    return why_looser(new, old, layout, envelope(old, layout))


@pytest.mark.parametrize(
    "new, old",
    [
        (USUAL, USUAL),
        (["-14 <= ankle < 24", "abs(previous_ankle - ankle) <= 1", KEEP_OUT], USUAL),
        ([RATE, "ankle >= -14 and 2 * ankle <= 48", KEEP_OUT], USUAL),
        ([RANGE, RATE, "not (5 < femur_angle < 25 and 9 < ankle < 21)"], USUAL),
        (["-14 <= ankle <= 10", RATE], USUAL),  # the box is out of range
        ([*USUAL, "ankle <= 30 + femur_angle"], USUAL),
        (USUAL, [RANGE, KEEP_OUT]),
        ([KEEP_OUT, RANGE], [RANGE]),  # they cannot conflict
        (["ankle <= 10 + 0.01 * femur_angle"], ["ankle <= 24"]),  # the femur's angle is bounded
        ([RANGE, "femur_angle <= 1"], [RANGE, "femur_angle <= 2"]),
    ],
)
def test_what_allows_no_new_command_is_as_strict(new, old):
    assert verdict(new, old) == ""


@pytest.mark.parametrize(
    "new, old, cause",
    [
        (["-14 <= ankle <= 24.0000001", RATE, KEEP_OUT], USUAL, "'p0' forbids"),
        (["-15 <= ankle <= 11", RATE], USUAL, "'p0' forbids"),
        ([RANGE, KEEP_OUT], USUAL, "'p1' forbids"),
        ([RANGE, RATE, KEEP_OUT.replace("22", "21")], USUAL, "'p2' forbids"),
        (["ankle <= 22"], ["ankle < 22"], "'p0' forbids"),
        (["femur_angle <= 0", f"femur_angle > 0 or {KEEP_OUT}"], [KEEP_OUT], "'p0' forbids"),
        ([KEEP_OUT, RANGE, RATE], USUAL, "'p1' could now lose"),
        (["ankle >= femur_angle", *USUAL], USUAL, "'p0' could now lose"),
    ],
)
def test_what_the_guard_might_break_is_named(new, old, cause):
    assert cause in verdict(new, old)


def test_random_boxes_are_judged_as_a_grid_judges_them():
    random, layout = np.random.default_rng(0), leg(window=1)
    femur, ankle = (axis.ravel() for axis in np.meshgrid(*[np.arange(-1, 7, 0.5) + 0.25] * 2))

    def boxes(count):
        corners = np.sort(random.integers(0, 6, (count, 2, 2))) + [0, 1]
        texts = [
            f"not ({a} < femur_angle < {b} and {c} < ankle < {d})" for (a, b), (c, d) in corners
        ]
        inside = [
            (a < femur) & (femur < b) & (c < ankle) & (ankle < d) for (a, b), (c, d) in corners
        ]
        return texts, np.any(inside, axis=0)

    found = []
    for (new, banned), (old, was_banned) in ((boxes(1), boxes(1)) for _ in range(150)):
        found.append(not verdict(new, old, layout))
        assert found[-1] == (banned >= was_banned).all()
    assert 5 < sum(found) < 100
