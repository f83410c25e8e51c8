"""From an IMU's orientation and angular velocity to a limb's pitch, refusing what is absurd."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nnrep_core.errors import InputError
from nnrep_core.imu_checks import GyroCheck, JumpCheck, Lie

AXES = ("x", "y", "z")
NORM_TOLERANCE = 0.01
NEEDS_FILTER = (
    "if the IMU gives no orientation, publish its accelerometer too, or pass it through "
    "imu_filter_madgwick (package imu_tools) and use that node's imu/data"
)

Quaternion = tuple[float, float, float, float]  # x, y, z, w
Vector = tuple[float, float, float]

_DEFAULT_QUATERNION = (0.0, 0.0, 0.0, 1.0)


class SampleRefused(ValueError):
    """A sample that must not reach the window. The message names the cause."""


class Pose(NamedTuple):
    pitch: float  # rad
    rate: float  # rad/s about the knee's axis
    pitch_rate: float  # the same, less the share of a turn on the spot that a leaning axis feels
    lean: float  # the sine of the knee axis's angle above the horizon


@dataclass(frozen=True, kw_only=True)
class Mounting:
    """The sensor's `axis` lies along the knee's; pitch = sign × turn about it − zero_offset_rad.

    `knee_axis`, any direction in the sensor's frame, takes the place of `axis`. The turn is 0 with
    the sensor's z up, or with its y up where the axis is nearest to z.
    """

    axis: str = "y"
    sign: float = 1.0
    zero_offset_rad: float = 0.0
    knee_axis: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if self.knee_axis and not (
            len(self.knee_axis) == 3 and 1e-6 < math.hypot(*self.knee_axis) < math.inf
        ):
            raise InputError(
                f"knee_axis is {list(self.knee_axis)}; give a direction as three numbers, "
                "such as [0.0, 1.0, 0.0]"
            )

    @classmethod
    def from_directions(cls, left: ArrayLike, up: ArrayLike) -> "Mounting":
        """Take the knee's axis, pointing left, and the upright limb's up, in the sensor's frame."""
        # Rounded first, since the zero depends on the axis, and must fit it as it is printed.
        axis = tuple((np.round(_unit(left), 6) + 0.0).tolist())
        turn = cls(knee_axis=axis)._pose(_unit(up), (0.0, 0.0, 0.0)).pitch
        return cls(knee_axis=axis, zero_offset_rad=turn)

    @property
    def left(self) -> Vector:
        return self._frame[1]

    @property
    def up(self) -> Vector:
        """With the limb upright."""
        return self._frame[2]

    @cached_property
    def _frame(self) -> tuple[Vector, Vector, Vector]:
        """The limb's forwards, left and up, in the sensor's frame."""
        left = self.sign * np.array(_unit(self.knee_axis or np.eye(3)[AXES.index(self.axis)]))
        ahead = np.array(_unit(np.cross(left, np.eye(3)[1 if abs(left).argmax() == 2 else 2])))
        offset = self.zero_offset_rad
        up = math.cos(offset) * np.cross(ahead, left) - math.sin(offset) * ahead
        return _unit(np.cross(left, up)), _unit(left), _unit(up)

    def pitch(self, orientation: Quaternion, angular_velocity: Vector) -> tuple[float, float]:
        """Return pitch in rad and its rate in rad/s. Heading has no effect."""
        return self.pose(orientation, angular_velocity)[:2]

    def pose(self, orientation: Quaternion, angular_velocity: Vector) -> Pose:
        if not all(map(math.isfinite, (*orientation, *angular_velocity))):
            raise SampleRefused("a value is NaN or infinite")
        return self._pose(up_in_sensor(orientation), angular_velocity)

    def pitch_of(self, up: Vector) -> float:
        """Return the pitch at which the world's up has this direction in the sensor's frame."""
        return self._pose(up, (0.0, 0.0, 0.0)).pitch

    def _pose(self, up: Vector, angular_velocity: Vector) -> Pose:
        (fx, fy, fz), (lx, ly, lz), (ux, uy, uz) = self._frame
        (x, y, z), (wx, wy, wz) = up, angular_velocity
        ahead, lean, above = (
            x * fx + y * fy + z * fz,
            x * lx + y * ly + z * lz,
            x * ux + y * uy + z * uz,
        )
        rate = wx * lx + wy * ly + wz * lz
        heading_rate = (wx * x + wy * y + wz * z - rate * lean) / (1.000001 - min(1, lean * lean))
        return Pose(math.atan2(-ahead, above), rate, rate - lean * heading_rate, lean)


