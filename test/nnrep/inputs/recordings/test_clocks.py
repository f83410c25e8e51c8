import random
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from nnrep.inputs.bags import read_imu_messages, write_imu_bag
from nnrep.inputs.reading import Reading
from nnrep.inputs.recordings import read_recording
from nnrep_core.errors import InputError
from support.lab_files import (
    EPOCH_NS,
    WEARER,
    assert_is_the_walk,
    imu_bag,
    limb_tables,
    warnings_in,
    write_table,
)
from support.worn_sensors import LIMBS

_LATE_EVENING = datetime(2025, 6, 1, 23, 59, 57, tzinfo=timezone(timedelta(hours=2)))


def _iso(t, part=slice(None), between="T"):
    moments = (_LATE_EVENING + timedelta(seconds=s) for s in t)
    return [moment.isoformat(between, "milliseconds")[part] for moment in moments]


def _noise(t, scale, kind="normal"):
    return getattr(np.random.default_rng(int(t.sum() * 1e3) % 1000), kind)(scale=scale, size=len(t))


def _counts(t):
    return np.arange(len(t))


@pytest.mark.parametrize(
    ("header", "hz", "times"),
    [
        ("timestamp", 200, lambda t: EPOCH_NS + np.rint(t * 1e9).astype(int)),
        ("time", 100, lambda t: np.rint(t * 1e6).astype(int)),
        ("Time (µs)", 100, lambda t: (2**32 - 10**6 + np.rint(t * 1e6).astype(int)) % 2**32),
        ("time", 120, lambda t: np.rint(t * 1e3).astype(int)),
        ("time", 1000, _counts),
        ("time", 100, _iso),
        ("datetime", 128, lambda t: _iso(t, slice(23), " ")),
        ("time", 100, lambda t: _iso(t, slice(11, 23))),
        ("time", 120, lambda t: t.round(3)),
        ("time", 128, lambda t: t.round(3)),
        ("time", 120, lambda t: t.round(2)),
        ("time", 80, lambda t: t.round(2)),
        ("time", 120, lambda t: t + _noise(t, 0.002)),
        ("time", 200, lambda t: t + _noise(t, 0.004)),
        ("time", 60, lambda t: np.maximum.accumulate(t + _noise(t, 0.01, "exponential"))),
        ("time", 200, lambda t: np.ceil(t / 0.25) * 0.25),
        ("packet_counter", 120, lambda t: (65000 + _counts(t)) % 2**16),
        ("counter", 50, lambda t: _counts(t) % 256),
        ("time", 60, _counts),
        ("SampleTimeFine", 60, lambda t: np.rint(t * 1e6).astype(int) + 192856375),
        ("SampleTimeFine", 100, lambda t: np.rint(t * 1e4).astype(int) + 5000),
    ],
)
def test_any_times_give_the_walk(tmp_path, caplog, header, hz, times):
    limb_tables(tmp_path, f"{header},angle,velocity", lambda t, a, r: (times(t), a, r), hz)
    assert_is_the_walk(read_recording([tmp_path]))
    assert not warnings_in(caplog)


def test_times_that_are_truly_uneven_are_kept(tmp_path):
    t = np.cumsum(np.random.default_rng(0).uniform(0.002, 0.014, 1000))
    t = t[t < WEARER.seconds]
    for limb in LIMBS:
        write_table(tmp_path / f"{limb}.csv", "time,angle (rad)", (t, WEARER.pitch(limb, t)))
    assert_is_the_walk(read_recording([tmp_path]), degrees=0.1)


@pytest.mark.parametrize(
    "stamps", [lambda t: t, lambda t: t.round(3), lambda t: t + _noise(t, 1e-3)]
)
def test_lost_samples_are_bridged_and_a_long_gap_is_a_dropout(tmp_path, caplog, stamps):
    kept = np.r_[0:100, 101:300, 312:500, 560:960]
    limb_tables(tmp_path, "time,angle", lambda t, a, r: (stamps(t)[kept], a[kept]), 120)
    assert_is_the_walk(read_recording([tmp_path]), share=0.92, rad_s=0.3)
    assert "has 1 dropout" in warnings_in(caplog)


def test_a_counter_with_no_rate_draws_a_warning(tmp_path, caplog):
    limb_tables(tmp_path, "frame,angle", lambda t, a, r: (_counts(t), a), 120)
    assert_is_the_walk(read_recording([tmp_path], Reading(sample_rate_hz=120)))
    assert not warnings_in(caplog)
    read_recording([tmp_path])
    assert "100 Hz is a guess; add --sample-rate" in warnings_in(caplog)


@pytest.mark.parametrize("firsts", [(65534, 65535, 65536), (7, 8, 9)])
def test_files_that_start_apart_are_lined_up_by_their_counter(tmp_path, firsts):
    for limb, first in zip(LIMBS, firsts, strict=True):
        counts = np.arange(first, firsts[0] + 800)
        columns = (counts % 2**16, WEARER.pitch(limb, (counts - firsts[0]) / 100))
        write_table(tmp_path / f"{limb}.csv", "# Sample rate: 100 Hz\ncounter,angle_rad", columns)
    assert_is_the_walk(read_recording([tmp_path]), degrees=0.01)


