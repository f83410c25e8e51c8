"""Every sensor's messages become whole, checked rows. Nothing here needs a running node."""

from collections.abc import Callable
from typing import Any

from nnrep_core.layout import Layout
from nnrep_core.posture import PostureCheck
from nnrep_core.rows import Row, RowBuilder
from nnrep_core.sample_clock import SECOND
from nnrep_core.sources import Limits, stamp_of, topics_of
from nnrep_policy_node.sensors.bound import HeldSensor, PacedSensor, message_class
from nnrep_policy_node.sensors.limb import LimbSensor
from nnrep_policy_node.sensors.settings import SensorSettings
from nnrep_policy_node.sensors.tally import Tally
from nnrep_policy_node.wiring import Wiring
from nnrep_ros import names

_SLOW_PERIODS, _SLOW_S = 2.5, 0.045
_LONGEST_DELAY_S = 0.5


class Assembly:
    """A row holds [pitch, rate] of each limb, and then the layout's bound signals."""

    def __init__(
        self,
        settings: SensorSettings,
        layout: Layout,
        limits: Limits,
        resolve: Callable[[str], str] = str,
    ) -> None:
        """`resolve` gives a topic's full name, for messages."""
        limbs, topics = Wiring(layout).limbs, topics_of(layout, limits)
        self.imu_topics = {
            limb: resolve(getattr(settings, limb).topic or names.imu(limb)) for limb in limbs
        }
        self.limbs = {
            limb: LimbSensor(limb, self.imu_topics[limb], index, settings, layout)
            for index, limb in enumerate(limbs)
        }
        self.classes = {topic.name: message_class(topic) for topic in topics}
        self.topics: dict[str, list[PacedSensor | HeldSensor]] = {name: [] for name in self.classes}
        self._paced: list[PacedSensor] = []
        self._held: list[HeldSensor] = []
        stamped = {name for name, kind in self.classes.items() if stamp_of(kind()) is not None}
        by_stamps = bool(limbs) or any(t.name in stamped and t.hold_s is None for t in topics)
        for topic in topics:
            tally = Tally(resolve(topic.name), f"joint {topic.joint}" if topic.joint else "")
            # A time of arrival cannot be lined up with another sensor's stamps.
            if topic.hold_s is not None or (by_stamps and topic.name not in stamped):
                self._held.append(HeldSensor(topic, tally, topic.hold_s or settings.stale_after_s))
                self.topics[topic.name].append(self._held[-1])
            else:
                self._paced.append(PacedSensor(topic, tally, len(limbs) + len(self._paced)))
                self.topics[topic.name].append(self._paced[-1])
        sensors: list[PacedSensor | HeldSensor] = [*self._paced, *self._held]
        gathered = [signal for sensor in sensors for signal in sensor.topic.signals]
        self._order = list(range(2 * len(limbs)))
        self._order += [2 * len(limbs) + gathered.index(signal) for signal in layout.bound]
        paced = len(limbs) + len(self._paced)
        self._builder = RowBuilder(
            paced, layout.rate_hz, settings.stale_after_s, settings.max_skew_s
        )
        self._slow_s = max(_SLOW_PERIODS / layout.rate_hz, _SLOW_S)
        self._max_skew_s = settings.max_skew_s
        self._posture = PostureCheck(limbs)
        self._interrupted = False
        self._pacing = [s.tally for s in self.limbs.values()] + [s.tally for s in self._paced]

    def reset(self) -> None:
        self._builder.reset()

    def take_imu(self, limb: str, data: bytes, arrival_ns: int) -> list[Row]:
        return self._finish(self.limbs[limb].take(data, arrival_ns, self._builder), arrival_ns)

    def take(self, topic: str, message: Any, arrival_ns: int) -> list[Row]:
        stamp_ns, rows = stamp_of(message) or 0, []
        for sensor in self.topics[topic]:
            rows += sensor.take(message, stamp_ns, arrival_ns, self._builder)
        return self._finish(rows, arrival_ns)

    def _finish(self, rows: list[Row], now_ns: int) -> list[Row]:
        if not rows:
            return rows
        if self.limbs and self._posture.is_due(time_s := rows[-1].time_ns / SECOND):
            leans = [sensor.reader.lean for sensor in self.limbs.values()]
            self._posture.add(time_s, rows[-1].values[: 2 * len(leans) : 2], leans)
        if not self.topics:
            return rows
        if not all(sensor.is_fresh(now_ns) for sensor in self._held):
            self._interrupted = True
            return []
        held, whole = [value for sensor in self._held for value in sensor.values or ()], []
        for time_ns, paced, first in rows:
            values = paced + held
            whole.append(Row(time_ns, [values[i] for i in self._order], first or self._interrupted))
            self._interrupted = False
        return whole

    def faults(self, silent_after_s: float, now_ns: int) -> dict[Tally, str]:
        """Why each sensor's samples are missing, or may be; empty if they are not."""
        found = {tally: tally.complaint(silent_after_s) for tally in self._pacing}
        return found | {sensor.tally: sensor.complaint(now_ns) for sensor in self._held}

    @property
    def posture(self) -> str:
        return self._posture.finding or ""

    @property
    def clocks_ahead_s(self) -> dict[Tally, float]:
        """By how much each sensor's clock was found to be ahead of the slowest."""
        shifts = self._builder.shifts_s
        return {t: max(shifts) - shift for t, shift in zip(self._pacing, shifts, strict=True)}

    def warnings(self) -> list[str]:
        """What is amiss, though rows come."""
        slow = {sensor.topic.name for sensor in self._paced if sensor.interval_s > self._slow_s}
        found = [f"{name} is slow and holds up the ticks; give it hold_s" for name in sorted(slow)]
        # Beyond the longest delay, it can only be another clock, and nothing is in doubt.
        found += [
            f"the stamps on {tally.topic} run {ahead_s:.2f} s ahead, so it is lined up by arrival; "
            "synchronise the clocks, or raise max_skew_s if another sensor is only late"
            for tally, ahead_s in self.clocks_ahead_s.items()
            if self._max_skew_s < ahead_s < _LONGEST_DELAY_S
        ]
        if posture := self.posture:
            found.append(f"posture: {posture}; check the mounting with 'nnrep live calibrate'")
        return found
