"""The signals that a layout binds to the fields of any topic."""

import importlib
import math
from typing import Any

from nnrep_core.errors import InputError
from nnrep_core.imu import SampleRefused
from nnrep_core.rows import Row, RowBuilder
from nnrep_core.sample_clock import SECOND, StampRepair
from nnrep_core.sources import Topic
from nnrep_policy_node.sensors.tally import Tally


def message_class(topic: Topic) -> Any:
    """Return the topic's generated class, or raise InputError if it lacks a bound field."""
    package, _, name = topic.type.split("/")
    try:
        kind = getattr(importlib.import_module(f"{package}.msg"), name)
        kind.get_fields_and_field_types()
    except (ImportError, AttributeError):
        raise InputError(
            f"the type {topic.type} of {topic.name} is not installed; "
            "check its spelling, and source its workspace"
        ) from None
    topic.require_fields(kind())
    return kind


class PacedSensor:
    """Feeds the sensor `index` of a RowBuilder, so rows wait for it and are interpolated."""

    def __init__(self, topic: Topic, tally: Tally, index: int) -> None:
        self.topic, self.tally, self._index = topic, tally, index
        self._stamps = StampRepair()
        self._time_ns: int | None = None
        self.interval_s = 0.0  # between recent samples

    def take(self, message: Any, stamp_ns: int, arrival_ns: int, builder: RowBuilder) -> list[Row]:
        try:
            if (values := self.topic.read(message)) is None:
                return []
            time_ns, stamped = self._stamps(stamp_ns, arrival_ns)
            rows = builder.add(self._index, time_ns, values, stamped=stamped)
        except SampleRefused as refusal:
            self.tally.refuse(str(refusal))
            return []
        if self._time_ns is not None:
            self.interval_s += (
                min(abs(time_ns - self._time_ns) / SECOND, 0.5) - self.interval_s
            ) / 20
        self._time_ns = time_ns
        self.tally.accept()
        return rows


class HeldSensor:
    """Its newest values stand for `hold_s`, and no row waits for it."""

    def __init__(self, topic: Topic, tally: Tally, hold_s: float) -> None:
        self.topic, self.tally, self._hold_s = topic, tally, hold_s
        self.values: list[float] | None = None
        self._arrival_ns = 0

    def take(self, message: Any, stamp_ns: int, arrival_ns: int, builder: RowBuilder) -> list[Row]:
        try:
            if (values := self.topic.read(message)) is not None:
                self.values, self._arrival_ns = values, arrival_ns
                self.tally.accept()
        except SampleRefused as refusal:
            self.tally.refuse(str(refusal))
            if self._hold_s == math.inf:  # the old value was withdrawn, and would never expire
                self.values = None
        return []

    def is_fresh(self, now_ns: int) -> bool:
        return self.values is not None and abs(now_ns - self._arrival_ns) <= self._hold_s * SECOND

    def complaint(self, now_ns: int) -> str:
        return self.tally.complaint(math.inf if self.is_fresh(now_ns) else -math.inf)