def test_files_on_clocks_of_their_own_need_an_option(tmp_path):
    limb_tables(tmp_path, "time,angle", lambda t, a, r: (t + 100 * a.max(), a))
    with pytest.raises(InputError, match="never have samples at the same time.*--clock start"):
        read_recording([tmp_path])
    assert_is_the_walk(read_recording([tmp_path], Reading(clock="start")))


def test_rows_with_the_newest_first_are_sorted(tmp_path):
    limb_tables(tmp_path, "time,angle", lambda t, a, r: (t[::-1], a[::-1]))
    assert_is_the_walk(read_recording([tmp_path]))


def test_trials_joined_end_to_end_have_a_dropout_between(tmp_path, caplog):
    limb_tables(tmp_path, "time,angle", lambda t, a, r: (t % 4, a))
    recording = read_recording([tmp_path])
    np.testing.assert_allclose(
        recording.limb("shin")[:, 0], WEARER.pitch("shin", WEARER.times()), atol=1e-6
    )
    assert "1 dropout" in warnings_in(caplog)


def test_times_of_arrival_pair_rows_by_index_and_become_a_bags_log_times(tmp_path):
    recording = read_recording(
        [limb_tables(tmp_path, "", lambda t, a, r: (np.ceil(t / 0.04) * 0.04, a, r))]
    )
    np.testing.assert_allclose(
        recording.limb("foot")[:, 1], WEARER.rate("foot", WEARER.times()), atol=1e-6
    )
    write_imu_bag(recording, tmp_path / "bag")
    messages = list(read_imu_messages(tmp_path / "bag", ["/imu/shin"]))[:4]
    assert [m.message.header.stamp.nanosec // 10**6 for m in messages] == [0, 10, 20, 30]
    assert [m.log_ns % 10**9 // 10**6 for m in messages] == [0, 40, 40, 40]


def _of_shin(change):
    return lambda limb, t: change(t) if limb == "shin" else t


def _delayed(limb, t):
    return np.maximum.accumulate(t + 0.002 + _noise(t + len(limb), 0.005, "exponential"))


def _batched(size):
    return lambda limb, t: t[np.minimum(_counts(t) // size * size + size - 1, len(t) - 1)]


_BAGS = {
    "plain": {},
    "stored by topic": {"arrange": list},
    "shuffled": {"arrange": lambda m: random.Random(0).sample(m, len(m))},
    "each message twice": {"arrange": lambda m: sorted(m + m, key=lambda m: m[1])},
    "one topic": {"topic": "/imu/femur"},
    "one topic, stored by sensor": {"topic": "/imu", "arrange": list},
    "late clock": {"stamps": _of_shin(lambda t: t + 0.3)},
    "early clock": {"stamps": _of_shin(lambda t: t - 0.1), "logs": _delayed},
    "clock since boot": {"stamps": _of_shin(lambda t: t - 1.7e9), "logs": _delayed},
    "drifting clock": {"stamps": _of_shin(lambda t: t * 1.01), "logs": _delayed},
    "clock set back": {"stamps": _of_shin(lambda t: t - 0.3 * (t > 3))},
    "clock set ahead": {"stamps": _of_shin(lambda t: t + 60 * (t > 3)), "logs": _delayed},
    "no stamps": {"stamps": lambda _, t: 0 * t - 1_750_000_000, "logs": _delayed},
    "batches": {"stamps": _batched(10), "logs": _batched(10), "hz": 200},
    "long batches": {"stamps": _batched(25), "logs": _batched(25)},
    "one limb in batches": {"stamps": _of_shin(lambda t: _batched(5)("", t))},
    "batches stamped by their first": {"stamps": lambda _, t: t[_counts(t) // 30 * 30]},
    "logged when converted": {"logs": lambda limb, t: t / 50 + LIMBS.index(limb), "arrange": list},
    "logged in turn": {"logs": lambda limb, t: t + 8 * LIMBS.index(limb), "arrange": list},
}


@pytest.mark.parametrize("kind", _BAGS)
def test_a_bag_gives_the_walk_whatever_its_order_and_clocks(tmp_path, caplog, kind):
    assert_is_the_walk(read_recording([imu_bag(tmp_path, **_BAGS[kind])]))
    assert not warnings_in(caplog)


def test_stamps_can_be_trusted_where_a_sensor_arrives_late(tmp_path):
    bag = imu_bag(tmp_path, logs=_of_shin(lambda t: t + 0.15))
    assert_is_the_walk(read_recording([bag], Reading(clock="stamps")), degrees=0.01)


def test_a_recorders_clock_that_starts_again_mixes_no_moments(tmp_path, caplog):
    again = dict.fromkeys(("stamps", "logs"), lambda _, t: t % 4)
    recording = read_recording([imu_bag(tmp_path, arrange=list, **again)])
    np.testing.assert_allclose(
        recording.limb("shin")[:, 0], WEARER.pitch("shin", WEARER.times()), atol=1e-4
    )
    assert "1 dropout" in warnings_in(caplog)
