import numpy as np
import pytest

from nnrep.cli import main
from nnrep.inputs.recordings import read_recording
from nnrep_core.errors import InputError
from support.user_bags import WALK, walk_messages, write_ros2


def _bag(folder, alter):
    return write_ros2(folder / "bag", walk_messages(alter=alter))


def test_a_refused_sample_is_interpolated_over_with_a_warning(tmp_path, caplog):
    def spoil(row, message):
        message.orientation.w *= np.nan if row == 50 else 1

    recording = read_recording([_bag(tmp_path, spoil)])
    expected = WALK.limb("femur").copy()
    expected[50] = (expected[49] + expected[51]) / 2
    np.testing.assert_allclose(recording.limb("femur"), expected, atol=1e-9)
    assert "left out 1 of 200 samples" in caplog.text


def test_an_imu_without_orientation_or_accelerometer_is_told_of_a_filter(tmp_path):
    def blank(_, message):
        message.orientation.y, message.orientation.w = 0.0, 1.0
        message.orientation_covariance = np.full(9, -1.0)
        message.linear_acceleration.x = message.linear_acceleration.z = 0.0

    with pytest.raises(InputError, match="imu_filter_madgwick"):
        read_recording([_bag(tmp_path, blank)])


def test_another_mounting_is_undone(tmp_path):
    def turn(_, message):
        q, w = message.orientation, message.angular_velocity
        q.x, q.y, w.x, w.y = -q.y, 0.0, -w.y, 0.0

    mounts = ["--mount", "femur=-x", "--mount", "shin=-x,10"]
    assert main(["convert", str(_bag(tmp_path, turn)), *mounts, "--out", f"{tmp_path}/out"]) == 0
    recording = read_recording([tmp_path / "out"])
    np.testing.assert_allclose(recording.limb("femur"), WALK.limb("femur"), atol=1e-9)
    offset = [np.radians(10), 0]
    np.testing.assert_allclose(recording.limb("shin"), WALK.limb("shin") - offset, atol=1e-9)
