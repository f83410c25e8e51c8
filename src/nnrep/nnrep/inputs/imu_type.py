"""sensor_msgs/Imu without ROS."""

import functools
import math
import struct
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from rosbags.typesys.store import Typestore

IMU_TYPE = "sensor_msgs/msg/Imu"

GRAVITY_M_S2 = 9.80665

# In CDR: a preamble that gives the byte order, the stamp, and the length of the frame_id.
_HEADERS = (struct.Struct(">4xiII"), struct.Struct("<4xiII"))
# The orientation and the first of its covariances, the same for the gyro, and the accelerometer.
_BODIES = (struct.Struct(">5d64x4d64x3d"), struct.Struct("<5d64x4d64x3d"))


@functools.cache
def typestore() -> "Typestore":
    from rosbags.typesys import Stores, get_typestore

    return get_typestore(Stores.ROS2_JAZZY)


def imu_message(frame: str, stamp_ns: int, pitch_rad: float, rate_rad_s: float) -> Any:
    """Return what an IMU reports when it turns about y alone and feels only gravity."""
    types: dict[str, Any] = typestore().types
    vector, unknown = types["geometry_msgs/msg/Vector3"], np.zeros(9)
    stamp = types["builtin_interfaces/msg/Time"](*divmod(stamp_ns, 10**9))
    return types[IMU_TYPE](
        header=types["std_msgs/msg/Header"](stamp, frame),
        orientation=types["geometry_msgs/msg/Quaternion"](
            0.0, math.sin(pitch_rad / 2), 0.0, math.cos(pitch_rad / 2)
        ),
        orientation_covariance=unknown,
        angular_velocity=vector(0.0, rate_rad_s, 0.0),
        angular_velocity_covariance=unknown,
        linear_acceleration=vector(
            -GRAVITY_M_S2 * math.sin(pitch_rad), 0.0, GRAVITY_M_S2 * math.cos(pitch_rad)
        ),
        linear_acceleration_covariance=unknown,
    )


def frame_of(data: bytes) -> str:
    """Return a serialised message's frame_id, or nothing if it is damaged."""
    if len(data) < _HEADERS[0].size:
        return ""
    end = _HEADERS[0].size + _HEADERS[data[1] & 1].unpack_from(data)[2]
    return data[_HEADERS[0].size : end - 1].decode(errors="replace") if end < len(data) else ""


def imu_numbers(data: bytes) -> tuple[int, tuple[float, ...]]:
    """Return a serialised message's stamp in ns and twelve numbers, or raise struct.error.

    They are the orientation x, y, z, w and its flag, the gyro and its flag, and the accelerometer.
    """
    order = data[1:2] == b"\x01"
    seconds, nanoseconds, length = _HEADERS[order].unpack_from(data)
    start = 4 + (12 + length + 7) // 8 * 8  # aligned, counting from the end of the preamble
    return seconds * 10**9 + nanoseconds, _BODIES[order].unpack_from(data, start)
