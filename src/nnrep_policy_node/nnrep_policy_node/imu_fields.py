"""Read the few fields that the node needs from a serialised sensor_msgs/Imu.

Having rclpy build the whole message takes longer than window, network and guard together.
"""

import struct
from typing import NamedTuple

from nnrep_core.imu import Quaternion, SampleRefused, Vector
from nnrep_core.sample_clock import SECOND

_PREAMBLE = 4
_ABSENT = -1.0  # as the first element of a covariance: REP 145
# By CDR's preamble: the stamp and frame_id's length; orientation, angular velocity and
# acceleration, each with the first element of its covariance.
_FORMS = {
    preamble: (struct.Struct(f"{order}iII"), struct.Struct(f"{order}5d64x4d64x4d"))
    for preamble, order in ((b"\0\0", ">"), (b"\0\1", "<"))
}


class ImuFields(NamedTuple):
    stamp_ns: int
    frame_id: bytes
    orientation: Quaternion
    angular_velocity: Vector
    acceleration: Vector
    orientation_absent: bool
    angular_velocity_absent: bool
    acceleration_absent: bool


def imu_fields(data: bytes) -> ImuFields:
    try:
        header, body = _FORMS[data[:2]]
        seconds, nanoseconds, name_length = header.unpack_from(data, _PREAMBLE)
        aligned = (header.size + name_length + 7) // 8 * 8
        values = body.unpack_from(data, _PREAMBLE + aligned)
    except (KeyError, struct.error):
        raise SampleRefused("it is not a sensor_msgs/Imu in plain CDR") from None
    name = _PREAMBLE + header.size
    return ImuFields(
        seconds * SECOND + nanoseconds,
        data[name : name + name_length - 1],
        values[:4],
        values[5:8],
        values[9:12],
        values[4] == _ABSENT,
        values[8] == _ABSENT,
        values[12] == _ABSENT,
    )
