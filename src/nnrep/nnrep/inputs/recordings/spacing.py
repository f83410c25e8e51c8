"""When a steady sensor took each sample, given times that are rounded, jitter or come in batches.

Against the samples' count, such times lie along a line, or above it where they are times of
arrival. Samples that were lost show as a step up in their lower edge.
"""

import numpy as np
from scipy.ndimage import minimum_filter1d

from nnrep.inputs.recordings.track import MAX_GAP_S, stretches
from nnrep_core.arrays import Floats

_CATCH_UP_S = 1.5  # the longest hold-up that is not taken for a loss
_TREND_S = 1.5  # over which a sensor's rate counts as steady
_LEAST_SAMPLES = 12


def is_bunched(times_s: Floats) -> bool:
    """Times of arrival come in bunches, and never run backwards as a jitter's may."""
    steps_s = np.diff(times_s)
    usual_s = steps_s.clip(max=MAX_GAP_S).mean()
    return bool(np.mean(steps_s < usual_s / 3) > 0.12 and np.mean(steps_s < 0) < 0.01)


def evenly_spaced(times_s: Floats) -> Floats | None:
    """Return the times at which a steady sensor would have taken the samples, if it could."""
    if len(times_s) < _LEAST_SAMPLES:
        return None
    steps_s = np.diff(times_s)
    blocks = np.array_split(steps_s, max(len(steps_s) // 128, 3))
    pause_s = float(sorted(block.max() for block in blocks)[len(blocks) // 4])  # between batches
    steady_s = steps_s[np.abs(steps_s) <= 1.9 * pause_s]
    if pause_s <= 0 or len(pauses := np.flatnonzero(steady_s > pause_s / 2)) < 2:
        return None
    period_s = float(steady_s[pauses[0] : pauses[-1]].mean())  # over whole batches
    if not 1e-5 < period_s < MAX_GAP_S:
        return None
    counts = _counts(times_s, period_s, pause_s)
    even_s, span = np.empty(len(times_s)), max(_TREND_S, 3 * pause_s) / period_s
    bunched = is_bunched(times_s)
    for rows in stretches(counts * period_s):
        lead_s = times_s[rows] - times_s[rows][0] - (counts[rows] - counts[rows][0]) * period_s
        smooth_s = trend(counts[rows], lead_s, span, period_s / 2, lowest=bunched)
        even_s[rows] = times_s[rows] - lead_s + smooth_s
    return even_s if (np.diff(even_s) > 0).all() else None


def trend(x: Floats, y: Floats, span: float, tolerance: float, *, lowest: bool) -> Floats:
    """Return a line through y, or along its lower edge, that bends only where it has to."""
    blocks = np.array_split(np.arange(len(x)), min(max(int(np.ptp(x) / span), 3), len(x)))
    if len(x) < _LEAST_SAMPLES or np.ptp(x) < span / 2:
        return np.full(len(x), y.min() if lowest else y.mean())
    x = x - x[0]
    line = np.zeros(len(x))
    for _ in range(2):  # a slope moves the lowest points to the blocks' ends
        rest = y - line
        picks = [rows[rest[rows].argmin()][None] if lowest else rows for rows in blocks]
        at, level = (np.array([values[rows].mean() for rows in picks]) for values in (x, rest))
        fit = np.polyfit(at, level, 1)
        line += np.polyval(fit, x)
    off = level - np.polyval(fit, at)
    return line if np.abs(off).max() < tolerance else line + np.interp(x, at, off)


def roughness(times_s: Floats, values: Floats) -> float:
    """Return how far values (n, k) lie from the line between their neighbours, in all."""
    share = ((times_s[1:-1] - times_s[:-2]) / (times_s[2:] - times_s[:-2]))[:, None]
    return float(np.nansum(np.abs(values[1:-1] - values[:-2] - share * (values[2:] - values[:-2]))))


def _counts(times_s: Floats, period_s: float, pause_s: float) -> Floats:
    """Number the samples, leaving out the numbers of those that were lost."""
    size = len(times_s)
    late_s = times_s - times_s[0] - np.arange(size) * period_s
    ahead = round(max(_CATCH_UP_S, 3 * pause_s) / period_s) | 1
    near = round(max(0.25, 2 * pause_s) / period_s)
    floor_s = minimum_filter1d(late_s, ahead, origin=-(ahead // 2), mode="nearest")
    steps, previous = np.ones(size), 0
    for row in np.flatnonzero(np.diff(floor_s) > 0.6 * period_s) + 1:
        lost_s = late_s[row : row + near].min() - late_s[max(previous, row - near) : row].min()
        lost_s = min(lost_s, floor_s[row] - floor_s[max(previous, row - near)] + period_s)
        # Near the end, late samples have had no time to catch up.
        if lost_s > (0.6 * period_s if row < size - near else max(MAX_GAP_S, pause_s)):
            steps[row], previous = 1 + round(lost_s / period_s), int(row)
    return np.cumsum(steps)
