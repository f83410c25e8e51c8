"""What a network's inputs and outputs mean."""

import hashlib
import json
import math
import re
import unicodedata
from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np

from nnrep_core.arrays import Floats, Ints
from nnrep_core.errors import InputError
from nnrep_core.network import Network

# What one radian, or one radian a second, is in each unit that the nodes can convert.
PER_RADIAN = {"rad": 1.0, "deg": math.degrees(1), "rad/s": 1.0, "deg/s": math.degrees(1)}

LIMBS = ("femur", "shin", "foot")
JOINT_STATE = "sensor_msgs/msg/JointState"


def is_misspelt_degrees(unit: str) -> bool:
    """Such a unit would pass unconverted, and be 57 times off. Temperatures are not meant."""
    plain = unicodedata.normalize("NFKC", unit.replace("º", "°")).lower()
    return unit not in PER_RADIAN and bool(re.fullmatch(r"(de?g|gra?d|°)(?!.*[cf]$).*", plain))


@dataclass(frozen=True, kw_only=True)
class Source:
    """A numeric field of a topic. The signal is field × scale + offset."""

    topic: str
    type: str  # as geometry_msgs/msg/WrenchStamped
    field: str  # as wrench.force.z or data[2]; with `joint`, the array that holds the joint
    joint: str = ""
    scale: float | None = None  # None turns ROS's radians into a signal's degrees, and else is 1
    offset: float = 0.0
    hold_s: float | None = None  # a slow topic's newest value stands this long; may be infinite


@dataclass(frozen=True)
class Signal:
    """One column of a row, or one output. The network's number is (value − mean) / std."""

    name: str
    unit: str = ""
    mean: float = 0.0
    std: float = 1.0
    feedback: str | None = None  # the output whose previous command this signal holds
    limits: tuple[float, float] | None = None  # in `unit`; a sample outside them is refused
    source: Source | None = None
    neutral: float | None = None  # where a dropout takes this output, in `unit`
    ease_rate: float | None = None  # and how fast, in `unit` a second

    @property
    def additions(self) -> list[object]:
        """What format 1 cannot say, as plain values; empty if that is nothing."""
        source = self.source and astuple(self.source)
        added = [self.limits, source, self.neutral, self.ease_rate]
        return [] if added == [None] * len(added) else [_as_floats(value) for value in added]


def _as_floats(value: object) -> object:
    if isinstance(value, tuple | list):
        return [_as_floats(part) for part in value]
    return float(value) if isinstance(value, int | float | np.number) else value


@dataclass(frozen=True)
class Layout:
    """A window of `window` rows of `signals`, oldest first, flattened row by row."""

    rate_hz: float
    window: int
    signals: tuple[Signal, ...]
    outputs: tuple[Signal, ...]

    @property
    def input_size(self) -> int:
        return self.window * len(self.signals)

    @cached_property
    def input_mean(self) -> Floats:
        """Shape (input_size,)."""
        return np.tile([float(signal.mean) for signal in self.signals], self.window)

    @cached_property
    def input_std(self) -> Floats:
        """Shape (input_size,)."""
        return np.tile([float(signal.std) for signal in self.signals], self.window)

    @cached_property
    def output_mean(self) -> Floats:
        return np.array([float(output.mean) for output in self.outputs])

    @cached_property
    def output_std(self) -> Floats:
        return np.array([float(output.std) for output in self.outputs])

    @cached_property
    def feedback(self) -> tuple[tuple[int, int], ...]:
        """(index of a signal, index of the output that it feeds back), for each such signal."""
        names = [output.name for output in self.outputs]
        return tuple(
            (index, names.index(signal.feedback))
            for index, signal in enumerate(self.signals)
            if signal.feedback is not None
        )

    @cached_property
    def bound(self) -> tuple[Signal, ...]:
        """The signals that are bound to a topic's field."""
        return tuple(signal for signal in self.signals if signal.source is not None)

    def columns(self, signal: int) -> Ints:
        """Return the inputs that hold one signal, oldest first."""
        return np.arange(signal, self.input_size, len(self.signals))

    def require_fits(self, network: Network) -> None:
        """Raise InputError unless the network has this layout's inputs and outputs."""
        if network.input_size != self.input_size:
            raise InputError(
                f"network takes {network.input_size} inputs, but the layout gives "
                f"{self.input_size} ({self.window} rows of {len(self.signals)} signals); "
                "use the layout that the network was trained with"
            )
        if network.output_size != len(self.outputs):
            raise InputError(
                f"network gives {network.output_size} outputs, but the layout names "
                f"{len(self.outputs)}; list every output under 'outputs'"
            )

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the meaning, so that comments and spacing in the file do not count."""
        described = [
            [[s.name, s.unit, float(s.mean), float(s.std), s.feedback, *s.additions] for s in group]
            for group in (self.signals, self.outputs)
        ]
        text = json.dumps([float(self.rate_hz), self.window, *described])
        return hashlib.sha256(text.encode()).hexdigest()
