"""Where no command meets the spec, every part that can be kept is kept, and the tick is named."""

import numpy as np
import pytest

from nnrep_core.guard import Guard, GuardMemory, neutral_outputs, node_guard
from nnrep_core.layout import Layout, Signal
from support.guards import KEEP_OUT, RANGE, RATE, Loop, leg, spec_of


def decide(expressions, x, y, **options):
    guard = Guard(spec_of(expressions, len(x), len(y)), len(y))
    return guard.decide(np.array(x, float), np.array(y, float), **options)


def test_a_predicate_whose_parts_conflict_is_not_dropped():
    loop = Loop([f"{RANGE} and {RATE}"], ankle=27)
    assert loop.tick(0, 90) == pytest.approx(24) and loop.decision.conflicts == ("p0",)


def test_a_ceiling_below_the_floor_leaves_the_floor():
    loop = Loop(["-14 <= ankle <= 24 + 0.5 * femur_angle"])
    assert loop.tick(-77, 90) == pytest.approx(-14) and loop.decision.conflicts == ("p0",)


@pytest.mark.parametrize(
    "expressions, x, raw, expected, conflicts",
    [
        (["y[0] <= 5 and x[3] <= 1"], [0, 0, 0, 2], [90], [5], "p0"),
        (["(y[0] <= 5 and x[0] <= 1) or x[0] <= 0"], [2], [90], [5], "p0"),
        (["(y[0] <= 5 and x[0] <= 1) or x[0] <= 0"], [2], [3], [3], "p0"),
        (["(9 <= y[0] <= x[0]) or x[0] <= 0"], [2], [90], [9], "p0"),
        (["(9 <= y[0] <= x[0]) or x[0] <= 0"], [2], [-90], [2], "p0"),
        (["abs(y[0]) >= 3", "abs(y[0] - 1) <= 0.5"], [0], [-9], [3], "p1"),
        (["abs(y[0]) >= 3", "abs(y[0] + 1) <= 0.5"], [0], [9], [-3], "p1"),
        (["abs(y[0]) >= 3", "y[0] <= 1.5", "y[0] >= 0.5"], [0], [9], [-3], "p2"),
        (["y[0] >= 3", "y[0] <= 1", "y[0] >= 7"], [0], [9], [3], "p1 p2"),
        (["y[0] + y[1] <= 2 and x[0] <= 1"], [2], [3, 1], [2, 0], "p0"),
        (["(y[0] + y[1] <= 2 and x[0] <= 1) or x[0] <= 0"], [2], [3, 1], [2, 0], "p0"),
        (["y[0] >= 2", "y[1] >= 3", "y[0] + y[1] <= 1"], [0], [9, 8], [2, 3], "p2"),
        (["y[0] + y[1] <= 1", "y[0] >= 2", "y[1] >= 3"], [0], [9, 8], [2, -1], "p2"),
        (["y[0] + y[1] <= 1", "y[0] + y[1] >= 5", "y[0] >= 4"], [0], [0, 0], [4, -3], "p1"),
        (["y[0] + y[1] <= 1", "y[0] >= -90", "y[0] + y[1] >= 5"], [0], [-9, -3], [-2.5, 3.5], "p2"),
        (["abs(y[0] + y[1]) <= 1", "abs(y[0] + y[1] - 1) >= 4"], [0], [5, 5], [-0.5, -0.5], "p1"),
        (["9 <= y[0] + y[1] <= 11", "abs(y[0] + y[1] - 11) >= 3"], [0], [9, 9], [4.5, 4.5], "p1"),
        (["9 <= y[0] + y[1] <= 11", "abs(y[0] + y[1] - 9) >= 3"], [0], [0, 0], [5.5, 5.5], "p1"),
        (["y[0] + y[1] <= 0", "y[1] + y[2] >= 2", "y[2] <= 0"], [0], [9, 0, 0], [-2, 2, 0], ""),
        (["y[0] + y[1] <= 0", "y[2] + y[3] <= 2"], [0], [1, 1, 3, 3], [0, 0, 1, 1], ""),
        (["x[0] <= 0", "y[0] + y[1] <= 0"], [1], [1, 1], [0, 0], "p0"),
        (["abs(y[0]) >= 3", "abs(y[0] - x[0]) <= 0.5"], [1, 0], [-9], [3], "p1"),
        (["abs(y[0]) >= 3", "x[0] <= y[0] <= 1.5"], [0.5, 0], [9], [3], "p1"),
        (["abs(y[0]) >= 3", "x[0] - 2 <= y[0] <= 0.5"], [0, 0], [-9], [3], "p1"),
        (
            ["abs(y[0]) >= 3", "y[0] >= -2 and y[0] + y[1] <= 0", "y[1] >= 0"],
            [0],
            [-9, 0],
            [3, -3],
            "p2",
        ),
        (["y[0] <= 5 and (y[0] >= 4 or y[0] <= 0)"], [0], [1], [0], ""),
        (["y[0] <= 5 and (y[0] >= 4 and y[0] >= 2 or 1 <= 0)"], [0], [1], [4], ""),
        (["(x[0] < 1 and y[0] + y[1] <= 4) or y[0] + y[1] <= 0"], [1], [9, 9], [0, 0], ""),
        (["(x[0] < 1 and y[0] + y[1] <= 4) or y[0] + y[1] <= 0"], [0.5], [9, 9], [2, 2], ""),
        (["(x[0] <= 1 and y[0] + y[1] <= 4) or y[0] + y[1] <= 0"], [1], [9, 9], [2, 2], ""),
        (["(0 <= x[0] <= 1 and y[0] + y[1] <= 4) or y[0] + y[1] <= 0"], [2], [9, 9], [0, 0], ""),
        (["y[0] + y[1] >= 4", "y[0] + y[1] < 4 or y[0] + y[1] >= 10"], [0], [0, 0], [5, 5], ""),
        (["y[0] + y[1] >= 0", "y[0] + y[1] < 0 or y[0] + y[1] >= 10"], [0], [-1, -1], [5, 5], ""),
        (
            ["y[0] + y[1] >= -2e6", "y[0] + y[1] < -2e6 or y[0] + y[1] >= 0"],
            [0],
            [4 - 2e6, -2e6],
            [2, -2],
            "",
        ),
        (["y[0] + y[1] <= 1", "y[0] + y[1] >= 1e6", "y[0] >= 4"], [0], [0, 0], [4, -3], "p1"),
        (["x[0] < 1 or y[0] <= 5"], [1], [9], [5], ""),
        (["x[0] <= 1 or y[0] <= 5"], [1], [9], [9], ""),
        (["x[0] < 1 or y[0] + y[1] <= 4"], [1], [9, 9], [2, 2], ""),
        (["x[0] <= 1 or y[0] + y[1] <= 4"], [1], [9, 9], [9, 9], ""),
        (["y[0] < 5"], [1], [5], [5], ""),
        (["y[0] + y[1] < 4"], [1], [2, 2], [2, 2], ""),
        (["5 <= y[0] <= 5"], [1], [9], [5], ""),
        (["5 <= y[0] <= 5 or y[0] <= -90"], [1], [9], [5], ""),
        (["5 < y[0] < 5.00000002"], [1], [9], [5], ""),
    ],
)
def test_the_command_comes_as_close_as_the_earlier_parts_allow(
    expressions, x, raw, expected, conflicts
):
    decision = decide(expressions, x, raw)
    np.testing.assert_allclose(decision.command, expected, atol=1e-3 if len(raw) > 1 else 1e-7)
    assert decision.conflicts == tuple(conflicts.split())
    assert decision.moved == (decision.command.tolist() != raw)
    guard = Guard(spec_of(expressions, len(x), len(raw)), len(raw))
    batch = guard.apply_all(np.array([x, x], float), np.array([raw, raw], float))
    np.testing.assert_allclose(batch, [decision.command] * 2, atol=1e-12, rtol=0)


