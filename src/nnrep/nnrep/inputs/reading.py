"""What a recording's files may not say themselves."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from nnrep_core.errors import InputError, suggest
from nnrep_core.imu import Mounting
from nnrep_core.layout import Layout

CHOICES = {
    "side": ("left", "right"),
    "angle_unit": ("deg", "rad"),
    "velocity_unit": ("rad/s", "deg/s"),
    "time_unit": ("s", "ms", "us", "ns"),
    "forwards": ("negative", "positive"),
    "quaternion_order": ("wxyz", "xyzw"),
    "vertical": ("z", "y"),
    "clock": ("stamps", "arrival", "start"),
}


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The options of the same names on the command line. None and empty mean: go by the file."""

    rate_hz: float = 100.0  # of the rows
    layout: Layout | None = None  # says which limbs are needed, and which other signals to read
    side: str | None = None
    files: Mapping[str, str | Path] = field(default_factory=dict)  # by limb, as --limb
    topics: Mapping[str, str] = field(default_factory=dict)  # by limb
    columns: Mapping[str, str] = field(default_factory=dict)  # a header or number, by its meaning
    mountings: Mapping[str, Mounting] = field(default_factory=dict)  # by limb
    auto_mount: bool = False  # for the other limbs
    angle_unit: str | None = None
    velocity_unit: str | None = None
    time_unit: str | None = None
    sample_rate_hz: float | None = None
    forwards: str | None = None
    quaternion_order: str | None = None
    vertical: str | None = None
    clock: str | None = None

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise InputError(f"{name} is '{value}'; {suggest(str(value), choices)}")

    def for_layout(self, layout: Layout) -> "Reading":
        return replace(self, layout=layout, rate_hz=layout.rate_hz)
