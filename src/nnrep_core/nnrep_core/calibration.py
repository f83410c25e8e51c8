"""How each sensor sits on its limb, found from some standing and walking.

Only the direction of the vertical in each sensor's frame is used, so neither the heading, nor
turning on the spot, nor a faulty gyro has any effect.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nnrep_core.arrays import Floats
from nnrep_core.errors import InputError

MIN_WALKING_S = 2.0

_RATE_HZ = 50
_MAX_GAP_S = 0.2
_WALKING_RAD_S = 0.7  # the fastest limb's root mean square over a second; a slow shin gives 1.3
_FLAT_FOOT_RAD_S = 0.5
_MOVING_RAD_S = 0.2  # what every limb exceeds while walking
_STILL_RAD = np.radians(1.5)  # the most that a standing limb strays, as a root mean square
_UPRIGHT_RAD = np.radians(25)  # a still pose further from the guessed zero is sitting or lying
_MIN_ASYMMETRY = 0.15
# Typical of level walking, for guessing a zero.
_MEAN_PITCH_RAD = {"femur": np.radians(-8), "shin": np.radians(13), "foot": np.radians(10)}
_STRAIGHTEST_KNEE_RAD = np.radians(2)

_Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Motion:
    """One sensor's rising `times_s` (n,), and the world's `up` (n, 3) in its own frame."""

    times_s: Floats
    up: Floats


@dataclass(frozen=True, eq=False)
class Axes:
    """Unit vectors (3,) in a sensor's frame: along the knee's axis, and up when standing."""

    left: Floats
    up: Floats

    def pitch(self, up: Floats) -> Floats:
        """Return the pitch in rad (n,) at which the world's up is `up` (n, 3)."""
        return np.asarray(np.arctan2(up @ np.cross(self.up, self.left), up @ self.up))

    def zeroed_at(self, pitch_rad: float) -> "Axes":
        """Return the axes that read 0 where these read `pitch_rad`."""
        backwards = np.cross(self.up, self.left)
        return Axes(self.left, np.cos(pitch_rad) * self.up + np.sin(pitch_rad) * backwards)


@dataclass(frozen=True, eq=False)
class Calibration:
    """`standing_s` is the start and end of the pose that gave the zero, if there was one."""

    axes: dict[str, Axes]
    standing_s: tuple[float, float] | None

    @property
    def zero_is_guess(self) -> bool:
        return self.standing_s is None


def calibrate(motions: Mapping[str, Motion]) -> Calibration:
    """Find the axes of femur, shin and foot, or of those given. They must share a clock."""
    times_s, ups, seen = _on_one_grid(motions)
    turns = {limb: np.cross(np.gradient(up, axis=0) * _RATE_HZ, up) for limb, up in ups.items()}
    speeds = {limb: np.sqrt(_over_a_second(_capped(turn) ** 2)) for limb, turn in turns.items()}
    walking = seen & (np.max(list(speeds.values()), axis=0) > _WALKING_RAD_S)
    if walking.sum() < MIN_WALKING_S * _RATE_HZ:
        raise InputError(
            f"finding the mounting needs {MIN_WALKING_S:g} s of walking, but there are "
            f"{walking.sum() / _RATE_HZ:.1f} s; stand still for 2 s, and then walk ten strides"
        )
    for limb, speed in speeds.items():
        if np.median(speed[walking]) < _MOVING_RAD_S:
            raise InputError(
                f"the {limb}'s orientation barely changes while the leg walks; check that sensor"
            )
    axes = {limb: _swing_axes(turns[limb][walking], ups[limb][walking]) for limb in ups}
    signs = _signs({limb: axes[limb].pitch(ups[limb]) for limb in ups}, walking)
    axes = {limb: Axes(signs[limb] * found.left, found.up) for limb, found in axes.items()}
    zeros = _guessed_zeros({limb: axes[limb].pitch(ups[limb]) for limb in ups}, walking)
    axes = {limb: found.zeroed_at(zeros[limb]) for limb, found in axes.items()}
    standing = _standing(ups, axes, seen)
    if standing is None:
        return Calibration(axes, None)
    zeros = {limb: float(np.median(axes[limb].pitch(ups[limb][standing]))) for limb in ups}
    return Calibration(
        {limb: found.zeroed_at(zeros[limb]) for limb, found in axes.items()},
        (float(times_s[standing][0]), float(times_s[standing][-1])),
    )


def skewness(values: Floats) -> float:
    """Return how far the values' rare extremes lie above, and not below, their mean."""
    centred = np.clip(values, *np.percentile(values, [0.5, 99.5]))
    centred = centred - centred.mean()
    return float(np.mean(centred**3) / max(centred.std(), 1e-9) ** 3)