@pytest.mark.parametrize("raw", [[3.0], [5.0], [1.0, 2.0], [2.0, 2.0]])
def test_an_output_that_complies_is_returned_itself_even_on_the_limit(raw):
    spec = spec_of(["y[0] <= 5", "y[0] + y[-1] <= 4 or y[0] >= 3"], 1, len(raw))
    decision = Guard(spec, len(raw)).decide(np.zeros(1), y := np.array(raw))
    assert decision.command is y and decision[1:] == (False, False, ())


@pytest.mark.parametrize("limit", [-1e6, -3, 0, 0.5, 1e6])
@pytest.mark.parametrize("text", ["y[0] <= {}", "y[0] >= {}", "y[0] + 1e-30 * y[1] <= {}"])
def test_a_moved_output_lands_just_inside_so_that_it_survives_a_change_of_units(text, limit):
    outwards = 1 if "<=" in text else -1
    spec, raw = spec_of([text.format(limit)], 1, 2), np.array([limit + outwards, 0.0])
    guard = Guard(spec, 2)
    for command in (guard.apply(np.zeros(1), raw), guard.apply_all(np.zeros((1, 1)), raw[None])[0]):
        assert outwards * (limit - command[0]) == pytest.approx(1e-9 * (1 + abs(limit)), rel=1e-3)


