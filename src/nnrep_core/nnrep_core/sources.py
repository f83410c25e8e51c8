"""Pick a layout's bound signals out of messages, as rclpy or rosbags decodes them."""

import math
import numbers
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from nnrep_core.errors import InputError, suggest
from nnrep_core.imu import SampleRefused
from nnrep_core.layout import PER_RADIAN, Layout, Signal
from nnrep_core.sample_clock import SECOND

Limits = Mapping[str, tuple[float, float]]  # by signal, in its unit


class Topic:
    """The signals that come together in one message."""

    def __init__(self, signals: Sequence[Signal], limits: Limits | None = None) -> None:
        self.signals = tuple(signals)
        self._fields = [_Field(signal, limits or {}) for signal in signals]
        source = self._fields[0].source
        self.name, self.type, self.hold_s = source.topic, source.type, source.hold_s
        self.joint = source.joint

    def read(self, message: Any) -> list[float] | None:
        """Return the values in the signals' units, or None for a message about other joints."""
        joint = 0
        if self.joint:
            names = _walk(message, ["name"])
            if self.joint not in names:
                return None
            joint = list(names).index(self.joint)
        return [field.read(message, joint) for field in self._fields]

    def require_fields(self, blank: Any) -> None:
        """Raise InputError unless a new message of the type has every field, and as a number."""
        for field in self._fields:
            try:
                if self.joint:
                    _walk(blank, ["name"])
                field.pick(blank, 0)
            except _TooShort:
                continue  # only a real message can tell
            except SampleRefused as refusal:
                raise InputError(f"signal '{field.name}', of {self.type}: {refusal}") from None


def topics_of(layout: Layout, limits: Limits | None = None) -> list[Topic]:
    """Group the bound signals. Each joint stands alone, since drivers may share a topic."""
    groups: dict[tuple[str, str], list[Signal]] = {}
    for signal in layout.signals:
        if signal.source is not None:
            groups.setdefault((signal.source.topic, signal.source.joint), []).append(signal)
    return [Topic(signals, limits) for signals in groups.values()]


def stamp_of(message: Any) -> int | None:
    """Return a message's stamp in ns, or None if its type has none."""
    stamp = getattr(getattr(message, "header", message), "stamp", None)
    return int(stamp.sec) * SECOND + int(stamp.nanosec) if hasattr(stamp, "nanosec") else None  # type: ignore[union-attr]


class _TooShort(SampleRefused):
    pass


class _Field:
    def __init__(self, signal: Signal, limits: Limits) -> None:
        assert signal.source is not None
        self.name, self.source, self._unit = signal.name, signal.source, signal.unit
        self._path: list[str | int] = [
            int(step) if step.isdigit() else step for step in re.findall(r"\w+", self.source.field)
        ]
        self._scale = self.source.scale or PER_RADIAN.get(signal.unit, 1.0)
        self._low, self._high = limits.get(signal.name) or signal.limits or (-math.inf, math.inf)

    def pick(self, message: Any, joint: int) -> float:
        value = _walk(message, [*self._path, joint] if self.source.joint else self._path)
        if type(value) is float:
            return value
        if isinstance(value, bytes) and len(value) == 1:  # rclpy's form of a byte
            return value[0]
        if not isinstance(value, numbers.Real | np.bool_):
            parts = _names_in(value)
            remedy = f"add one of: {', '.join(parts)}" if parts else "give one element, as data[0]"
            raise SampleRefused(f"'{self.source.field}' is not a number; {remedy}")
        return float(value)

    def read(self, message: Any, joint: int) -> float:
        value = self.pick(message, joint) * self._scale + self.source.offset
        if not math.isfinite(value):
            raise SampleRefused(f"{self.name} is NaN or infinite")
        if not self._low <= value <= self._high:
            raise outside(self.name, self._low, self._high, self._unit)
        return value


def outside(name: str, low: float, high: float, unit: str) -> SampleRefused:
    span = f"{low:g} to {high:g} {unit}".strip()
    return SampleRefused(f"{name} is outside its limits of {span}; check its unit, or its limits")


def _walk(value: Any, path: Sequence[str | int]) -> Any:
    for step in path:
        try:
            value = value[step] if isinstance(step, int) else getattr(value, step)
        except IndexError:
            raise _TooShort(f"an array of {len(value)} has no element {step}") from None
        except TypeError:
            raise SampleRefused("the field is no array; remove the index or the joint") from None
        except AttributeError:
            known = _names_in(value)
            remedy = suggest(str(step), known) if known else "check the path"
            raise SampleRefused(f"there is no field '{step}'; {remedy}") from None
    return value


def _names_in(message: Any) -> list[str]:
    known = getattr(message, "_fields_and_field_types", None)
    return [n for n in known or getattr(message, "__dataclass_fields__", ()) if n[0] != "_"]
