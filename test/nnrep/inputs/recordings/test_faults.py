import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from nnrep.inputs.recordings import read_recording
from nnrep_core.errors import InputError
from support.lab_files import (
    WEARER,
    assert_is_the_walk,
    imu_bag,
    imu_tables,
    limb_tables,
    warnings_in,
)
from support.worn_sensors import Wearer


def _set(rows, value):
    def change(limb, values):
        if limb == "shin":
            values[rows] = value(values) if callable(value) else value
        return values

    return change


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"gyro": lambda _, g: 0 * g}, "the gyro is dead"),
        ({"gyro": lambda _, g: -g}, "the opposite sign"),
        ({"gyro": _set(slice(400, None), 0)}, "/imu/shin: the gyro is dead"),
        ({"gyro": lambda _, g: np.degrees(g)}, "read the gyro in deg/s"),
        ({"gyro": lambda _, g: 2 * g}, "the gyro is 2 times"),
        ({"quaternions": _set(slice(None), [0, 0, 0, 1])}, "the orientation is stuck"),
        ({"quaternions": _set(50, np.nan)}, "left out 1 of 800 samples"),
        (
            {"quaternions": _set(slice(50, None, 97), Rotation.from_euler("y", 1.9).as_quat())},
            "left out 8 of 800 samples, because the orientation jumps",
        ),
    ],
)
def test_a_lying_sensor_is_named_and_the_walk_is_kept(tmp_path, caplog, changes, warning):
    assert_is_the_walk(read_recording([imu_bag(tmp_path, **changes)]))
    assert warning in warnings_in(caplog)


def test_a_tables_velocity_is_checked_too(tmp_path, caplog):
    limb_tables(tmp_path, "time,angle,velocity", lambda t, a, r: (t, a, -r))
    assert_is_the_walk(read_recording([tmp_path]))
    assert "the opposite sign" in warnings_in(caplog)


def test_an_orientation_that_sticks_for_a_while_is_a_dropout(tmp_path, caplog):
    wearer = Wearer(24)
    bag = imu_bag(tmp_path, wearer=wearer, quaternions=_set(slice(800, 1200), lambda q: q[800]))
    assert_is_the_walk(read_recording([bag]), wearer, degrees=0.01, share=0.6)
    assert "stuck" in warnings_in(caplog) and "dropout" in warnings_in(caplog)


def test_a_frozen_sensor_is_a_dropout(tmp_path, caplog):
    frozen = _set(slice(300, 360), lambda values: values[300])
    recording = read_recording([imu_bag(tmp_path, quaternions=frozen, gyro=frozen)])
    assert_is_the_walk(recording, degrees=0.01, share=0.9)
    assert "frozen" in warnings_in(caplog)


def test_a_raw_imu_is_filtered_unless_its_gyro_is_dead(tmp_path, caplog):
    assert_is_the_walk(read_recording([imu_bag(tmp_path, quaternions=lambda _, q: 0 * q)]))
    assert not warnings_in(caplog)
    imu_tables(tmp_path, "t,ax,ay,az,gx,gy,gz", lambda t, o, g, a: (t, *a.T, *(0 * g.T)))
    with pytest.raises(InputError, match="the gyro is dead"):
        read_recording(sorted(tmp_path.glob("*.txt")))


@pytest.mark.parametrize("hz", [25, 100])
def test_standing_and_turning_raise_no_alarm(tmp_path, caplog, hz):
    wearer = Wearer(WEARER.seconds, standing_s=3, turning_rad_s=2)
    recording = read_recording([imu_bag(tmp_path, wearer=wearer, hz=hz)])
    assert_is_the_walk(recording, wearer, rad_s=0.3)
    assert not warnings_in(caplog)