def _unit(direction: ArrayLike) -> Vector:
    x, y, z = (np.asarray(direction, float) / np.linalg.norm(np.asarray(direction))).tolist()
    return x, y, z


def up_in_sensor(orientation: Quaternion) -> Vector:
    """Return the world's up direction in the sensor's frame."""
    x, y, z, w = orientation
    norm = math.hypot(x, y, z, w)
    if norm == 0:
        raise SampleRefused(f"the quaternion is zero; {NEEDS_FILTER}")
    if not abs(norm - 1) <= NORM_TOLERANCE:
        raise SampleRefused("the quaternion is not normalised")
    two = 2 / (norm * norm)
    return two * (x * z - w * y), two * (y * z + w * x), 1 - two * (x * x + y * y)


@dataclass(frozen=True, kw_only=True)
class ImuLimits:
    max_pitch_rad: float = 2.6
    max_rate_rad_s: float = 35.0  # 2,000°/s, where common gyroscopes saturate
    frozen_after_s: float = 0.1  # 0 allows a sensor to repeat itself for ever
    max_jump_rad: float = JumpCheck.MAX_JUMP_RAD  # 0 allows any
    check_gyro: bool = True


class ImuReader:
    """Checks one sensor's samples in turn. `lean` is that of the last one: see Pose."""

    def __init__(self, mounting: Mounting, limits: ImuLimits) -> None:
        self._mounting = mounting
        self._limits = limits
        self._last: tuple[Quaternion | Vector, Vector] | None = None
        self._changed_at_s = 0.0
        self._jumps, self._gyro = JumpCheck(limits.max_jump_rad), GyroCheck()
        self.lean = 0.0

    def read(
        self,
        orientation: Quaternion,
        angular_velocity: Vector,
        time_s: float,
        *,
        measured: Vector | None = None,
    ) -> tuple[float, float]:
        """Return pitch in rad and its rate in rad/s, or raise SampleRefused.

        `measured` is the acceleration of a raw IMU, whose filtered orientation never freezes.
        """
        pitch, rate, pitch_rate, self.lean = self._mounting.pose(orientation, angular_velocity)
        limits = self._limits
        if abs(pitch) > limits.max_pitch_rad:
            raise SampleRefused(
                "the pitch is beyond max_pitch_rad; check the mounting, or calibrate it"
            )
        if max(abs(rate), *map(abs, angular_velocity)) > limits.max_rate_rad_s:
            raise SampleRefused("the angular velocity is beyond max_rate_rad_s; is it in deg/s?")
        # A live sensor is noisy even at rest.
        if (sample := (measured or orientation, angular_velocity)) != self._last:
            self._last, self._changed_at_s = sample, time_s
        elif 0 < limits.frozen_after_s < abs(time_s - self._changed_at_s):
            raise SampleRefused("the sensor is frozen: it repeats one sample (see frozen_after_s)")
        smooth = self._jumps.passes(time_s, pitch, pitch_rate)
        if limits.check_gyro and (lie := self._gyro.add(time_s, self._jumps.pitch, pitch_rate)):
            if lie is Lie.STUCK and orientation == _DEFAULT_QUATERNION:
                raise SampleRefused(
                    f"{lie.value}, at the default quaternion; for a raw IMU, set the limb's "
                    "orientation to 'filter'"
                )
            raise SampleRefused(lie.value)
        if not smooth:
            raise SampleRefused("the orientation jumps by more than the gyro explains")
        return pitch, rate
