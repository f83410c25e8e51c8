"""The world's up in a sensor's frame, which is all of an orientation that a pitch depends on."""

import logging
from dataclasses import replace

import numpy as np

from nnrep.inputs.inferred import note
from nnrep.inputs.recordings.cadence import stride_rows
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


def rotation_channel(matrices: Floats) -> Floats:
    """Return the world's x, y and z in the sensor's frame (n, 9), or NaN for no rotation."""
    lengths = np.linalg.norm(matrices, axis=2, keepdims=True)
    return (matrices / np.where(abs(lengths - 1) <= _NORM_TOLERANCE, lengths, np.nan)).reshape(
        -1, 9
    )


def with_vertical(tracks: dict[str, Track], vertical: str | None) -> dict[str, Track]:
    """Turn rotations into up. IMUs have the world's z up, but OpenSim and some cameras its y."""
    rotations = {
        limb: track.channels["rotation"].reshape(-1, 3, 3)
        for limb, track in tracks.items()
        if "rotation" in track.channels
    }
    if vertical is None and rotations:
        vertical = "y" if _has_y_up(list(rotations.values())) else "z"
        note(f"took the world's {vertical} for the vertical (--vertical)")
    turned = {}
    for limb, rotation in rotations.items():
        channels = {"up": rotation[:, "xyz".index(vertical or "z")], **tracks[limb].channels}
        del channels["rotation"]
        if _contradicts(channels.pop("acceleration", np.zeros((1, 3))), channels["up"]):
            _log.warning(
                "%s: the accelerometer feels gravity elsewhere than the orientation puts it; "
                "check --quaternion-order and --vertical, and that the rotation is not the inverse",
                tracks[limb].name,
            )
        turned[limb] = replace(tracks[limb], channels=channels)
    return {**tracks, **turned}


def _has_y_up(rotations: list[Floats]) -> bool:
    """Tell whether z cannot be up: seen from each limb, it circles, or rests along the knee's axis.

    How fast the leg turns about an axis says nothing, since real limbs twist as fast as they swing.
    """
    whole = [rotation[np.isfinite(rotation).all(axis=(1, 2))] for rotation in rotations]
    if not all(map(len, whole)):
        return False
    _, y, z = np.linalg.norm([rotation.mean(axis=0) for rotation in whole], axis=2).T
    walks = y.min() < 0.97 and any(stride_rows(part) for r in whole for part in r[:, 1].T)
    return bool(walks and y.min() > 0.8 and (z.max() < 0.7 or z.min() > 0.99))


def _contradicts(acceleration: Floats, up: Floats) -> bool:
    felt, expected = (np.nan_to_num(vectors).mean(axis=0) for vectors in (acceleration, up))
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
