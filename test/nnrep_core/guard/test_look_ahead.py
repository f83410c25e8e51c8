"""The guard starts to leave a keep-out box early enough for the rate limit, and no earlier."""

import numpy as np
import pytest

from nnrep_core.guard import Guard, feedback
from nnrep_core.window import windows
from support.guards import KEEP_OUT, RANGE, RATE, Loop, leg, spec_of

USUAL = [RANGE, RATE, KEEP_OUT]
MIRRORED = ["-24 <= ankle <= 14", RATE, "not (8 < femur_angle < 22 and -20 < ankle < -11)"]
BOTH_WAYS = pytest.mark.parametrize("sign, spec", [(1, USUAL), (-1, MIRRORED)])


def command(expressions, femurs, last, raw, layout=None, **options):
    """Return the ankle's command in degrees, after the femur's angles, from a tick and a batch."""
    layout = layout or leg()
    guard = Guard(spec_of(expressions, layout=layout), len(layout.outputs), layout)
    femurs = [femurs[0]] * layout.window + femurs
    before, x = windows(layout, np.array([[f, *[last] * len(layout.outputs)] for f in femurs]))[-2:]
    y = (np.full(len(layout.outputs), raw) - layout.output_mean) / layout.output_std
    decision = guard.decide(x, y, before, **options)
    if not options:
        batch = guard.apply_all(x[None], y[None], before[None])
        np.testing.assert_allclose(batch[0], decision.command, atol=1e-12, rtol=0)
    return pytest.approx(decision.command[0] * 4 + 2, abs=1e-4)


@BOTH_WAYS
@pytest.mark.parametrize(
    "femurs, ceiling",
    [
        ([2, 3, 4, 5], 11 + 2 * 3 / 2),  # 3° to go, at twice 1° a tick
        ([28, 27, 26, 25], 11 + 2 * 3 / 2),
        ([4, 5, 5, 5], 14),  # the fastest of the last three steps counts
        ([4, 5, 5, 5, 5], 16),
        ([7.85], 11 + 2 * 0.15 / 0.075),  # at rest it may start at half a deviation a second
        ([22.15], 11 + 2 * 0.15 / 0.075),
        ([6, 7.5], 13),  # the next tick still has its whole step
        ([7.9, 7], 16),  # it is moving away
    ],
)
def test_the_ceiling_leaves_time_to_get_below_the_box(sign, spec, femurs, ceiling):
    assert command(spec, femurs, sign * 14, sign * 19) == sign * ceiling


TWO = leg(3, ("ankle", "knee"))


@pytest.mark.parametrize("layout", [leg(1), leg(2), TWO])
def test_short_windows_and_several_outputs_look_ahead_too(layout):
    assert command(USUAL, [4, 5], 14, 15, layout) == 14


@BOTH_WAYS
def test_a_tie_does_not_undo_the_look_ahead(sign, spec):
    tie = f"{sign} * (ankle - knee) >= 5"
    assert command([*spec, tie], [4, 5], sign * 14, sign * 13, TWO) == sign * 14


def test_the_first_condition_to_fail_and_the_tightest_limit_count():
    either = "(femur_angle <= 8 and femur_angle <= 30) or (ankle <= 11 and ankle <= 30)"
    assert command([RATE, f"({either}) and ankle <= 40"], [4, 5], 14, 15) == 14
    assert (
        command(
            [RATE, "(ankle <= 20 - femur_angle and ankle <= 90) or ankle <= -50"], [-1.5, 0], 9, 30
        )
        == 10
    )


def test_where_every_option_has_a_condition_the_next_one_is_the_escape():
    stance, swing = "femur_angle <= 8 and ankle <= 30", "femur_angle >= 8 and ankle <= 11"
    assert command([RATE, f"({stance}) or ({swing})"], [4, 5], 14, 15) == 14


def test_an_option_that_lasts_is_a_surer_escape_than_one_with_a_condition():
    spec = [RATE, "femur_angle <= 8 or ankle <= 11 or (femur_angle >= 50 and ankle <= 30)"]
    assert command(spec, [4, 5], 14, 15) == 14


def test_an_option_with_no_escape_is_kept_as_it_is():
    spec = [RATE, "(femur_angle <= 8 and -15 <= ankle <= 15) or femur_angle >= 50"]
    assert [command(spec, [4, 5], last, last + 1) for last in (0, 14.5)] == [1, 15]


def test_two_boxes_are_both_foreseen():
    second = "not (8 < femur_angle < 22 and -20 < ankle < -11)"
    for sign in (1, -1):
        assert command([RATE, KEEP_OUT, second], [4, 5], sign * 14, sign * 15) == sign * 14


