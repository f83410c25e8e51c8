import numpy as np
import pytest

from nnrep.inputs.imu_type import IMU_TYPE, imu_message, typestore
from nnrep_core.imu import SampleRefused
from nnrep_policy_node.imu_fields import imu_fields


@pytest.mark.parametrize("little_endian", [True, False])
@pytest.mark.parametrize("name_length", range(9))
def test_fields_are_found_behind_any_frame_name(little_endian, name_length):
    message = imu_message("femur", 3_000_000_007, 0.5, -2.0)
    message.header.frame_id = "x" * name_length
    message.angular_velocity_covariance = np.full(9, -1.0)
    data = bytes(typestore().serialize_cdr(message, IMU_TYPE, little_endian=little_endian))
    q = message.orientation
    a = message.linear_acceleration
    readings = (q.x, q.y, q.z, q.w), (0, -2, 0), (a.x, a.y, a.z)
    assert imu_fields(data) == (3_000_000_007, b"x" * name_length, *readings, False, True, False)
    with pytest.raises(SampleRefused, match="not a sensor_msgs/Imu"):
        imu_fields(data[:60])
