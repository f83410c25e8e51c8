"""A published quadruped policy walks through the real nodes, and is repaired on the way."""

import time

import numpy as np
import pytest
from nnrep_msgs.action import Repair

from support.rig import MONITOR
from support.shared import SHARED
from support.waiting import eventually

pytest.importorskip("mujoco")
pytestmark = pytest.mark.skipif(
    not (SHARED / "policies" / "go1").is_dir(), reason="the Go1 policy is absent; set NNREP_SHARED"
)

ORDERS = [(1.1, 0.0, 0.0), (-0.8, 0.5, 0.6), (0.9, -0.5, -0.9), (0.3, 0.2, 1.0)]
TICKS_AN_ORDER = 125


def test_go1_is_repaired_by_action_while_it_walks_and_does_not_fall(start, tmp_path):
    from support.go1 import FOLDER, TICK_S, Go1, bound_layout

    (tmp_path / "layout.yaml").write_text(bound_layout())
    files = {"network": FOLDER / "go1_policy.onnx", "spec": FOLDER / "spec.yaml"}
    rig = start(policy={**files, "layout": tmp_path / "layout.yaml"}, monitor={}, repair={})
    assert rig.status().values["topic.joint_states.fault"] == "/joint_states is silent"
    robot = Go1(rig)

    def walk(pause_s=0.0, until=bool):
        first = len(robot.uprightness)
        for order in ORDERS:
            robot.steer(*order)
            for _ in range(TICKS_AN_ORDER):
                robot.tick()
                assert robot.uprightness[-1] > 0.8, "it fell"
                time.sleep(pause_s)
                if until():
                    return None
        return slice(first, len(robot.uprightness))

    before = walk()
    eventually(lambda: rig.status(MONITOR).count("buffer_steps") == before.stop)
    goal = rig.send_goal(time_limit_s=300.0).get_result_async()
    while not goal.done():
        walk(TICK_S, goal.done)
    result = goal.result().result
    assert result.outcome == Repair.Result.SWAPPED, result.reason
    after = walk()

    rig.witness.catch_up()
    steps = rig.witness.steps[:]
    assert [step.streak for step in steps] == list(range(1, after.stop + 1))
    assert after.start > before.stop and {step.version for step in steps[after]} == {2}
    commands, raw = np.array(rig.witness.commands), rig.column("raw_output")
    assert np.abs(commands).max() <= 0.9 and np.abs(np.diff(commands, axis=0)).max() <= 0.8
    assert np.mean(np.any(raw[before] != commands[before], axis=1)) > 0.05
    np.testing.assert_array_equal(raw[after], commands[after])
    errors = [np.mean(robot.speed_errors[part]) for part in (before, after)]
    print(result.reason, result.figures, "speed errors:", errors)
    assert errors[1] < 1.25 * errors[0] < 0.4
