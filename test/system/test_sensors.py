"""Whatever the sensors send, the window holds good rows at 100 Hz."""

import math

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.qos import qos_profile_sensor_data
from rclpy.serialization import serialize_message
from scipy.spatial.transform import Rotation

from nnrep.inputs.bags import BagMessage
from nnrep_core.bag.buffer import read_buffer
from support.example_versions import LAYOUT, assert_safe
from support.rig import MONITOR, POLICY, REPAIR, imu, paced
from support.waiting import eventually

LIMBS = ("femur", "shin")


def swing(time_s):
    return 0.3 * math.sin(5 * time_s), 1.5 * math.cos(5 * time_s)


def steady(first, count):
    return [
        (limb, imu(n / 100, *swing(n / 100))) for n in range(first, first + count) for limb in LIMBS
    ]


def newest_rows(rig, steps=None):
    """Femur and shin, each pitch in rad and its rate."""
    rows = (rig.column("input", steps) * LAYOUT.input_std + LAYOUT.input_mean)[:, -5:-1]
    return rows * [math.pi / 180, 1, math.pi / 180, 1]


def test_best_effort_and_reliable_publishers_both_work(start):
    rig = start()
    rig.publisher("femur", qos_profile_sensor_data)
    for first in range(100, 150):
        rig.send(steady(first, 1))
    expected = [swing(n / 100) * 2 for n in range(109, 150)]
    np.testing.assert_allclose(newest_rows(rig), expected, atol=1e-9)


def test_every_node_publishes_diagnostics_and_a_silent_topic_is_named(start):
    rig = start(policy={"stale_after_s": 5.0}, monitor={}, repair={})
    latest = {}
    rig.operator.node.create_subscription(
        DiagnosticArray, "/diagnostics", lambda m: latest.update({s.name: s for s in m.status}), 10
    )
    femur = rig.publisher("femur")
    counter = iter(range(100, 10**6))

    def only_the_shin_is_named():
        femur.publish(steady(next(counter), 1)[0][1])
        return len(latest) == 3 and latest[f"/{POLICY}"].message == "/imu/shin is silent"

    eventually(only_the_shin_is_named)
    keys = {name[1:]: {pair.key for pair in status.values} for name, status in latest.items()}
    assert {"femur.rate_hz", "femur.age_s", "latency_ms", "guard_share", "version"} <= keys[POLICY]
    assert {"violations", "coverage_share", "buffer_bytes", "version"} <= keys[MONITOR]
    assert {"phase", "last_outcome"} <= keys[REPAIR]


FAULTS = [
    ("NaN or infinite", lambda m: setattr(m.orientation, "x", math.nan)),
    ("NaN or infinite", lambda m: setattr(m.angular_velocity, "y", math.inf)),
    ("max_rate_rad_s", lambda m: setattr(m.angular_velocity, "y", 400.0)),
    ("max_pitch_rad", lambda m: setattr(m, "orientation", imu(0, 3.0, 0).orientation)),
    ("not normalised", lambda m: setattr(m.orientation, "w", 2.0)),
    (
        "imu_filter_madgwick",
        lambda m: (setattr(m.orientation, "y", 0.0), setattr(m.orientation, "w", 0.0)),
    ),
    ("imu_filter_madgwick", lambda m: m.orientation_covariance.put(0, -1)),
    ("ignore_absent_flags", lambda m: m.angular_velocity_covariance.put(0, -1)),
    ("older", lambda m: setattr(m.header.stamp, "nanosec", m.header.stamp.nanosec - 50_000_000)),
]


def test_bad_samples_are_refused_and_counted_and_reach_neither_window_nor_buffer(start):
    rig = start(monitor={})
    for count, (cause, spoil) in enumerate(FAULTS, 1):
        samples = steady(80 + 20 * count, 20)
        samples[21][1].angular_velocity.y = 9.0  # would show, if the sample got in
        spoil(samples[21][1])
        rig.send(samples)
        status = rig.status()
        assert (status.count("shin.refused"), status.count("femur.refused")) == (count, 0)
        assert "/imu/shin" in status.message and cause in status.message
    expected = [swing(n / 100) * 2 for n in range(109, 100 + 20 * len(FAULTS))]
    np.testing.assert_allclose(newest_rows(rig), expected, atol=0.003)
    eventually(lambda: rig.status(MONITOR).count("buffer_steps") == len(expected))
    np.testing.assert_array_equal(
        read_buffer(rig.folder / "buffer").walking[0], rig.column("input")
    )
    assert_safe(rig)


