"""How long a stride takes, which shows whether a unit of time or angle can be right."""

import numpy as np

from nnrep_core.arrays import Floats

_ALIKE = 0.4  # the least correlation of one stride with the next


def stride_rows(angle: Floats) -> int | None:
    """Return after how many rows the motion repeats, if it does."""
    angle = angle[np.isfinite(angle)]
    if len(angle) < 20 or not np.ptp(angle):
        return None
    power = np.abs(np.fft.rfft(angle - angle.mean(), 2 * len(angle))) ** 2
    alike = np.fft.irfft(power)[: len(angle) * 2 // 3]
    lobes = np.flatnonzero(np.diff(alike > 0)) + 1  # it falls through zero, rises and falls again
    if len(lobes) < 3:
        return None
    rows = int(lobes[1] + alike[lobes[1] : lobes[2]].argmax())
    return rows if alike[rows] > _ALIKE * alike[0] else None
