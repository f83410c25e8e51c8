"""An IMU that lies stops the network, and the walk resumes once it tells the truth."""

from dataclasses import replace

import numpy as np
from nnrep_msgs.msg import Step

from support.example_versions import LAYOUT, assert_safe
from support.imu_streams import START_S, Stream, interleaved, newest
from support.waiting import eventually
from support.worn_sensors import Wearer

LIES = [
    ("femur", "default", "orientation is stuck"),
    ("shin", "dead", "gyro is dead"),
    ("shin", "opposite", "opposite sign"),
]


def between(messages, start_s, stop_s):
    return [m for m in messages if start_s <= m.log_ns / 1e9 - START_S < stop_s]


def test_each_lie_is_a_named_dropout_within_three_seconds_and_clears(start):
    wearer = Wearer(seconds=7 * len(LIES))
    streams = {limb: Stream.of(wearer, limb) for limb in ("femur", "shin")}
    for index, (limb, lie, _) in enumerate(LIES):
        streams[limb] = streams[limb].spoilt(lie, 7 * index, 7 * index + 3)
    messages = interleaved(**streams)
    rig = start(policy={"stale_after_s": 1.0})
    for index, (limb, _, cause) in enumerate(LIES):
        rig.play(between(messages, 7 * index, 7 * index + 3))
        assert rig.witness.policy_steps[-1].stamp.sec - START_S < 7 * index + 2
        assert cause in rig.status().values[f"{limb}.fault"]
        eventually(lambda: rig.witness.steps[-1].mode == Step.DROPOUT)
        status = rig.status()
        assert status.level == "ERROR" and "dropout" in status.message and cause in status.message
        rig.play(between(messages, 7 * index + 3, 7 * index + 6))
        played = rig.play(between(messages, 7 * index + 6, 7 * index + 7))
        assert played.refused == 0 and played.ticks >= 90
    assert_safe(rig)


def test_jumps_never_reach_the_window_and_standing_raises_no_alarm(start):
    wearer = Wearer(seconds=8, standing_s=4)
    femur, shin = Stream.of(wearer, "femur"), Stream.of(wearer, "shin")
    jumpy = shin.orientation.copy()
    jumpy[450::97] = [0, np.sin(0.95), 0, np.cos(0.95)]
    messages = interleaved(femur=femur, shin=replace(shin, orientation=jumpy))
    rig = start()
    assert rig.play(between(messages, 0, 4)).refused == 0 and "imu" not in rig.status().message
    assert rig.play(between(messages, 4, 8)).refused == 4
    assert "jumps" in rig.status().values["shin.fault"] and not rig.status().values["femur.fault"]
    true_deg = np.degrees(wearer.pitch("shin", wearer.times()[9:]))
    np.testing.assert_allclose(
        newest(rig.witness.policy_steps, "shin_angle", LAYOUT), true_deg, atol=0.5
    )
