"""The policy node's parameters for its sensors."""

import math
from dataclasses import dataclass

from nnrep_core.clock_skew import MAX_SKEW_S
from nnrep_core.envelope import INPUT_LIMIT
from nnrep_core.imu import AXES, ImuLimits, Mounting
from nnrep_ros.parameters import parameter

_NO_AXIS: tuple[float, ...] = ()


@dataclass(frozen=True, kw_only=True)
class LimbSettings:
    axis: str = parameter("y", "The sensor's axis that lies along the knee's.", choices=AXES)
    knee_axis: tuple[float, ...] = parameter(
        _NO_AXIS, "In place of axis, any direction [x, y, z]. nnrep live calibrate finds it."
    )
    sign: float = parameter(1.0, "1 if that axis points left, else -1.", choices=(1.0, -1.0))
    zero_offset_rad: float = parameter(
        0.0, "The pitch that the sensor shows with the limb upright.", low=-math.tau, high=math.tau
    )
    orientation: str = parameter(
        "auto",
        "Take the message's, or filter accelerometer and gyro; auto filters if it has none.",
        choices=("auto", "message", "filter"),
    )
    topic: str = parameter("", "Its sensor_msgs/Imu topic; empty for imu/LIMB.")
    frame_id: str = parameter("", "Where limbs share a topic, take only this frame's messages.")
    ignore_absent_flags: bool = parameter(
        False, "Use fields that the driver wrongly flags absent, with covariance[0] = -1."
    )

    @property
    def mounting(self) -> Mounting:
        return Mounting(
            axis=self.axis,
            knee_axis=self.knee_axis,
            sign=self.sign,
            zero_offset_rad=self.zero_offset_rad,
        )


@dataclass(frozen=True, kw_only=True)
class SensorSettings:
    femur: LimbSettings
    shin: LimbSettings
    foot: LimbSettings
    max_pitch_rad: float = parameter(ImuLimits.max_pitch_rad, "Refuse a larger pitch.", low=0)
    max_rate_rad_s: float = parameter(
        ImuLimits.max_rate_rad_s, "Refuse a larger angular velocity.", low=0
    )
    input_limit: float = parameter(
        INPUT_LIMIT,
        "Refuse any other signal without limits beyond this, in network units.",
        low=1e-6,
    )
    frozen_after_s: float = parameter(
        ImuLimits.frozen_after_s, "Refuse a sample repeated for longer; 0 never does.", low=0
    )
    max_jump_rad: float = parameter(
        ImuLimits.max_jump_rad,
        "Refuse a pitch that jumps this much further than the gyro explains; 0 never does.",
        low=0,
    )
    check_gyro: bool = parameter(True, "Refuse an IMU while its angle and its gyro disagree.")
    stale_after_s: float = parameter(0.2, "A longer silence is a dropout.", low=0.02, high=60)
    max_skew_s: float = parameter(
        MAX_SKEW_S,
        "Line a sensor up by arrival if its stamps stay further ahead. Raise it for a slow link.",
        low=0.02,
        high=0.5,
    )
    ankle_joint: str = parameter(
        "", "The ankle's name on joint_states. If set, the first command starts from its angle."
    )
    feedback: str = parameter(
        "command",
        "What a layout's feedback signal holds: the last command, or ankle_joint's angle.",
        choices=("command", "measured"),
    )

    @property
    def imu_limits(self) -> ImuLimits:
        return ImuLimits(
            max_pitch_rad=self.max_pitch_rad,
            max_rate_rad_s=self.max_rate_rad_s,
            frozen_after_s=self.frozen_after_s,
            max_jump_rad=self.max_jump_rad,
            check_gyro=self.check_gyro,
        )