def test_one_rate_is_enough_if_it_is_the_one_that_hinders():
    assert command(["previous_ankle - ankle <= 2", KEEP_OUT], [4, 5], 14, 15) == 14


def test_what_is_no_limit_on_a_sensor_is_not_foreseen():
    """Earlier commands do not come nearer by themselves, and a fixed ban has no near side."""
    assert command([RATE, "previous_ankle <= 14.01 or ankle <= 0"], [0], 14, 15) == 15
    assert command([RATE, "not (11 < ankle < 20)"], [0], 21, 22) == 22
    assert command([RATE, "femur_angle <= 8 or femur_angle >= 9"], [6, 7.9], 14, 15) == 15


@BOTH_WAYS
def test_the_steps_that_were_counted_on_suffice_in_spite_of_rounding(sign, spec):
    loop = Loop(spec, ankle=sign * 13, femur=7.99)
    assert 1e-7 < 13 - sign * loop.tick(7.99, sign * 19) < 1e-5


def test_each_direction_has_its_own_rate():
    rates = ["-1 <= ankle - previous_ankle <= 3"]
    assert command([*rates, KEEP_OUT], [3, 4], 12, 19) == 13
    assert command([*rates, MIRRORED[2]], [3, 4], -17, -19) == -17


@pytest.mark.parametrize(
    "expressions, expected",
    [
        ([RATE, "abs(ankle - previous_ankle) <= 3"], (2, 2)),
        (["-1 <= 0.1 * (ankle - previous_ankle) <= 0.3"], (10, 3)),
        (["ankle - 0.5 * previous_ankle <= 2", "previous_ankle <= 2"], (np.inf, np.inf)),
        (["ankle - previous_ankle <= femur_angle", RANGE], (np.inf, np.inf)),
        (["ankle - previous_ankle <= 2 or ankle <= 0"], (np.inf, np.inf)),
    ],
)
def test_only_a_constant_step_from_the_last_command_is_a_rate(expressions, expected):
    clauses = list(spec_of(expressions, layout=leg()).clauses)
    np.testing.assert_allclose(np.multiply(feedback.rates(clauses, leg(), 0), 4), expected)


def test_without_a_rate_limit_there_is_nothing_to_foresee():
    assert command([RANGE, KEEP_OUT], [5, 7.9], 19, 19) == 19


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("step, room", [(0, 0), (1, 0), (1.5, 10), (-3, 0)])
def test_a_limit_that_moves_faster_than_the_rate_is_kept_at_a_distance(sign, step, room):
    """At twice its speed it gains on the rate limit, for the ten ticks of the horizon."""
    spec = [RATE, f"{sign} * ankle <= 20 - femur_angle"]
    assert command(spec, [-step, 0], sign * (19 - room), sign * 30) == sign * (20 - room)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("femurs, ceiling", [([3, 4], 10), ([-17.0, -16], 45)])
def test_an_escape_that_moves_is_met_where_it_will_be(sign, femurs, ceiling):
    """It sinks 1° a tick, for the ticks that are left or else the horizon, and the ankle 2°."""
    spec = [RATE, f"femur_angle <= 8 or {sign} * ankle <= 10 - femur_angle / 2"]
    left = (8 - femurs[1]) / 2
    expected = 10 - femurs[1] / 2 + 2 * left - min(left, 10)
    assert command(spec, femurs, sign * (expected - 1), sign * (ceiling + 30)) == sign * expected


@BOTH_WAYS
@pytest.mark.parametrize("speed", [0.05, 0.5, 2, -2])
def test_a_sweep_through_the_box_meets_no_conflict(sign, spec, speed):
    femurs = np.arange(-25, 55, abs(speed))[:: 1 if speed > 0 else -1]
    femurs = femurs[np.abs(femurs - 15) < 8 + 16 * abs(speed)]
    commands, conflicts = Loop(spec, ankle=sign * 19, femur=femurs[0]).run(femurs, sign * 19)
    inside = (femurs > 8) & (femurs < 22)
    assert not conflicts and np.allclose(commands[inside], sign * 11)
    assert commands[0] == commands[-1] == sign * 19


@BOTH_WAYS
@pytest.mark.parametrize(
    "femurs, last, raw, expected",
    [
        ([15], 21, 22, 22),  # above the box already, where it may stay
        ([15], 21, 0, 20),
        ([-4, -3], 22, 23, 22),  # in time for the near side
        ([1, 2], 22, 23, 20),  # late for it at twice the speed, but in time at the speed itself
        ([5, 6], 22, 23, 23),  # too late, and safe where it is
        ([5, 6], 19, 19, 17),  # in time at half the speed
        ([4, 6], 19, 19, 19),  # too late even so, and the far side is in reach
        ([4, 6], 19, 15, 18),
    ],
)
def test_the_far_side_of_the_box_is_the_last_resort(sign, spec, femurs, last, raw, expected):
    assert command(spec, femurs, sign * last, sign * raw) == sign * expected


