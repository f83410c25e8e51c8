"""Turn each output's bans into one floor and one ceiling, and clamp the output between them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from nnrep_core.arrays import Floats
from nnrep_core.bans import Ban, Bans
from nnrep_repair.everywhere.circuit import Circuit
from nnrep_repair.everywhere.lessons import Lessons

_STEEP_WITHIN = 0.05  # network units, over which a limit lets go outside its conditions
_ASSUMED_SPEED = 0.1  # of a condition, in network units a tick, if no walk shows it
_SPEED_MARGIN, _HELD_BACK_SHARE = 1.2, 0.005
_SWITCH_SHARE = 0.25  # of a conflict's width, within which the output changes sides


@dataclass(frozen=True, eq=False)
class Slope:
    """sign·y <= sign·end + Σ relu(−condition): a limit that lets go where its conditions fail.

    `sign` is 1 for a ceiling and −1 for a floor. The conditions are scaled to the slope.
    """

    sign: int
    end: Floats
    conditions: Floats


def slopes_of(bans: Bans, output: int, lessons: Callable[[], Lessons]) -> list[Slope]:
    """Return an output's bans as floors and ceilings, since a network cannot jump over a ban."""
    own, slopes = bans.of_output[output], []
    step = _largest_step(own)
    for ban in own:
        ends = {side: end for side, end in ((1, ban.low), (-1, ban.high)) if end is not None}
        height, shut = bans.scale[output], {side: list[Floats]() for side in ends}
        if len(ends) == 2:
            height = max(bans.span(ends[-1] - ends[1])[1], 0.0)
            shut = dict(zip((1, -1), bans.obstacles(ban), strict=True))
        usable = [s for s in ends if all(bans.span(form)[0] <= 0 for form in shut[s])] or [1]
        usable = [side for side in usable if not shut[side]] or usable
        if len(usable) > 1:
            usable.sort(key=lambda s: _cost(ban, s, ends[s], lessons(), step is not None))
        side = usable[0]
        when = ban.when * height / _STEEP_WITHIN / np.abs(ban.when[:, :-1]).sum(axis=1)[:, None]
        if step is not None and len(when):
            when = _gentler(Slope(side, ends[side], when), output, step, lessons())
        if len(usable) == 1 or not shut[side]:
            slopes.append(Slope(side, ends[side], when))
            continue
        # Where the far side is the only one in reach, the near side's limit gives way to it.
        far = shut[-side][0]
        gap = max(bans.span(far + shut[side][0])[0], 2 * bans.clearance[output])
        steep, width = 2 * height / (_SWITCH_SHARE * gap), _SWITCH_SHARE * gap * bans.one
        slopes.append(Slope(side, ends[side], np.vstack([when, steep * (far - width)])))
        slopes.append(Slope(-side, ends[-side], np.vstack([when, -steep * far])))
    return slopes


def _largest_step(bans: list[Ban]) -> float | None:
    """Return half the narrowest band that moves with the inputs, which is what a rate limit is."""
    floors = [ban.high for ban in bans if ban.plain and ban.high is not None]
    ceilings = [ban.low for ban in bans if ban.plain and ban.low is not None]
    bands = [c - f for f in floors for c in ceilings if f[:-1].any()]
    return min((float(b[-1]) / 2 for b in bands if not b[:-1].any() and b[-1] > 0), default=None)


def _gentler(steep: Slope, output: int, step: float, lessons: Lessons) -> Floats:
    """Return conditions so scaled that a limit closes in by at most `step` a tick.

    Where that would often hold back the guarded original, they stay steeper.
    """
    values = _values(steep.conditions, lessons)
    speeds = _ASSUMED_SPEED * np.abs(steep.conditions[:, :-1]).sum(axis=1)
    if lessons.runs:
        walks = values[: lessons.runs * lessons.ticks].reshape(lessons.runs, lessons.ticks, -1)
        rises = np.diff(walks, axis=1)
        coming = (walks[:, :-1] <= 0) & (walks[:, :-1] + 5 * rises > 0)
        seen = np.max(rises, axis=(0, 1), where=coming, initial=0)
        speeds = np.where(seen > 0, _SPEED_MARGIN * seen, speeds)
    beyond = steep.sign * (lessons.commands[:, output] - _values(steep.end, lessons))
    for haste in 1, 2, 4, 8:
        scales = np.minimum(haste * step / speeds, 1)
        lift = np.maximum(-values, 0) @ scales
        if np.mean((lift > 0) & (beyond - lift > step / 2)) <= _HELD_BACK_SHARE:
            break
    return np.asarray(scales[:, None] * steep.conditions)


def _cost(ban: Ban, side: int, end: Floats, lessons: Lessons, slow: bool) -> float:
    """Return how far a side is from the outputs; under a rate limit from neutral, as the guard."""
    y = lessons.neutral[ban.output] if slow else lessons.raw[:, ban.output]
    applies = (_values(ban.when, lessons) > 0).all(axis=1)
    return float((applies + 1e-6) @ np.maximum(side * (y - _values(end, lessons)), 0))


def _values(forms: Floats, lessons: Lessons) -> Floats:
    on_x, on_y, constant = np.split(forms.T, [lessons.x.shape[1], -1])
    return np.asarray(lessons.x @ on_x + lessons.commands @ on_y + constant)


def floor_and_ceiling(
    circuit: Circuit, slopes: list[Slope], rooms: Floats
) -> tuple[Floats | None, Floats | None]:
    """Return the tightest of each, `rooms` (2,) inside. Limits without conditions come last."""

    def tightest(sign: int, conditional: bool) -> Floats | None:
        ends = [
            sum(
                (circuit.relu(-circuit.read(condition)) for condition in slope.conditions),
                sign * circuit.read(slope.end) - rooms[int(sign > 0)] * circuit.one,
            )
            for slope in slopes
            if slope.sign == sign and bool(len(slope.conditions)) == conditional
        ]
        while len(ends) > 1:
            ends = [*ends[2:], ends[0] - circuit.relu(ends[0] - ends[1])]
        return sign * ends[0] if ends else None

    low, high = tightest(-1, False), tightest(1, False)
    floor, ceiling = tightest(-1, True), tightest(1, True)
    mirrored = [None if end is None else -end for end in (high, low)]  # keeps both gates small
    return (
        low if floor is None else -clamp(circuit, -floor, *mirrored),
        high if ceiling is None else clamp(circuit, ceiling, low, high),
    )


def clamp(circuit: Circuit, value: Floats, low: Floats | None, high: Floats | None) -> Floats:
    """Clamp in one layer. Far below `low` two large gates cancel, and their rounding remains."""
    if low is not None and high is not None:
        return high - circuit.relu(high - value) + circuit.relu(low - value)
    relu = partial(circuit.relu, absorbed=circuit.is_trained(value))
    if low is not None:
        return low + relu(value - low)
    return relu(value) - relu(-value) if high is None else high - relu(high - value)


def deep_clamp(circuit: Circuit, value: Floats, low: Floats | None, high: Floats | None) -> Floats:
    """Clamp in three layers, with a rounding error that does not grow with the value."""
    if any(end is not None and circuit.depth(end) > circuit.depth(value) for end in (low, high)):
        value = clamp(circuit, value, None, None)  # as two gates, which later layers can carry
    if low is None or high is None:
        return clamp(circuit, value, low, high)
    below_high = circuit.relu(high - low - circuit.relu(value - low, absorbed=True), absorbed=True)
    return low + circuit.relu(high - low - below_high)
