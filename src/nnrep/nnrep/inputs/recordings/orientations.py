"""The world's up in a sensor's frame, which is all of an orientation that a pitch depends on."""

import logging

import numpy as np

from nnrep.inputs.inferred import note
from nnrep.inputs.recordings.track import Track, interpolated, stretches
from nnrep_core.arrays import Floats
from nnrep_core.errors import InputError

_GRAVITY_M_S2 = 9.81
_NORM_TOLERANCE = 0.03  # as a table with two decimals needs
_LEAST_TO_FILTER = 5  # samples

_log = logging.getLogger(__name__)


def up_at_pitch(pitch_rad: Floats) -> Floats:
    """Return up (n, 3) for a sensor that turns about its y alone."""
    return np.column_stack([-np.sin(pitch_rad), 0 * pitch_rad, np.cos(pitch_rad)])


def matrices_of(quaternions: Floats) -> Floats:
    """Turn x, y, z, w (n, 4) into matrices (n, 3, 3), which are NaN where it is no rotation."""
    from scipy.spatial.transform import Rotation

    matrices = np.full((len(quaternions), 3, 3), np.nan)
    with np.errstate(over="ignore"):
        whole = np.abs(np.linalg.norm(quaternions, axis=1) - 1) <= _NORM_TOLERANCE
    if whole.any():
        matrices[whole] = Rotation.from_quat(quaternions[whole]).as_matrix()
    return matrices


def up_in_table(
    matrices: Floats, acceleration: Floats | None, vertical: str | None, name: str
) -> Floats:
    """Return up (n, 3). IMUs have the world's z up, but OpenSim and some cameras its y."""
    lengths = np.linalg.norm(matrices, axis=2, keepdims=True)
    axes = matrices / np.where(np.abs(lengths - 1) <= _NORM_TOLERANCE, lengths, np.nan)
    whole = np.isfinite(axes).all(axis=(1, 2))
    if whole.sum() < 2:
        return axes[:, 2]
    if vertical is None and _is_vertical(axes[whole, 1], rather_than=axes[whole, 2]):
        note(f"{name}: took the world's y for the vertical (--vertical)")
        vertical = "y"
    up = axes[:, "xyz".index(vertical or "z")]
    if acceleration is not None and _contradicts(acceleration[whole], up[whole]):
        _log.warning(
            "%s: the accelerometer feels gravity elsewhere than the orientation puts it; check "
            "--quaternion-order and --vertical, and that the rotation is not the inverse",
            name,
        )
    return up


def _is_vertical(axis: Floats, *, rather_than: Floats) -> bool:
    """Seen from a limb, a level axis wanders as the walker turns, or rests along the knee's."""
    steady, other = (float(np.linalg.norm(a.mean(axis=0))) for a in (axis, rather_than))
    swings = 0.8 < steady < 0.99
    return swings and (other < min(0.7, steady - 0.15) or 1 - other < (1 - steady) / 6)


def _contradicts(acceleration: Floats, up: Floats) -> bool:
    felt, expected = np.nan_to_num(acceleration).mean(axis=0), up.mean(axis=0)
    size = float(np.linalg.norm(felt))
    has_gravity = 0.7 < size / _GRAVITY_M_S2 < 1.3 or 0.8 < size < 1.2
    return has_gravity and bool(abs(felt @ expected) < 0.8 * size * np.linalg.norm(expected))


def with_orientation(track: Track) -> Track:
    """Give a raw IMU an orientation, by VQF run forwards and backwards over each stretch."""
    if "up" in track.channels:
        return track
    try:
        from vqf import offlineVQF
    except ImportError:
        raise InputError(f"{track.name}: a raw IMU needs the package vqf; install it") from None
    note(f"{track.name}: found the orientation from accelerometer and gyro, by VQF")
    gravity = float(np.median(np.linalg.norm(track.channels["acceleration"], axis=1)))
    if not gravity:
        raise InputError(f"{track.name}: the accelerometer reads zero; record it too")
    # The filter takes m/s², and the file may hold g or counts.
    acceleration = track.channels["acceleration"] * _GRAVITY_M_S2 / gravity
    up = acceleration.copy()
    for rows in stretches(track.times_s):
        if len(times_s := track.times_s[rows]) >= _LEAST_TO_FILTER:
            even_s, step_s = np.linspace(times_s[0], times_s[-1], len(times_s), retstep=True)
            # VQF turns by each rate over the step before it, so it gets that step's middle.
            gyro = interpolated(even_s - step_s / 2, times_s, track.channels["gyro"][rows])
            felt = interpolated(even_s, times_s, acceleration[rows])
            w_first = offlineVQF(gyro, felt, None, step_s)["quat6D"]
            up[rows] = interpolated(times_s, even_s, matrices_of(np.roll(w_first, -1, 1))[:, 2])
    return track.with_channels(
        up=up / np.maximum(np.linalg.norm(up, axis=1, keepdims=True), 1e-9),
        acceleration=acceleration,
    )
