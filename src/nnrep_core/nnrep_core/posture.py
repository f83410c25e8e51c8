"""Postures that no leg has, which show a sensor mounted otherwise than assumed."""

import math
from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np

from nnrep_core.arrays import Floats

_PERIOD_S, _LOOKS = 0.1, 40
_BACKWARDS_RAD = math.radians(-20)  # knees stop at about −4°, and the loosest near −15°
_BACKWARDS_SHARE = 0.15
_LEVEL_RAD = math.radians(60)
_SWING_RAD = math.radians(15)


class PostureCheck:
    """Judges the last four seconds of some limbs."""

    def __init__(self, limbs: Sequence[str]) -> None:
        self._limbs = list(limbs)
        self._looks: deque[list[float]] = deque(maxlen=_LOOKS)
        self._looked_s = -math.inf

    def is_due(self, time_s: float) -> bool:
        return not 0 <= time_s - self._looked_s < 0.99 * _PERIOD_S

    def add(self, time_s: float, pitches: Sequence[float], leans: Sequence[float] = ()) -> None:
        """Take each limb's pitch in rad, and where it is known the sine of its sideways lean."""
        if self.is_due(time_s):
            self._looked_s = time_s
            self._looks.append([*pitches, *(leans or [0.0] * len(pitches))])

    @property
    def finding(self) -> str | None:
        if len(self._looks) < _LOOKS // 2:
            return None
        pitches, leans = np.split(np.array(self._looks).T, 2)
        rolls = np.arcsin(leans.clip(-1, 1))
        return _finding(*(dict(zip(self._limbs, a, strict=True)) for a in (pitches, rolls)))


def posture_finding(pitches: Mapping[str, Floats], rate_hz: float) -> str | None:
    """Return what is wrong in at least a quarter of a recording; pitches are (n,), in rad."""
    rows, span = min(map(len, pitches.values())), max(1, round(_LOOKS * _PERIOD_S * rate_hz))
    findings = [
        _finding({limb: pitch[:rows][start : start + span] for limb, pitch in pitches.items()}, {})
        for start in range(0, rows - span // 2, span)
    ]
    found = [finding for finding in findings if finding]
    return max(found, key=found.count) if found and 4 * len(found) >= len(findings) else None


def _finding(pitches: Mapping[str, Floats], rolls: Mapping[str, Floats]) -> str | None:
    for limb, pitch in pitches.items():
        roll = rolls.get(limb, np.zeros(1))
        # A sitter's thigh and a sleeper's whole leg are level too, but they do not swing.
        if _swings(pitch) and np.median(abs(pitch)) > _LEVEL_RAD:
            return f"the {limb} is level while walking"
        if _swings(roll) and np.ptp(roll) > 2 * np.ptp(pitch):
            return f"the {limb} swings sideways"
        if _swings(pitch) and np.median(abs(roll)) > _LEVEL_RAD:
            return f"the {limb}'s knee axis is upright while walking"
    if "femur" in pitches and "shin" in pitches:
        knee = np.remainder(pitches["shin"] - pitches["femur"] + math.pi, math.tau) - math.pi
        if np.mean(knee < _BACKWARDS_RAD) >= _BACKWARDS_SHARE:
            return "the knee is bent far backwards"
    return None


def _swings(angle: Floats) -> bool:
    """True if it goes to and fro, as sitting down does not."""
    spread = float(np.ptp(angle))
    if spread < _SWING_RAD:
        return False
    sides = np.sign(np.trunc((angle - angle.min() - spread / 2) / (spread / 4)))
    return bool(np.count_nonzero(np.diff(sides[sides != 0])) >= 3)
