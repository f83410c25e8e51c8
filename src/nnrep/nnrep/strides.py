"""Cut a walk into strides, so that they can be laid over each other."""

import numpy as np
from scipy.signal import find_peaks

from nnrep_core.arrays import Floats

_POINTS = 101
_SHORTEST_S, _LONGEST_S = 0.25, 4.0
_ALIKE = 1.5  # the most that a stride's time may differ from the median, as a factor


def overlaid(cue: Floats, values: Floats, rate_hz: float) -> Floats:
    """Return `values` (n,) over each stride, from 0 to 100% of it, shape (strides, 101).

    A stride begins where `cue` (n,) is lowest, as the femur's angle is near heel strike.
    """
    low, high = np.percentile(cue, [2, 98])
    distance = max(1.0, _SHORTEST_S * rate_hz)
    starts, _ = find_peaks(-cue, prominence=(high - low) / 2, distance=distance)
    lengths = np.diff(starts)
    if not len(lengths):
        return np.empty((0, _POINTS))
    usual = np.median(lengths)
    steady = (usual / _ALIKE < lengths) & (lengths < min(usual * _ALIKE, _LONGEST_S * rate_hz))
    places = np.linspace(starts[:-1][steady], starts[1:][steady], _POINTS, axis=1)
    return np.asarray(np.interp(places, np.arange(len(values)), values))
