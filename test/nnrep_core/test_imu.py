"""An IMU that lies is named within 3 s of walking, and a sound one never."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from nnrep_core.imu import ImuLimits, ImuReader, Mounting, SampleRefused
from nnrep_core.posture import posture_finding
from support.imu_streams import MOUNTS, Stream
from support.shared import RECORDINGS, REFERENCE, needs_recordings, needs_reference
from support.worn_sensors import LIMBS, Wearer

CAUSES = {
    "default": "orientation is stuck",
    "stuck": "orientation is stuck",
    "dead": "gyro is dead",
    "noise": "gyro is dead",
    "opposite": "opposite sign",
}


def refusals(stream, mounting=None):
    """Return the cause by time, for each sample refused."""
    reader, found = ImuReader(mounting or Mounting(), ImuLimits()), {}
    samples = zip(stream.stamps, stream.orientation.tolist(), stream.gyro.tolist(), strict=True)
    for time_s, orientation, gyro in samples:
        try:
            reader.read(tuple(orientation), tuple(gyro), float(time_s))
        except SampleRefused as refusal:
            found[time_s] = str(refusal)
    return found


def planar(times, pitch, rate):
    orientation = Rotation.from_rotvec(np.outer(pitch, [0, 1, 0])).as_quat()
    return Stream(times, times, orientation, np.outer(rate, [0, 1, 0]), None)


def mounting_of(mount):
    return Mounting.from_directions(*mount.inv().apply([[0, 1, 0], [0, 0, 1]]))


def assert_caught_and_cleared(stream, fault, start_s, stop_s):
    found = refusals(stream.spoilt(fault, start_s, stop_s))
    due = stream.times[(start_s + 2.7 <= stream.times) & (stream.times < stop_s)]
    assert len(due) and all(CAUSES[fault] in found.get(time_s, "") for time_s in due)
    assert start_s <= min(found) and max(found) < stop_s + 3


@pytest.mark.parametrize("fault", CAUSES)
@pytest.mark.parametrize("limb", LIMBS)
def test_a_lie_is_named_within_three_seconds_and_clears_by_itself(limb, fault):
    for seed, (hz, start_s) in enumerate([(100, 0), (50, 3.3), (200, 2.7)]):
        stream = Stream.of(Wearer(seconds=12, seed=seed), limb, hz=hz)
        assert_caught_and_cleared(stream, fault, start_s, start_s + 5)


def test_a_slow_walker_with_short_steps_is_protected_too():
    wearer, times = Wearer(seconds=12), np.arange(1800) / 100
    pitch, rate = wearer.pitch("femur", times * 0.6), wearer.rate("femur", times * 0.6)
    stream = planar(times, 0.5 * pitch, 0.3 * rate)
    for fault in CAUSES:
        assert_caught_and_cleared(stream, fault, 5, 11)


def test_standing_still_does_not_clear_a_lie():
    wearer, times = Wearer(), np.arange(1500) / 100
    walking = times < 5
    rate = np.where(walking, wearer.rate("shin", times.clip(0, 5)), 0.01 * np.sin(90 * times))
    assert max(refusals(planar(times, 0 * times, rate))) == times[-1]


@pytest.mark.parametrize("jump_rad", [0.3, -0.3, 1.9])
def test_a_jump_of_one_sample_is_refused_and_no_other(jump_rad):
    wearer = Wearer()
    times, jumps = wearer.times(), np.zeros(1000)
    jumps[50::37] = jump_rad
    found = refusals(
        planar(times, wearer.pitch("femur", times) + jumps, wearer.rate("femur", times))
    )
    assert list(found) == list(times[50::37]) and all("jumps" in why for why in found.values())


@pytest.mark.parametrize("limb", LIMBS)
def test_standing_setting_off_and_turning_raise_no_alarm_in_any_mounting(limb):
    wearer = Wearer(seconds=30, standing_s=15, turning_rad_s=2)
    stream = Stream.of(wearer, limb, MOUNTS["shin"])
    biased = replace(stream, gyro=stream.gyro + 0.1)
    assert not refusals(biased, mounting_of(MOUNTS["shin"]))


@pytest.mark.parametrize("rates_hz", [(1000, 100), (50, 400)])
def test_a_change_of_rate_raises_no_alarm(rates_hz):
    wearer = Wearer()
    times = np.r_[np.arange(0, 4, 1 / rates_hz[0]), np.arange(4, 8, 1 / rates_hz[1])]
    assert not refusals(planar(times, wearer.pitch("shin", times), wearer.rate("shin", times)))


@needs_reference
@pytest.mark.parametrize("limb", LIMBS)
def test_the_real_walk_raises_no_alarm_and_its_lies_are_caught(limb):
    arrivals, degrees, rate = np.loadtxt(REFERENCE / f"walking/{limb}.csv", delimiter=",").T
    assert not refusals(planar(arrivals, np.radians(degrees), rate))
    times = np.arange(len(rate)) / 100
    assert not refusals(planar(times, np.radians(degrees), rate))
    part = slice(5000, 6300)
    for fault in CAUSES:
        stream = planar(times[part], np.radians(degrees[part]), rate[part])
        assert_caught_and_cleared(stream, fault, 54, 59)


@needs_recordings
@pytest.mark.parametrize("side", ["lt", "rt"])
def test_another_walker_raises_no_alarm(side):
    table = np.genfromtxt(RECORDINGS / "nonan/healthy_middle.csv", delimiter=",", names=True)
    names = zip(LIMBS, ("thigh", "shank", "foot"), strict=True)
    pitches = {limb: -np.radians(table[f"{name}_pitch_{side}_deg"]) for limb, name in names}
    for pitch in pitches.values():
        assert not refusals(planar(table["time"], pitch, np.gradient(pitch, table["time"])))
    assert posture_finding(pitches, 200) is None


def test_any_mounting_gives_the_limbs_pitch_and_rate():
    wearer = Wearer(seconds=1, turning_rad_s=1)
    times = wearer.times(10)
    for mount in Rotation.random(30, random_state=0):
        pose, gyro, _ = wearer.imu("shin", times, mount)
        read = [
            mounting_of(mount).pitch(*sample) for sample in zip(pose.as_quat(), gyro, strict=True)
        ]
        expected = np.column_stack([wearer.pitch("shin", times), wearer.rate("shin", times)])
        np.testing.assert_allclose(read, expected, atol=1e-3)


@pytest.mark.parametrize(
    "femur, shin, finding",
    [
        (lambda p: p, lambda p: p, None),
        (lambda p: -p, lambda p: -p, "the knee is bent far backwards"),
        (lambda p: p + math.pi / 2, lambda p: p + math.pi / 2, "the femur is level while walking"),
        (lambda p: 0 * p - math.pi / 2, lambda p: 0.2 * p, None),
    ],
    ids=["walking", "backwards", "level", "sitting"],
)
def test_only_a_posture_that_no_leg_has_is_named(femur, shin, finding):
    wearer = Wearer()
    pitches = {n: f(wearer.pitch(n, wearer.times())) for n, f in [("femur", femur), ("shin", shin)]}
    assert posture_finding(pitches, 100) == finding