def test_a_frozen_sensor_is_refused(start):
    rig = start()
    frozen = [
        (limb, m if limb == "femur" else imu(1.2 + n // 2 / 100, *swing(1.2)))
        for n, (limb, m) in enumerate(steady(120, 50))
    ]
    rig.send(steady(100, 20) + frozen)
    assert rig.status().count("shin.refused") in (39, 40)
    assert "frozen" in rig.status().message
    assert len(rig.witness.policy_steps) <= 11 + 11


def test_mounting_and_wrong_flags_are_parameters(start):
    femur = {"axis": "x", "sign": -1, "zero_offset_rad": 0.25, "ignore_absent_flags": True}
    rig = start(policy={"shin.axis": "z", **{f"femur.{key}": v for key, v in femur.items()}})
    samples = steady(100, 30)
    for limb, message in samples:
        pitch, rate = swing(message.header.stamp.sec + message.header.stamp.nanosec / 1e9)
        w, q = message.angular_velocity, message.orientation
        if limb == "femur":
            turn, w.x = Rotation.from_euler("ZX", [2.0, -(pitch + 0.25)]), -rate
            message.orientation_covariance[0] = message.angular_velocity_covariance[0] = -1
        else:
            turn, w.z = Rotation.from_euler("ZXZ", [-1.0, math.pi / 2, pitch]), rate
        w.y = 0.0
        q.x, q.y, q.z, q.w = turn.as_quat().tolist()
    rig.send(samples)
    np.testing.assert_allclose(
        newest_rows(rig), [swing(n / 100) * 2 for n in range(109, 130)], atol=1e-9
    )


def test_unequal_rates_and_bursts_give_rows_at_100_hz(start):
    rig = start(policy={"stale_after_s": 20.0})
    cases = [(50, 1000, False), (200, 120, False), (100, 100, True)]
    for case, (femur_hz, shin_hz, bursts) in enumerate(cases):
        begin, samples, seen = 100 * (case + 1), [], len(rig.witness.policy_steps)
        for limb, rate_hz in zip(LIMBS, (femur_hz, shin_hz), strict=True):
            for n in range(2 * rate_hz + 1):
                held_up = bursts and limb == "shin" and 40 <= n % 70 <= 51
                stamp = (n + (51 - n % 70) * 0.99) / rate_hz if held_up else n / rate_hz
                samples.append((stamp, limb, imu(begin + stamp, *swing(n / rate_hz))))
        rig.send(sample[1:] for sample in sorted(samples, key=lambda sample: sample[0]))
        expected = [swing(n / 100) * 2 for n in range(9, 201)]
        np.testing.assert_allclose(
            newest_rows(rig, rig.witness.policy_steps[seen:]), expected, atol=0.003
        )
    assert_safe(rig)


@pytest.mark.parametrize("stamp_s", [0, 7], ids=["zero", "stuck"])
def test_unusable_stamps_fall_back_on_arrival(start, stamp_s):
    rig = start()
    rig.send(
        paced([(limb, imu(stamp_s, *swing(n / 100))) for n in range(200) for limb in LIMBS], 0.005)
    )
    steps = rig.witness.policy_steps
    stamps = [step.stamp.sec * 10**9 + step.stamp.nanosec for step in steps]
    assert len(steps) > 100 and set(np.diff(stamps)) == {10**7}
    assert rig.status().count("shin.refused") == 0


def test_batches_that_share_a_stamp_and_a_clock_that_is_ahead_give_the_walk(start):
    rig = start()
    stamps = {"femur": lambda n: (n // 5 * 5 + 4) / 100, "shin": lambda n: (n // 5 * 5 + 34) / 100}
    rig.play(
        BagMessage(limb, (n // 5 * 5) * 10**7 + n, serialize_message(message))
        for n in range(100, 400)
        for limb in LIMBS
        for message in [imu(stamps[limb](n), *swing(n / 100))]
    )
    steps, rows = rig.witness.steps, newest_rows(rig)[30:]
    assert len(steps) > 250 and steps[-1].streak == len(steps)
    assert np.abs(rows[:, 0] - rows[:, 2]).max() < 0.02
    status = rig.status()
    assert float(status.values["shin.clock_ahead_s"]) == pytest.approx(0.3, abs=0.015)
    assert "lined up by arrival" in status.message
