"""What a wearer's IMUs send, sound or faulty, as serialised messages."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from nnrep.inputs.bags import BagMessage
from nnrep.inputs.imu_type import IMU_TYPE, imu_message, typestore

START_S = 100
MOUNTS = {
    "femur": Rotation.from_rotvec([0.4, -1.3, 2.0]),
    "shin": Rotation.from_rotvec([-2.2, 0.5, 0.9]),
}


@dataclass(frozen=True)
class Stream:
    """One sensor's `times` of arrival and `stamps` in s, and the rest as in sensor_msgs."""

    times: np.ndarray
    stamps: np.ndarray
    orientation: np.ndarray
    gyro: np.ndarray
    acceleration: np.ndarray

    @classmethod
    def of(cls, wearer, limb, mount=None, hz=100):
        times, random = wearer.times(hz), np.random.default_rng(len(limb))
        pose, gyro, acceleration = wearer.imu(limb, times, mount)
        gyro, acceleration = random.normal(gyro, 0.005), random.normal(acceleration, 0.02)
        return cls(times, times, pose.as_quat(), gyro, acceleration)

    def spoilt(self, fault, start_s=0, stop_s=np.inf):
        during = ((start_s <= self.times) & (self.times < stop_s))[:, None]
        field, wrong = {
            "default": ("orientation", [0, 0, 0, 1]),
            "raw": ("orientation", 0),
            "stuck": ("orientation", self.orientation[during.argmax()]),
            "dead": ("gyro", 0),
            "noise": ("gyro", np.random.default_rng(0).normal(0.03, 0.01, self.gyro.shape)),
            "opposite": ("gyro", -self.gyro),
        }[fault]
        return replace(self, **{field: np.where(during, wrong, getattr(self, field))})

    def messages(self, name):
        columns = (self.times, self.stamps, self.orientation, self.gyro, self.acceleration)
        message = imu_message(name, 0, 0.0, 0.0)
        stamp, q = message.header.stamp, message.orientation
        w, a = message.angular_velocity, message.linear_acceleration
        for time_s, stamp_s, *values in zip(*(column.tolist() for column in columns), strict=True):
            stamp.sec, stamp.nanosec = divmod(_ns(stamp_s), 10**9)
            (q.x, q.y, q.z, q.w), (w.x, w.y, w.z), (a.x, a.y, a.z) = values
            yield BagMessage(name, _ns(time_s), bytes(typestore().serialize_cdr(message, IMU_TYPE)))


def _ns(time_s):
    return round((START_S + time_s) * 1e9)


def interleaved(**streams):
    """Return all limbs' messages in the order of arrival. Topic and frame are the limb's name."""
    messages = [message for limb, own in streams.items() for message in own.messages(limb)]
    return sorted(messages, key=lambda message: message.log_ns)


def newest(steps, name, layout):
    """Return one signal of each step's newest row, in its unit."""
    index = [signal.name for signal in layout.signals].index(name)
    x = np.array([step.input for step in steps]) * layout.input_std + layout.input_mean
    return x[:, layout.columns(index)[-1]]
