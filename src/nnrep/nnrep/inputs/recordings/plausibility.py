"""Warn of a recording that is no walk, however it came to be misread."""

import logging
from collections.abc import Mapping

import numpy as np

from nnrep.inputs.recordings.cadence import stride_rows
from nnrep.recording import Recording
from nnrep_core.arrays import Floats
from nnrep_core.posture import posture_finding

_STRIDE_S = (0.45, 3.5)  # from a sprint to the slowest walk
_WALKING_RAD, _STILL_RAD = np.radians(30), np.radians(8)
_LARGER = 1.15

_log = logging.getLogger(__name__)


def swapped_limbs(pitches: Mapping[str, Floats]) -> tuple[str, str] | None:
    """In walking, each limb swings further than the one above it. Return two that do not."""
    swings = {limb: _swing(pitch) for limb, pitch in pitches.items() if len(pitch)}
    for upper, lower in (("femur", "shin"), ("shin", "foot")):
        if swings.get(upper, 0) > max(_WALKING_RAD, _LARGER * swings.get(lower, np.inf)):
            return upper, lower
    return None


def warn_of_gait(recording: Recording, source: str) -> None:
    pitches = {limb: rows[:, 0] for limb, rows in recording.limbs.items()}
    if not pitches:
        return
    if finding := posture_finding(pitches, recording.rate_hz):
        _log.warning(
            "%s: posture: %s; calibrate the mounting with --mount auto, and check the limbs "
            "with 'nnrep inspect'",
            *(source, finding),
        )
    widest = max(pitches.values(), key=_swing)
    if _swing(widest) < _WALKING_RAD or not (rows := stride_rows(widest)):
        return
    if still := [limb for limb, pitch in pitches.items() if _swing(pitch) < _STILL_RAD]:
        _log.warning(
            "%s: posture: the %s hardly moves while the leg walks; check that sensor, "
            "--angle-unit and --mount",
            *(source, still[0]),
        )
    elif swapped := swapped_limbs(pitches):
        _log.warning(
            "%s: posture: the %s swings further than the %s; if they are swapped, name them with "
            "--limb, --topic or --column",
            *(source, *swapped),
        )
    if not _STRIDE_S[0] <= rows / recording.rate_hz <= _STRIDE_S[1]:
        _log.warning(
            "%s: a stride takes %.2g s; check --time-unit and --sample-rate",
            *(source, rows / recording.rate_hz),
        )


def _swing(pitch: Floats) -> float:
    return float(np.ptp(np.percentile(pitch, [1, 99])))