def _on_one_grid(motions: Mapping[str, Motion]) -> tuple[Floats, dict[str, Floats], _Mask]:
    """Return times, each limb's up at them, and which of them lie in no sensor's gap."""
    start_s = max(m.times_s[0] if len(m.times_s) else np.inf for m in motions.values())
    end_s = min(m.times_s[-1] if len(m.times_s) else -np.inf for m in motions.values())
    if not end_s - start_s >= MIN_WALKING_S:
        raise InputError(
            f"finding the mounting needs {MIN_WALKING_S:g} s of samples from all sensors at once; "
            "stand still for 2 s, and then walk ten strides"
        )
    times_s = np.arange(start_s, end_s, 1 / _RATE_HZ)
    ups, seen = {}, np.ones(len(times_s), dtype=bool)
    for limb, motion in motions.items():
        up = np.column_stack([np.interp(times_s, motion.times_s, axis) for axis in motion.up.T])
        ups[limb] = up / np.maximum(np.linalg.norm(up, axis=1, keepdims=True), 1e-9)
        after = np.searchsorted(motion.times_s, times_s).clip(1, len(motion.times_s) - 1)
        seen &= motion.times_s[after] - motion.times_s[after - 1] <= _MAX_GAP_S
    return times_s, ups, seen


def _over_a_second(values: Floats) -> Floats:
    return np.convolve(values, np.full(_RATE_HZ, 1 / _RATE_HZ), mode="same")


def _capped(turn: Floats) -> Floats:
    """Return speeds (n,), limited so that a glitch in the orientation carries no weight."""
    return np.asarray(np.minimum(np.linalg.norm(turn, axis=1), 3.0))


def _swing_axes(turn: Floats, up: Floats) -> Axes:
    """The knee's axis, up to its sign, is that of most of the turning about level axes."""
    weights = _capped(turn) / np.maximum(np.linalg.norm(turn, axis=1), 1e-9)
    weighted = turn * weights[:, None]
    left = np.linalg.eigh(weighted.T @ weighted)[1][:, -1]
    mean = up.mean(axis=0)
    upright = mean - (mean @ left) * left
    return Axes(left, upright / np.linalg.norm(upright))


def _signs(pitches: Mapping[str, Floats], walking: _Mask) -> dict[str, float]:
    """Return 1 or -1 for each limb, so that a swing forwards is negative."""
    angle = {limb: pitch[walking] for limb, pitch in pitches.items()}
    rate = {limb: np.gradient(pitch)[walking] for limb, pitch in pitches.items()}
    lower = next((limb for limb in ("shin", "foot") if limb in angle), "femur")

    def agreement(limb: str) -> float:
        together = np.corrcoef(angle[limb], angle[lower])[0, 1]
        # The femur is ahead of the limbs below it by about an eighth of a stride.
        ahead = np.corrcoef(angle[limb], rate[lower])[0, 1] if limb == "femur" else 0.0
        return float(together + ahead)

    signs = {limb: 1.0 if agreement(limb) > 0 else -1.0 for limb in angle}
    # A leg swings forwards faster than it goes back, and a knee is straight more often than bent.
    cues = [-signs[limb] * skewness(rate[limb]) for limb in ("femur", "shin") if limb in angle]
    if "femur" in angle and "shin" in angle:
        cues.append(skewness(angle["shin"] - signs["femur"] * angle["femur"]))
    if lower == "foot":
        cues.append(skewness(angle["foot"]))
    if abs(forwards := float(np.mean(cues))) < _MIN_ASYMMETRY:
        raise InputError(
            "cannot tell forwards from backwards in this motion; walk forwards on level ground"
        )
    return {limb: sign * np.sign(forwards) for limb, sign in signs.items()}


def _guessed_zeros(pitches: Mapping[str, Floats], walking: _Mask) -> dict[str, float]:
    """Return the pitch that each limb would show when standing, judged from walking alone."""
    zeros = {
        limb: float(pitch[walking].mean() - _MEAN_PITCH_RAD[limb])
        for limb, pitch in pitches.items()
    }
    if "femur" in pitches and "shin" in pitches:
        knee = (pitches["shin"] - pitches["femur"])[walking] + zeros["femur"]
        zeros["shin"] = float(np.percentile(knee, 2) - _STRAIGHTEST_KNEE_RAD)
    if "foot" in pitches:
        flat = walking & (np.abs(np.gradient(pitches["foot"])) * _RATE_HZ < _FLAT_FOOT_RAD_S)
        if flat.sum() > 0.1 * walking.sum():
            zeros["foot"] = float(np.median(pitches["foot"][flat]))
    return zeros


def _standing(ups: Mapping[str, Floats], axes: Mapping[str, Axes], seen: _Mask) -> slice | None:
    """Return the rows of the longest still and upright pose of over a second."""
    still = seen.copy()
    for limb, up in ups.items():
        count = _over_a_second(np.ones(len(up)))  # less at the ends
        mean = np.column_stack([_over_a_second(axis) / count for axis in up.T])
        still &= 1 - np.sum(mean**2, axis=1) < _STILL_RAD**2
        still &= np.abs(axes[limb].pitch(up)) < _UPRIGHT_RAD
    edges = np.flatnonzero(np.diff(still, prepend=False, append=False)).reshape(-1, 2)
    longest = max(edges, key=lambda edge: edge[1] - edge[0], default=(0, 0))
    return slice(*longest) if longest[1] - longest[0] > _RATE_HZ // 2 else None
