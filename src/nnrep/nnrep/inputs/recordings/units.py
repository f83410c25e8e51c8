"""Degrees or radians, where a file does not say, or says what no walking limb does."""

import logging
from collections.abc import Mapping

import numpy as np

from nnrep.inputs.inferred import note
from nnrep.inputs.recordings.cadence import stride_rows
from nnrep_core.arrays import Floats
from nnrep_core.layout import PER_RADIAN

_FASTEST_RAD_S = 25.0  # a sprinter's foot; in deg/s, the slowest thigh is faster
_SWINGING_RAD_S = 0.5
_LEAST_SWING_RAD, _STRIDE_RAD = 0.15, 0.9
_TURN_RAD = 6.3
_ROWS_TO_JUDGE = 50

_log = logging.getLogger(__name__)


def angles_in_radians(
    angles: Mapping[str, Floats], unit: str | None, gyro: Floats | None, name: str
) -> dict[str, Floats]:
    """Convert angles that share a unit. One that keeps within ± 2π and yet walks is in rad."""
    finite = [angle[np.isfinite(angle)] for angle in angles.values()]
    small = all(np.percentile(np.abs(angle), 99) <= _TURN_RAD for angle in finite)
    widest = max((np.unwrap(angle) for angle in finite), key=np.std)
    if gyro is None:
        walks = small and any(map(stride_rows, [widest, *np.array_split(widest, 2)]))
    else:
        walks = _speed(gyro) > _SWINGING_RAD_S
    like_radians = (
        small and walks and len(widest) > _ROWS_TO_JUDGE and np.ptp(widest) > _LEAST_SWING_RAD
    )
    if unit is None:
        unit = "rad" if like_radians else "deg"
        subject = f"{name}: " if like_radians else ""
        note(f"{subject}read angles that state no unit in {unit} (--angle-unit)")
        if gyro is None and small and not like_radians and np.ptp(widest) > _STRIDE_RAD:
            _log.warning(
                "%s: the angles may be a sway in degrees, or steps in radians; add --angle-unit",
                name,
            )
    elif unit == "deg" and like_radians:
        _log.warning("%s: the angles look like radians; if so, add --angle-unit rad", name)
    elif unit == "rad" and not small:
        _log.warning("%s: the angles look like degrees; if so, add --angle-unit deg", name)
    return {role: angle / PER_RADIAN[unit] for role, angle in angles.items()}


def gyro_in_radians(gyro: Floats, unit: str | None, name: str) -> Floats:
    if unit is None:
        unit = "deg/s" if too_fast(gyro) else "rad/s"
        subject = f"{name}: " if unit == "deg/s" else ""
        note(f"{subject}read velocities that state no unit in {unit} (--velocity-unit)")
    elif unit == "rad/s" and too_fast(gyro):
        _log.warning("%s: the velocities look like deg/s; if so, add --velocity-unit deg/s", name)
    return gyro / PER_RADIAN[unit]


def too_fast(gyro: Floats) -> bool:
    """Tell whether a gyro (n, axes) cannot be in rad/s."""
    return _speed(gyro) > _FASTEST_RAD_S


def _speed(gyro: Floats) -> float:
    return float(np.percentile(np.abs(np.nan_to_num(gyro)).max(axis=1), 97))