@pytest.mark.parametrize("raw", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("expression", ["3 <= y[0] <= 5", "3 <= y[0] + y[1] <= 5"])
def test_an_output_that_is_no_number_gives_a_command_that_complies(raw, expression):
    with np.errstate(invalid="ignore"):
        decision = decide([expression], [0], [raw, 0])
    assert np.isfinite(decision.command).all() and decision[1:] == (True, True, ())


@pytest.mark.parametrize("outputs", [("ankle",), ("ankle", "knee")])
def test_new_limits_are_eased_into_and_then_rank_in_their_order_again(outputs):
    tie = ["ankle + knee <= 22"] if len(outputs) > 1 else []
    loop = Loop([RANGE, RATE], leg(outputs=outputs), ankle=19)
    assert loop.tick(0, 20) == 20 and not loop.memory.easing
    loop.set_limits(["-14 <= ankle <= 13 + femur_angle / 100", *tie, RATE])
    for expected, easing in ((18, True), (16, True), (14, True), (None, False)):
        command = loop.tick(0, 20)
        assert command == pytest.approx(expected or 12.5, abs=1e-4 if expected else 0.51)
        assert loop.memory.easing == easing
    assert loop.tick(-1000, 20) <= 3 and not loop.memory.easing


def test_a_loop_eases_from_its_first_tick_only_if_told_to():
    for memory, expected in ((GuardMemory(), 24), (GuardMemory(easing=True), 28)):
        loop = Loop([RANGE, RATE, KEEP_OUT], ankle=30)
        loop.memory = memory
        assert loop.tick(0, 40) == pytest.approx(expected)


def test_neutral_is_the_layout_s_or_else_the_node_s_angle_or_else_zero():
    units = [("deg", None), ("rad", None), ("N·m", None), ("deg", 7.0)]
    outputs = [Signal(f"o{n}", u, 1.0, 2.0, neutral=own) for n, (u, own) in enumerate(units)]
    layout = Layout(100.0, 2, (Signal("load"),), tuple(outputs))
    expected = (np.array([np.degrees(0.5), 0.5, 0, 7]) - 1) / 2
    np.testing.assert_allclose(neutral_outputs(layout, 0.5), expected)
    spec, lost = spec_of(["o0 <= 90"], layout=layout), np.full(4, np.nan)
    np.testing.assert_allclose(node_guard(spec, layout, 0.5).apply(np.zeros(2), lost), expected)
    np.testing.assert_allclose(Guard(spec, 4, layout).apply(np.zeros(2), lost), [-0.5] * 3 + [3])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_conflict_far_from_the_raw_output_is_approached_all_the_way(sign):
    total = f"{sign} * (y[0] + y[1])"
    decision = decide([f"{total} <= 2.9e6", f"{total} >= 3e6"], [0], [0, 0])
    np.testing.assert_allclose(decision.command, sign * 1.45e6, rtol=1e-6)
