"""Whatever form a lab's IMUs send it in, the same walk gives the same rows."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from nnrep_policy_node.sensors.assembly import Assembly
from nnrep_policy_node.sensors.settings import LimbSettings, SensorSettings
from support.example_versions import LAYOUT
from support.imu_streams import Stream, interleaved
from support.worn_sensors import Wearer

WEARER = Wearer(seconds=8)
FEMUR, SHIN = Stream.of(WEARER, "femur"), Stream.of(WEARER, "shin")


def assembled(femur=FEMUR, shin=SHIN, layout=LAYOUT, **own):
    settings = SensorSettings(**dict.fromkeys(("femur", "shin", "foot"), LimbSettings(**own)))
    assembly, messages = Assembly(settings, layout, {}), interleaved(femur=femur, shin=shin)
    rows = [row for m in messages for row in assembly.take_imu(m.topic, m.data, m.log_ns)]
    return assembly, rows


def faults(assembly):
    return "; ".join(filter(None, assembly.faults(np.inf, 0).values()))


def error_deg(rows, skip=0):
    """The larger limb's root mean square, at the best lag that both share."""
    pitches = np.array([row.values for row in rows])[:, ::2]
    times = (np.arange(len(rows)) - len(rows) + 800)[skip:] / 100

    def at(lag_s):
        true = np.column_stack([WEARER.pitch(limb, times - lag_s) for limb in ("femur", "shin")])
        return np.degrees(np.sqrt(np.mean((pitches[skip:] - true) ** 2, axis=0))).max()

    return min(map(at, np.arange(-0.02, 0.11, 0.0025)))


def batched(stream, size, stamp_of):
    first = np.arange(len(stream.times)) // size * size
    arrivals = stream.times[(first + size - 1).clip(max=len(first) - 1)]
    stamps = arrivals if stamp_of == "last" else stream.times[first]
    return replace(stream, times=arrivals + 1e-5 * (np.arange(len(first)) % size), stamps=stamps)


@pytest.mark.parametrize("stamp_of, both", [("last", False), ("last", True), ("first", True)])
@pytest.mark.parametrize("size", [2, 5, 10])
def test_batches_that_share_a_stamp_give_an_unbroken_walk(size, stamp_of, both):
    femur = batched(FEMUR, size, stamp_of) if both else FEMUR
    assembly, rows = assembled(femur, batched(SHIN, size, stamp_of))
    assert not faults(assembly) and not any(row.first for row in rows[1:])
    assert len(rows) > 765 and error_deg(rows, skip=30) < 1


def test_an_offset_clock_is_lined_up_and_named():
    assembly, rows = assembled(shin=replace(SHIN, stamps=SHIN.stamps + 0.3))
    assert len(rows) > 770 and error_deg(rows) < 1
    (warning,) = assembly.warnings()
    assert "imu/shin run 0." in warning and "s ahead" in warning


@pytest.mark.parametrize("quaternion, source", [("raw", "auto"), ("default", "filter")])
def test_raw_imus_are_filtered(quaternion, source):
    raw = [stream.spoilt(quaternion) for stream in (FEMUR, SHIN)]
    assembly, rows = assembled(*raw, orientation=source)
    assert not faults(assembly) and len(rows) > 740 and error_deg(rows) < 1.5


@pytest.mark.parametrize("fault, cause", [("noise", "dead"), ("opposite", "opposite")])
def test_a_raw_imus_gyro_is_checked_against_its_accelerometer(fault, cause):
    assembly, rows = assembled(shin=SHIN.spoilt("raw").spoilt(fault))
    assert cause in faults(assembly) and "imu/shin" in faults(assembly) and len(rows) < 280


def test_a_default_quaternion_is_a_fault_that_names_the_filter():
    assembly, rows = assembled(femur=FEMUR.spoilt("default"))
    assert "orientation to 'filter'" in faults(assembly) and len(rows) < 280


@pytest.mark.parametrize(
    "turn_deg, finding",
    [
        ((0, 0, 0), ""),
        ((0, 0, 180), "bent far backwards"),
        ((0, -90, 0), "level while walking"),
        ((0, 0, 90), "swings sideways"),
    ],
)
def test_another_mounting_is_a_warning_that_points_to_calibration(turn_deg, finding):
    mount = Rotation.from_rotvec(turn_deg, degrees=True)
    assembly, _ = assembled(*(Stream.of(WEARER, limb, mount) for limb in ("femur", "shin")))
    assert finding in assembly.posture and bool(finding) == bool(assembly.posture)
    assert ["nnrep live calibrate" in words for words in assembly.warnings()] == [True][
        : len(finding)
    ]


def test_a_layouts_limits_on_an_imu_signal_are_kept():
    signals = (replace(LAYOUT.signals[0], limits=(-20.0, 40.0)), *LAYOUT.signals[1:])
    assembly, rows = assembled(layout=replace(LAYOUT, signals=signals))
    assert rows and np.degrees(min(row.values[0] for row in rows)) >= -20
    assert "femur_angle is outside its limits of -20 to 40 deg" in faults(assembly)
