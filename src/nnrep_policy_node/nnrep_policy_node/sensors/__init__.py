"""Sensor messages become checked values, and what is refused is counted."""

import math
import time
from typing import Any

from nnrep_core.imu import NEEDS_FILTER, ImuLimits, ImuReader, Mounting, SampleRefused
from nnrep_core.rows import Row, RowBuilder
from nnrep_core.sample_clock import SECOND, StampRepair
from nnrep_policy_node.imu_fields import imu_fields
from nnrep_ros.rate import Rate

_OVERRIDE = "or, if the flag is wrong, set ignore_absent_flags"


class Tally:
    """What has come in on one topic."""

    def __init__(self, topic: str) -> None:
        self.topic = topic
        self.received = self.refused = 0
        self.rate = Rate()
        self._refusal = ""
        self._accepted_s = self._refused_s = -math.inf

    @property
    def age_s(self) -> float:
        """Since the last good sample."""
        return time.monotonic() - self._accepted_s

    def accept(self) -> None:
        self.received += 1
        self._accepted_s = time.monotonic()

    def refuse(self, reason: str) -> None:
        self.received += 1
        self.refused += 1
        self._refusal, self._refused_s = reason, time.monotonic()

    def complaint(self, stale_after_s: float) -> str:
        if time.monotonic() - self._refused_s < 2:
            return f"refusing samples on {self.topic}: {self._refusal}"
        return f"{self.topic} is silent" if self.age_s > stale_after_s else ""


class LimbSensor:
    """Feeds serialised sensor_msgs/Imu into one column of a RowBuilder."""

    def __init__(self, limb: str, topic: str, index: int, settings: Any) -> None:
        own = getattr(settings, limb)
        self.tally = Tally(topic)
        self._index = index
        self._heed_flags = not own.ignore_absent_flags
        self._stamps = StampRepair()
        self._reader = ImuReader(
            Mounting(axis=own.axis, sign=own.sign, zero_offset_rad=own.zero_offset_rad),
            ImuLimits(
                max_pitch_rad=settings.max_pitch_rad,
                max_rate_rad_s=settings.max_rate_rad_s,
                frozen_after_s=settings.frozen_after_s,
            ),
        )

    def take(self, data: bytes, arrival_ns: int, builder: RowBuilder) -> list[Row]:
        try:
            imu = imu_fields(data)
            time_ns, stamped = self._stamps(imu.stamp_ns, arrival_ns)
            if self._heed_flags and imu.orientation_absent:
                raise SampleRefused(f"orientation is flagged absent; {NEEDS_FILTER}, {_OVERRIDE}")
            if self._heed_flags and imu.angular_velocity_absent:
                raise SampleRefused(f"angular velocity is flagged absent; add a gyro {_OVERRIDE}")
            values = self._reader.read(imu.orientation, imu.angular_velocity, time_ns / SECOND)
            rows = builder.add(self._index, time_ns, values, stamped=stamped)
        except SampleRefused as refusal:
            self.tally.refuse(str(refusal))
            return []
        self.tally.accept()
        return rows


class AnkleSensor:
    """Picks one joint's angle out of sensor_msgs/JointState."""

    def __init__(self, joint: str, topic: str, stale_after_s: float) -> None:
        self.tally = Tally(f"{topic} (joint {joint})")
        self._joint = joint
        self._stale_after_s = stale_after_s
        self._angle_rad = 0.0

    def take(self, state: Any) -> None:
        # Several drivers may share the topic, each with its own joints.
        angle = dict(zip(state.name, state.position, strict=False)).get(self._joint)
        if angle is None:
            return
        if abs(angle) <= math.pi / 2:
            self._angle_rad = angle
            self.tally.accept()
        else:
            self.tally.refuse("the angle is NaN, or beyond 90°; is it in degrees?")

    def fresh(self) -> list[float] | None:
        return [self._angle_rad] if self.tally.age_s <= self._stale_after_s else None