@BOTH_WAYS
def test_a_box_that_one_step_crosses_has_no_far_side(sign, spec):
    thin = [*spec[:2], spec[2].replace("20", "12.5")]
    assert command(thin, [2, 3], sign * 19, sign * 19) == sign * 19


@BOTH_WAYS
@pytest.mark.parametrize("femur", [7.9, 15])
def test_a_dropout_above_the_box_gets_to_neutral_at_the_rate_limit(sign, spec, femur):
    loop, commands = Loop(spec, ankle=sign * 21, femur=femur), [sign * 21]
    for _ in range(60):
        eased = np.clip(0, commands[-1] - 0.3, commands[-1] + 0.3)
        commands.append(loop.tick(femur, eased, dropout=True))
    assert commands[-1] == pytest.approx(0) and np.abs(np.diff(commands)).max() <= 2


def test_a_dropout_goes_to_the_side_that_neutral_is_on():
    loop = Loop(USUAL, ankle=10.9, femur=15, neutral=np.array([(23 - 2) / 4]))
    assert loop.tick(15, 11.2, dropout=True) == pytest.approx(12.9)


@pytest.mark.parametrize(
    "neutral, ankle, raw, expected",
    [(0, 23, 22.7, 22.7), (15, 21, 19, 20), (11, 21, 19.9, 19), (20, 10, 11.1, 12)],
)
def test_a_dropout_crosses_the_box_only_if_neutral_lies_beyond(neutral, ankle, raw, expected):
    loop = Loop(USUAL, ankle=ankle, femur=15, neutral=np.array([(neutral - 2) / 4]))
    assert loop.tick(15, raw, dropout=True) == pytest.approx(expected)


@pytest.mark.parametrize("layout, tie", [(leg(), []), (TWO, ["ankle + knee <= 20"])])
def test_in_a_dropout_the_rate_limit_comes_first(layout, tie):
    spec = ["ankle <= 5", *tie, RATE]
    assert command(spec, [0], 15, 15, layout, homing=True) == 13
    assert command(spec, [0], 15, 15, layout) == 5


def test_easing_into_a_new_box_takes_the_nearer_side():
    assert command([RANGE, RATE, KEEP_OUT], [15], 17, 17, easing=True) == 19
    assert command([KEEP_OUT, RATE], [15], 17, 17) == 20


def test_a_dropout_does_not_cross_a_ban_that_holds_whatever_the_sensors_say():
    loop = Loop([RATE, "not (11 < ankle < 20)"], ankle=20.1)
    assert loop.tick(0, 19.8, dropout=True) == pytest.approx(20)


def test_a_tick_that_only_looks_ahead_is_no_violation():
    loop = Loop(USUAL, ankle=15, femur=4)
    assert loop.tick(5, 15) < 15 and loop.decision[1:] == (False, True, ())


def test_a_window_of_one_row_takes_its_speed_from_the_tick_before():
    loop = Loop(USUAL, leg(1), ankle=15, femur=4)
    assert [loop.tick(4, 15), loop.tick(5, 15)] == pytest.approx([15, 14], abs=1e-4)


def test_homing_keeps_out_of_a_box_that_holds_neutral():
    spec = ["not (8 < femur_angle < 22 and -1 < ankle < 1)"]
    assert command(spec, [15], 1.5, 0.5, homing=True) == 1


def test_a_condition_on_a_signals_change_is_foreseen_too():
    assert command([RATE, "x[2] - x[0] <= 1 or ankle <= 11"], [5], 14, 15) == 15


@pytest.mark.parametrize("box", ["0 < ankle < 9", "-9 < ankle < 0"])
def test_a_side_of_a_box_that_ends_at_neutral_is_the_way_out(box):
    sign, spec = -1 if "-" in box else 1, [RATE, f"not (8 < femur_angle < 22 and {box})"]
    assert command(spec, [-5, -4, -3, -2], sign * 9, sign * 11) == sign * 10


def test_a_moving_limit_is_foreseen_though_it_has_a_condition_and_no_escape():
    limit = "ankle <= 30 - 5 * femur_angle"
    for text in (limit, f"(femur_angle < 50 and {limit}) or femur_angle > 60"):
        assert command([RATE, text], [0, 1, 2, 3], 10, 11) == 8
