"""Samples from several sensors, each at its own rate, become rows at the policy's rate.

The rows depend on each sensor's own sequence, and on how the sequences interleave only if their
clocks differ. So the same recording gives the same rows at any speed.
"""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from nnrep_core.clock_skew import MAX_SKEW_S, ClockSkew
from nnrep_core.imu import SampleRefused
from nnrep_core.sample_clock import SECOND, SampleClock

# Time has jumped back if one stamp is this far in the past, or this many in a row are in it at all.
_MAX_LATE_NS, _LATE_IN_A_ROW = SECOND // 2, 3
_KEPT_NS = SECOND  # of one sensor's samples, while another's are awaited
_ON_TIME_NS = 2_000
_LONGEST_BATCH_NS = SECOND // 4  # a stamp that repeats for longer is stuck


class Row(NamedTuple):
    time_ns: int
    values: list[float]  # each sensor's in turn
    first: bool  # nothing before it continues into it


class _Sample(NamedTuple):
    time_ns: int
    values: Sequence[float]
    reach_ns: int  # it stands for any row this near; other rows are interpolated


class _Sensor:
    def __init__(self) -> None:
        self.samples: deque[_Sample] = deque()
        self.clock: SampleClock | None = None
        self.observed_ns = 0
        self.stamp_ns = 0
        self.late = 0

    def covers(self, time_ns: int) -> bool:
        return self.samples[-1].time_ns + self.samples[-1].reach_ns >= time_ns

    def at(self, time_ns: int) -> Sequence[float]:
        before = None
        while (after := self.samples[0]).time_ns + after.reach_ns < time_ns:
            before = self.samples.popleft()
        if before is None:
            return after.values
        self.samples.appendleft(before)
        if after.time_ns - after.reach_ns <= time_ns:
            return after.values
        share = (time_ns - before.time_ns) / (after.time_ns - before.time_ns)
        return [a + share * (b - a) for a, b in zip(before.values, after.values, strict=True)]


class RowBuilder:
    """A gap longer than `max_gap_s`, or a jump back in time, starts the rows afresh."""

    def __init__(
        self, sensors: int, rate_hz: float, max_gap_s: float, max_skew_s: float = MAX_SKEW_S
    ) -> None:
        self._skew, self._newest = ClockSkew(sensors, max_skew_s), [0] * sensors
        self._sensors = [_Sensor() for _ in range(sensors)]
        self._period_ns = round(SECOND / rate_hz)
        self._max_gap_ns = round(max_gap_s * SECOND)
        self._next_ns: int | None = None
        self._first = True

    def reset(self) -> None:
        self._sensors = [_Sensor() for _ in self._sensors]
        self._next_ns = None

    def add(
        self, index: int, time_ns: int, values: Sequence[float], *, stamped: bool = True
    ) -> list[Row]:
        """Take one sample, and return the rows that it completes. A late one is refused."""
        sensor = self._sensors[index]
        jumped = not -_MAX_LATE_NS <= time_ns - sensor.observed_ns <= self._max_gap_ns
        if stamped and time_ns < sensor.stamp_ns and not jumped:
            sensor.late += 1
            if sensor.late < _LATE_IN_A_ROW:
                raise SampleRefused("its stamp is older than the sample before")
            jumped = True
        if sensor.clock is None or jumped:
            sensor = self._sensors[index] = _Sensor()
            sensor.clock = SampleClock(time_ns, self._period_ns)
            self._next_ns = None
            self._skew.restart()
        else:
            time_ns = max(time_ns, sensor.observed_ns) if not stamped else time_ns
            batched = not stamped and time_ns - sensor.stamp_ns < _LONGEST_BATCH_NS
            sensor.clock.advance(time_ns, batched=batched)
        sensor.observed_ns, sensor.late = time_ns, 0
        if stamped:
            sensor.stamp_ns = time_ns
        reach_ns = self._period_ns // 2 if sensor.clock.at_row_rate else _ON_TIME_NS
        sensor.samples.append(_Sample(sensor.clock.time_ns, values, reach_ns))
        while sensor.clock.time_ns - sensor.samples[0].time_ns > _KEPT_NS:
            sensor.samples.popleft()  # another sensor has stalled
            self._next_ns = None
        self._newest[index] = sensor.clock.time_ns
        if self._next_ns is None:
            return self._rows() if self._start() else []
        self._first |= self._skew.follow(self._newest)
        return self._rows()

    @property
    def shifts_s(self) -> list[float]:
        """What is added to each sensor's stamps, to line its clock up with the others'."""
        return [shift_ns / SECOND for shift_ns in self._skew.shifts_ns]

    def _start(self) -> bool:
        """Set the first row's time, once the sensors' samples can be lined up."""
        if not all(sensor.samples for sensor in self._sensors):
            return False
        if self._skew.agree(self._newest):
            shifted = zip(self._sensors, self._skew.shifts_ns, strict=True)
            self._next_ns = max(sensor.samples[0].time_ns + shift for sensor, shift in shifted)
        elif self._skew.settle(self._newest):
            self._next_ns = self._newest[0]
        self._first = True
        return self._next_ns is not None

    def _rows(self) -> list[Row]:
        assert self._next_ns is not None
        rows: list[Row] = []
        shifts_ns = self._skew.shifts_ns
        while True:
            time_ns = self._next_ns
            for index, sensor in enumerate(self._sensors):
                if not sensor.covers(time_ns - shifts_ns[index]):
                    return rows
            values: list[float] = []
            for index, sensor in enumerate(self._sensors):
                values.extend(sensor.at(time_ns - shifts_ns[index]))
            rows.append(Row(time_ns, values, self._first))
            self._next_ns, self._first = time_ns + self._period_ns, False
