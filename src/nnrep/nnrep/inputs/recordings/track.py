"""One sensor's samples, on their way from a file to a recording."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from nnrep_core.arrays import Bools, Floats, Ints
from nnrep_core.errors import InputError

MAX_GAP_S = 0.2  # a longer silence is a dropout, and is not interpolated

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Track:
    """`channels` are arrays (n, k), the one that best shows the motion first.

    A limb has some of `up` (the world's, in the sensor's frame), `gyro` in rad/s and
    `acceleration`, or at first a whole `rotation`. Once it is mounted, `limb` holds pitch and rate.
    Other sensors have `values`.
    """

    name: str  # as the user knows it
    form: str  # what the file holds, in words
    times_s: Floats
    channels: dict[str, Floats]
    arrivals_s: Floats | None = None
    planar: bool = False  # the file gave an angle, and no orientation
    counted: bool = False  # the times come from a counter, whose start may mean nothing
    restamped: bool = False  # many stamps were missing or shared, and made up by arrival
    paired: bool = False  # each sample is a row, and arrivals_s are the file's times
    hold_s: float | None = None  # each value stands this long after it arrived
    signals: tuple[str, ...] = ()  # the layout's names for the columns of `values`
    refused: str = ""  # why values are NaN, if that is known

    def __len__(self) -> int:
        return len(self.times_s)

    def __getitem__(self, rows: Bools | Ints) -> "Track":
        return replace(
            self,
            times_s=self.times_s[rows],
            channels={name: values[rows] for name, values in self.channels.items()},
            arrivals_s=None if self.arrivals_s is None else self.arrivals_s[rows],
        )

    @property
    def motion(self) -> Floats:
        return next(iter(self.channels.values()))

    def travel(self, order: Ints | slice = slice(None)) -> float:
        """Return how far the values move in all. It is least in the order of measuring."""
        return float(np.nansum(np.abs(np.diff(self.motion[order], axis=0))))

    def with_channels(self, **channels: Floats) -> "Track":
        return replace(self, channels={**self.channels, **channels})

    def without(self, bad: Bools, reason: str) -> "Track":
        """Leave out samples with a warning, or refuse the track if that is most of them."""
        count = f"{bad.sum()} of {len(self)} samples"
        if 2 * bad.sum() > len(self):
            raise InputError(f"{self.name}: {count} are unusable: {reason}")
        if not bad.any():
            return self
        _log.warning("%s: left out %s, because %s", self.name, count, reason)
        return self[~bad]


def runs_of(mask: Bools) -> Ints:
    """Return the start and the end, which is exclusive, of each run of True, shape (runs, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def stretches(times_s: Floats) -> list[slice]:
    """Split rising times at their dropouts."""
    cuts = [0, *(np.flatnonzero(np.diff(times_s) > MAX_GAP_S + 1e-6) + 1).tolist(), len(times_s)]
    return [slice(start, stop) for start, stop in zip(cuts, cuts[1:], strict=False)]


def interpolated(at_s: Floats, times_s: Floats, values: Floats) -> Floats:
    """Return values (n, k) at other times, shape (len(at_s), k)."""
    return np.column_stack([np.interp(at_s, times_s, column) for column in values.T])


def usual_step(times: Floats) -> float:
    """Return the mean step, which neither batches nor a few jumps disturb."""
    lag = min(max(len(times) // 4, 1), 500)
    return float(np.median(times[lag:] - times[:-lag])) / lag if len(times) > 1 else 0.0
