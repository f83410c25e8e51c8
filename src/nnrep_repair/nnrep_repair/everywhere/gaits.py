"""Gaits that the wearer has not walked, made by varying those that they have."""

import numpy as np

from nnrep_core import rollout
from nnrep_core.arrays import Floats
from nnrep_core.layout import LIMBS, PER_RADIAN, Layout

SPEEDS = 0.75, 1.5  # times the wearer's own
AMPLITUDE = 0.2  # of each limb's swing, up or down
OFFSET_RAD = 0.122  # of each limb's angle, either way: 7°
_FEWEST_TICKS = 20


def varied_gaits(
    layout: Layout | None, x: Floats, *, runs: int, ticks: int, seed: int, own: float = 0.0
) -> Floats | None:
    """Return windows (ticks, runs, inputs): stretches of the walk x (n, inputs), each varied.

    The share `own` of the runs is left as it was walked. Short stretches give fewer ticks. Feedback
    is as recorded, so run them in closed loop. None means that x has no time order or no limbs.
    """
    if layout is None or not len(x):
        return None
    named = [(at, *signal.name.rpartition("_")) for at, signal in enumerate(layout.signals)]
    limbs = [(at, a, b) for at, a, _, b in named if a in LIMBS and b in ("angle", "velocity")]
    starts, stops = np.array([(run.start, run.stop) for run in rollout.runs(layout, x)]).T
    ticks = min(ticks, int((stops - starts - 2).max() / SPEEDS[1]) - layout.window)
    if not limbs or ticks < _FEWEST_TICKS:
        return None

    random, width = np.random.default_rng(seed), len(layout.signals)
    varied, (slow, fast) = np.arange(runs) >= own * runs, np.log(SPEEDS)
    speed = np.where(varied, np.exp(random.uniform(slow, fast, runs)), 1.0)
    length = ticks + layout.window - 1
    places = np.maximum(stops - starts - 1 - int(np.ceil(SPEEDS[1] * length)), 0)
    stretch = random.choice(len(places), runs, p=places / places.sum())
    time = starts[stretch] + random.integers(places[stretch]) + speed * np.arange(length)[:, None]
    newest, tick, share = x[:, -width:], time.astype(np.int64), time[..., None] % 1
    rows = (1 - share) * newest[tick] + share * newest[tick + 1]

    amplitude, offset = random.uniform(-1, 1, (2, len(LIMBS), runs)) * varied
    for at, limb, quantity in limbs:
        signal, gain = layout.signals[at], 1 + AMPLITUDE * amplitude[LIMBS.index(limb)]
        if quantity == "angle":
            centre, shift = newest[:, at].mean(), OFFSET_RAD * PER_RADIAN.get(signal.unit, 0.0)
            rows[..., at] = centre + gain * (rows[..., at] - centre)
            rows[..., at] += shift / signal.std * offset[LIMBS.index(limb)]
        else:
            rest = -signal.mean / signal.std
            rows[..., at] = rest + gain * speed * (rows[..., at] - rest)
    return np.concatenate([rows[row : row + ticks] for row in range(layout.window)], axis=2)
