"""A walk, as rows of limb angles at a steady rate."""

from dataclasses import dataclass, field

from nnrep_core.arrays import Floats
from nnrep_core.errors import InputError
from nnrep_core.layout import LIMBS as LIMBS


@dataclass(frozen=True)
class Origin:
    """Where one sensor's samples were read, in which form, and how many at what rate."""

    name: str
    form: str
    samples: int
    rate_hz: float


@dataclass(frozen=True, eq=False)
class Recording:
    """`limbs` maps femur, shin and maybe foot to (rows, 2): pitch in rad and its rate in rad/s.

    Pitch is about y, which points left, so a limb that swings forwards has a negative pitch.
    `stamps_s` (rows,) says when each row was measured: a period apart, except across a dropout.
    `arrivals_s` holds when each limb's samples arrived, shape (rows,), where that is known.
    `signals` holds those that a layout binds to other topics, each (rows,) in its own unit.
    """

    rate_hz: float
    limbs: dict[str, Floats]
    stamps_s: Floats
    arrivals_s: dict[str, Floats] | None = None
    signals: dict[str, Floats] = field(default_factory=dict)
    origins: dict[str, Origin] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.stamps_s)

    @property
    def duration_s(self) -> float:
        return len(self) / self.rate_hz

    def __getitem__(self, rows: slice) -> "Recording":
        limbs = {name: limb[rows] for name, limb in self.limbs.items()}
        arrivals = self.arrivals_s and {name: t[rows] for name, t in self.arrivals_s.items()}
        signals = {name: values[rows] for name, values in self.signals.items()}
        return Recording(self.rate_hz, limbs, self.stamps_s[rows], arrivals, signals, self.origins)

    def limb(self, name: str) -> Floats:
        if name not in self.limbs:
            raise InputError(
                f"the recording has no {name}, only {' and '.join(self.limbs)}; "
                f"add {name}.csv or the topic imu/{name}, or name it with --limb or --topic"
            )
        return self.limbs[name]

    def ankle(self) -> Floats:
        """Return the ankle angle in rad, shape (rows,); toes up is positive."""
        return self.limb("shin")[:, 0] - self.limb("foot")[:, 0]
