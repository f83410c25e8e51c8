"""A tick's work is bounded, and the usual tick takes the short way. Calls are counted."""

from unittest.mock import patch

import numpy as np
import pytest

from nnrep_core.guard import Guard, coupled
from nnrep_core.guard.lane import Lane
from nnrep_core.guard.look_ahead import LookAhead
from nnrep_core.spec import Predicate
from nnrep_core.window import windows
from support.guards import KEEP_OUT, RANGE, RATE, Loop, leg, spec_of


def counted(owner, name):
    return patch.object(owner, name, autospec=True, side_effect=getattr(owner, name))


SECOND_BOX = "not (-40 < femur_angle < -30 and 8 < ankle < 22)"


@pytest.mark.parametrize("boxes", [[], [KEEP_OUT], [KEEP_OUT, SECOND_BOX]])
@pytest.mark.parametrize(
    "raw, asked", [(1, []), (5, ["allowed"]), (-5, ["allowed"])], ids=["idle", "up", "down"]
)
def test_far_from_any_box_a_tick_works_out_little(boxes, raw, asked):
    loop = Loop([RANGE, RATE, *boxes])
    steps = [(Lane, "allowed"), (Lane, "_by_priority"), (LookAhead, "narrow"), (Predicate, "holds")]
    for owner, name in steps:
        with counted(owner, name) as calls:
            loop.tick(0, raw + loop.command[0])
        assert calls.called == (name in asked)


def test_near_a_box_priorities_are_weighed_only_in_a_conflict():
    with counted(Lane, "_by_priority") as calls:
        Loop([RANGE, RATE, KEEP_OUT], ankle=10, femur=15).tick(15, 12)
    assert not calls.called


def test_a_batch_goes_row_by_row_only_for_its_conflicts():
    layout, random = leg(1), np.random.default_rng(0)
    spec = spec_of([RANGE, RATE, KEEP_OUT], layout=layout)
    x = windows(layout, random.uniform([0, -14], [30, 24], (60, 2)))
    y, guard = random.uniform(-5, 7, (60, 1)), Guard(spec, 1, layout)
    with counted(Guard, "apply") as calls:
        commands = guard.apply_all(x, y)
    np.testing.assert_allclose(commands, list(map(guard.apply, x, y)), atol=1e-12, rtol=0)
    assert 0 < calls.call_count < 25


def test_outputs_that_nothing_ties_are_never_projected():
    with counted(coupled, "project") as calls:
        Guard(spec_of(["y[0] <= 1", "y[0] >= x[0]"], 1, 2), 2).apply(np.full(1, 5.0), np.zeros(2))
    assert not calls.called


def test_a_search_is_cut_short_and_then_looks_near_the_last_command(monkeypatch):
    """Of the 2¹² choices only the furthest leaves any room."""
    monkeypatch.setattr(coupled, "MAX_PROJECTIONS", 4)
    choices = [f"y[{j}] <= 0 or y[{j}] >= 10" for j in range(12)]
    total = " + ".join(f"y[{j}]" for j in range(12))
    spec = spec_of([*choices, *(f"y[{j}] <= 10.5" for j in range(12)), f"{total} >= 119"], 1, 12)
    with counted(coupled, "project") as calls:
        decision = Guard(spec, 12).decide(np.zeros(1), np.full(12, -1.0), last=np.full(12, 10.2))
    np.testing.assert_allclose(decision.command, 10)
    assert calls.call_count <= coupled.MAX_PROJECTIONS + 2


def test_a_conflict_keeps_the_earlier_part_though_its_search_is_cut_short(monkeypatch):
    monkeypatch.setattr(coupled, "MAX_PROJECTIONS", 1)
    spec = spec_of(["abs(y[0] + y[1]) <= 1", "abs(y[0] + y[1] + 1) >= 5"], 1, 2)
    assert Guard(spec, 2).decide(np.zeros(1), np.full(2, 0.6)).conflicts == ("p1",)


@pytest.mark.parametrize(
    "spec", [[RANGE, KEEP_OUT], [RATE, "ankle <= 5 or ankle >= 15"], [RATE, "femur_angle <= 40"]]
)
def test_no_look_ahead_is_built_without_a_rate_limit_or_a_limit_that_may_move(spec):
    with counted(LookAhead, "__init__") as calls:
        Loop(spec)
    assert not calls.called


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("text", ["{} * y[0] <= 1e9", "{} * y[0] <= 1e9 or x[0] > 99"])
def test_the_short_way_is_not_taken_within_rounding_of_a_large_limit(text, sign):
    with counted(Lane, "allowed") as calls:
        Guard(spec_of([text.format(sign)], 1, 1), 1).apply(
            np.zeros(1), sign * np.array([1e9 - 0.1])
        )
    assert calls.called


def test_if_the_projection_fails_the_last_command_that_complies_goes_out():
    guard = Guard(spec_of(["3 <= y[0] + y[1] <= 4"], 1, 2), 2)
    with patch("nnrep_core.guard.projection.nnls", side_effect=RuntimeError):
        decision = guard.decide(np.zeros(1), np.full(2, 9.0), last=np.array([1.0, 2.5]))
    assert decision.command.tolist() == [1, 2.5] and not decision.conflicts
