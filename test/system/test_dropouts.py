"""Commands stay within the spec when sensors, time or the node's state change under it."""

import math

import numpy as np
from nnrep_msgs.msg import Step
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState

from nnrep.simulator import simulate_walk
from nnrep.system.walk import walk_messages
from support.example_versions import assert_safe
from support.waiting import eventually


def eased(rig):
    return [math.degrees(s.command[0]) for s in rig.witness.steps[:] if s.mode == Step.DROPOUT]


def test_a_dropout_eases_to_neutral_within_the_rate_limit_and_walking_resumes(start):
    rig = start(policy={"stale_after_s": 0.5, "neutral_rad": -0.2, "ease_rate_rad_s": 100.0})
    rig.walk(1.4)
    eventually(lambda: len(eased(rig)) > 30)
    assert eased(rig)[0] > -8 and math.isclose(eased(rig)[-1], math.degrees(-0.2))
    status = rig.status()
    assert status.level == "ERROR" and "/imu/femur is silent" in status.message
    assert rig.walk(1).ticks >= 80
    assert_safe(rig, start_deg=math.degrees(-0.2))


def test_a_dropout_can_hold(start):
    rig = start(policy={"stale_after_s": 0.5, "on_dropout": "Hold"})
    rig.walk(1.4)
    eventually(lambda: len(eased(rig)) > 30)
    last = math.degrees(rig.witness.policy_steps[-1].command[0])
    assert abs(last) > 2
    np.testing.assert_allclose(eased(rig)[-30:], last)


def test_time_jumping_back_resets_the_window(start):
    rig = start(policy={"stale_after_s": 30.0})
    lap = list(walk_messages(simulate_walk(1.5, seed=2)))
    rig.play(lap * 2)
    first, second = np.split(rig.column("input").reshape(-1, 10, 5)[:, :, :4], 2)
    np.testing.assert_array_equal(first, second[: len(first)])
    assert [step.mode for step in rig.witness.steps].count(Step.WARM_UP) == 9
    assert_safe(rig)


def test_with_sim_time_only_the_simulated_clock_makes_a_dropout(start):
    rig = start(policy={"use_sim_time": True, "stale_after_s": 0.02})
    clock = rig.operator.node.create_publisher(Clock, "/clock", 10)
    eventually(clock.get_subscription_count)
    rig.walk(1)
    eventually(lambda: float(rig.status().values["femur.age_s"]) > 0.5)
    assert not eased(rig)
    times = iter(range(10**9, 10**13, 10**7))

    def advance():
        message = Clock()
        message.clock.sec, message.clock.nanosec = divmod(next(times), 10**9)
        clock.publish(message)
        return len(eased(rig)) > 5

    eventually(advance)
    assert_safe(rig)


def report_ankle(rig, angle_deg):
    publisher = rig.operator.node.create_publisher(JointState, "joint_states", 10)
    state = JointState(name=["knee", "ankle"], position=[1.0, math.radians(angle_deg)])
    eventually(lambda: publisher.publish(state) or rig.status().count("ankle.received"))


def test_the_measured_angle_seeds_the_first_command(start):
    rig = start(policy={"ankle_joint": "ankle"})
    assert rig.walk(0.5).ticks == 0
    assert "joint_states (joint ankle) is silent" in rig.status().message
    report_ankle(rig, -12)
    assert rig.walk(0.5).ticks == 41
    assert math.isclose(rig.column("input")[0, -1], -12)
    assert_safe(rig, start_deg=-12)


def test_the_measured_angle_can_be_the_feedback(start):
    rig = start(policy={"ankle_joint": "ankle", "feedback": "measured"})
    report_ankle(rig, 5)
    rig.walk(1)
    np.testing.assert_allclose(rig.column("input")[:, 4::5], 5)
    assert np.abs(rig.commands_deg() - 5).max() <= 2


def test_only_an_active_node_commands_and_it_resumes_from_its_last_command(start):
    rig = start(policy={"autostart": False})
    assert rig.status().message == "unconfigured"
    assert rig.change_state("configure") and rig.change_state("activate")
    assert rig.walk(1.4).ticks == 131
    assert rig.change_state("deactivate")
    assert rig.status().message == "inactive"
    eventually(lambda: not rig.operator.node.count_subscribers("imu/femur"))
    for name in ("cleanup", "configure", "activate"):
        assert rig.change_state(name)
    eventually(
        lambda: rig.status().count("shin.publishers") and rig.status().count("femur.publishers")
    )
    assert rig.walk(1).ticks == 91
    assert_safe(rig)
