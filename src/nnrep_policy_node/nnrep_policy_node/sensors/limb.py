"""One limb's serialised sensor_msgs/Imu become its checked pitch and rate."""

import math

from nnrep_core.imu import ImuReader, SampleRefused
from nnrep_core.imu_filter import RawGyroCheck
from nnrep_core.layout import PER_RADIAN, Layout
from nnrep_core.rows import Row, RowBuilder
from nnrep_core.sample_clock import SECOND, StampRepair
from nnrep_core.sources import outside
from nnrep_policy_node.imu_fields import ImuFields, imu_fields
from nnrep_policy_node.sensors.orientation import Orientations
from nnrep_policy_node.sensors.settings import LimbSettings, SensorSettings
from nnrep_policy_node.sensors.tally import Tally
from nnrep_policy_node.wiring import imu_column

_MIXED_NS = SECOND // 2  # a frame_id that changes twice within this is several sensors'


class LimbSensor:
    """Feeds the sensor `index` of a RowBuilder."""

    def __init__(
        self, limb: str, topic: str, index: int, settings: SensorSettings, layout: Layout
    ) -> None:
        own: LimbSettings = getattr(settings, limb)
        self.tally = Tally(topic, f"frame {own.frame_id}" if own.frame_id else "")
        self._limb, self._index = limb, index
        self._stamps = StampRepair()
        self.orientations = Orientations(own.orientation, heed_flags=not own.ignore_absent_flags)
        self.reader = ImuReader(own.mounting, settings.imu_limits)
        self._raw_check = RawGyroCheck(own.mounting) if settings.check_gyro else None
        self._wanted_frame = own.frame_id.encode()
        self._frame: bytes | None = None
        self._frame_changed_ns = self._mixed_ns = -math.inf
        self._limited = [
            (signal, column[1], PER_RADIAN[signal.unit], *signal.limits)
            for signal in layout.signals
            if signal.limits and (column := imu_column(signal)) and column[0] == limb
        ]

    def take(self, data: bytes, arrival_ns: int, builder: RowBuilder) -> list[Row]:
        try:
            imu = imu_fields(data)
            if not self._wanted_frame:
                self._require_one_frame(imu.frame_id, arrival_ns)
            elif imu.frame_id != self._wanted_frame:
                return []
            time_ns, stamped = self._stamps(imu.stamp_ns, arrival_ns)
            values = self._read(imu, time_ns)
            rows = builder.add(self._index, time_ns, values, stamped=stamped) if values else []
        except SampleRefused as refusal:
            self.tally.refuse(str(refusal))
            return []
        self.tally.accept()
        return rows

    def _read(self, imu: ImuFields, time_ns: int) -> tuple[float, float] | None:
        if (orientation := self.orientations.of(imu, time_ns)) is None:
            return None
        time_s, gyro = time_ns / SECOND, imu.angular_velocity
        if not self.orientations.filtered:
            values = self.reader.read(orientation, gyro, time_s)
        else:
            values = self.reader.read(orientation, gyro, time_s, measured=imu.acceleration)
            check = self._raw_check
            if check and (lie := check.add(time_s, imu.acceleration, gyro, values[1])):
                raise SampleRefused(lie.value)
        for signal, column, factor, low, high in self._limited:
            if not low <= values[column] * factor <= high:
                raise outside(signal.name, low, high, signal.unit)
        return values

    def _require_one_frame(self, frame: bytes, arrival_ns: int) -> None:
        if frame != self._frame:
            if abs(arrival_ns - self._frame_changed_ns) < _MIXED_NS:
                self._mixed_ns = arrival_ns
            if self._frame is not None:
                self._frame_changed_ns = arrival_ns
            self._frame = frame
        if abs(arrival_ns - self._mixed_ns) < _MIXED_NS:
            raise SampleRefused(
                f"it mixes several frames, such as '{frame.decode(errors='replace')[:40]}'; "
                f"set {self._limb}.frame_id"
            )
