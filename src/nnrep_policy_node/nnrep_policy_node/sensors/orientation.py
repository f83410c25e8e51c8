"""Where a limb's orientation comes from: the message, or a filter on its raw readings."""

from nnrep_core.imu import NEEDS_FILTER, Quaternion, SampleRefused
from nnrep_core.imu_filter import OrientationFilter
from nnrep_core.sample_clock import SECOND
from nnrep_policy_node.imu_fields import ImuFields

_OVERRIDE = "or, if the flag is wrong, set ignore_absent_flags"
_CHANGE_NS = SECOND // 2  # a few odd samples are faults, and not another kind of sensor


class Orientations:
    """With 'auto', a quaternion that is zero or flagged absent means a raw IMU.

    The default quaternion does not: a level sensor may send it, and so may a broken one.
    """

    def __init__(self, source: str, *, heed_flags: bool) -> None:
        self._source, self._heed_flags = source, heed_flags
        self._filter = OrientationFilter()
        self._fitted_ns: int | None = None  # when a sample last was of the kind in use
        self.filtered = source == "filter"

    def of(self, imu: ImuFields, time_ns: int) -> Quaternion | None:
        """Return None while the filter settles."""
        if self._heed_flags and imu.angular_velocity_absent:
            raise SampleRefused(f"angular velocity is flagged absent; add a gyro {_OVERRIDE}")
        flagged = self._heed_flags and imu.orientation_absent
        if self._source == "auto":
            self._choose(flagged or not any(imu.orientation), time_ns)
        if self.filtered and any(imu.acceleration):
            if self._heed_flags and imu.acceleration_absent:
                raise SampleRefused(f"acceleration is flagged absent; add it {_OVERRIDE}")
            return self._filter.update(time_ns, imu.acceleration, imu.angular_velocity)
        if flagged:
            raise SampleRefused(f"orientation is flagged absent; {NEEDS_FILTER}, {_OVERRIDE}")
        if self.filtered:
            raise SampleRefused(f"the acceleration is zero; {NEEDS_FILTER}")
        return imu.orientation

    def _choose(self, raw: bool, time_ns: int) -> None:
        if (
            raw == self.filtered
            or self._fitted_ns is None
            or abs(time_ns - self._fitted_ns) > _CHANGE_NS
        ):
            self.filtered, self._fitted_ns = raw, time_ns
