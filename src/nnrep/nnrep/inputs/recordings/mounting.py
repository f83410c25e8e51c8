"""How each sensor sits on its limb: as the user says, as is usual, or as the walk shows."""

import logging
import math
from collections.abc import Mapping

import numpy as np

from nnrep.inputs.inferred import note
from nnrep.inputs.reading import Reading
from nnrep.inputs.recordings.plausibility import swapped_limbs
from nnrep.inputs.recordings.track import Track, interpolated
from nnrep_core.arrays import Floats
from nnrep_core.calibration import Axes, Calibration, Motion, calibrate
from nnrep_core.errors import InputError
from nnrep_core.formats.files import blaming
from nnrep_core.imu import Mounting
from nnrep_core.posture import posture_finding

_RATE_HZ = 25
_BENT_RAD = math.radians(20)
_AXIS_OFF_DEG, _ZERO_OFF_DEG = 25, 15  # more than a careful hand, or a walker's own style, explains
_SIDEWAYS_DEG = 45

_Mountings = dict[str, Mounting]

_log = logging.getLogger(__name__)


def axes_of(mounting: Mounting) -> Axes:
    return Axes(np.array(mounting.left), np.array(mounting.up))


def choose_mountings(tracks: Mapping[str, Track], reading: Reading, source: str) -> _Mountings:
    if not tracks:
        return {}
    given = _given(tracks, reading)
    motions = _without_pauses(tracks)
    if reading.auto_mount:
        with blaming(source):
            return _announced(calibrate(motions), given, source)
    usual = {limb: given.get(limb, Mounting()) for limb in tracks}
    if swapped_limbs(_pitches(motions, usual)) and all(t.planar for t in tracks.values()):
        return usual  # which would pass for angles that are positive forwards
    if reading.forwards is None and not given and _is_mirrored(tracks, _pitches(motions, usual)):
        note("the angles are positive forwards, as the knee shows (--forwards)")
        usual = dict.fromkeys(tracks, Mounting(sign=-1.0))
    elif reading.forwards == "positive":
        usual = {limb: given.get(limb, Mounting(sign=-1.0)) for limb in tracks}
    if len(given) == len(tracks):
        return usual
    try:
        found = calibrate(motions)
    except InputError:
        return usual  # too little walking to doubt it
    return _judged(usual, found, given, motions, source, may_replace=reading.forwards is None)


def _given(tracks: Mapping[str, Track], reading: Reading) -> _Mountings:
    given = {limb: mounting for limb, mounting in reading.mountings.items() if limb in tracks}
    for limb in [limb for limb in given if tracks[limb].planar and abs(given[limb].left[1]) < 1]:
        _log.warning(
            "%s holds an angle, which turns about y; --mount is not used", tracks[limb].name
        )
        del given[limb]
    return given


def _without_pauses(tracks: Mapping[str, Track]) -> dict[str, Motion]:
    """Count from the start, and cut any pause to a second, so that it takes no memory."""
    times_s = np.unique(np.concatenate([track.times_s for track in tracks.values()]))
    short_s = np.concatenate([[0], np.cumsum(np.diff(times_s).clip(max=1))])
    return {
        limb: Motion(np.interp(track.times_s, times_s, short_s), track.channels["up"])
        for limb, track in tracks.items()
    }


def _pitches(motions: Mapping[str, Motion], mountings: _Mountings) -> dict[str, Floats]:
    start_s = max(motion.times_s[0] for motion in motions.values())
    times_s = np.arange(start_s, min(m.times_s[-1] for m in motions.values()), 1 / _RATE_HZ)
    return {
        limb: axes_of(mountings[limb]).pitch(interpolated(times_s, motion.times_s, motion.up))
        for limb, motion in motions.items()
    }


def _knee_bends(pitches: Mapping[str, Floats], way: float) -> bool:
    """A knee bends far one way, and hardly at all the other."""
    if not {"femur", "shin"} <= pitches.keys() or not len(pitches["shin"]):
        return False
    least, most = np.percentile(way * (pitches["shin"] - pitches["femur"]), [1, 99])
    return bool(most > _BENT_RAD and least > -most / 2)


def _is_mirrored(tracks: Mapping[str, Track], pitches: Mapping[str, Floats]) -> bool:
    return all(track.planar for track in tracks.values()) and _knee_bends(pitches, -1)


def _judged(
    usual: _Mountings,
    found: Calibration,
    given: _Mountings,
    motions: Mapping[str, Motion],
    source: str,
    *,
    may_replace: bool,
) -> _Mountings:
    """Keep the usual mounting unless no leg could move so, and warn where the walk differs."""
    pitches = _pitches(motions, usual)
    off_deg = {
        limb: (
            math.degrees(math.acos(np.clip(axes.left @ usual[limb].left, -1, 1))),
            math.degrees(axes_of(usual[limb]).pitch(axes.up[None])[0]),
        )
        for limb, axes in found.axes.items()
        if limb not in given
    }
    sideways = [limb for limb, (axis, _) in off_deg.items() if abs(axis - 90) < _SIDEWAYS_DEG]
    finding = posture_finding(pitches, _RATE_HZ)
    finding = finding or (f"the {sideways[0]} swings sideways" if sideways else None)
    better = _pitches(motions, {**_mountings(found), **given})
    if finding and may_replace and not posture_finding(better, _RATE_HZ):
        _log.warning(
            "%s: posture: %s with the usual mounting, so it was calibrated from the walk; "
            "--mount auto confirms that, and the robot needs 'nnrep live calibrate'",
            *(source, finding),
        )
        return _announced(found, given, source)
    if (
        _knee_bends(pitches, 1)
        and all(axis > 90 for axis, _ in off_deg.values())
        and len(off_deg) > 1
    ):
        return usual  # an unusual gait, since the knee is the surer sign
    for limb, (axis, zero) in off_deg.items():
        if axis > _AXIS_OFF_DEG or abs(zero) > _ZERO_OFF_DEG:
            doubt = f"reads about {zero:.0f}° when upright"
            if axis > _AXIS_OFF_DEG:
                doubt = "swings the wrong way" if axis > 135 else f"swings {axis:.0f}° off its axis"
            _log.warning(
                "%s: posture: the %s %s; calibrate it with --mount auto, or state it with "
                "--mount %s=AXIS,DEG",
                *(source, limb, doubt, limb),
            )
    return usual


def _mountings(found: Calibration) -> _Mountings:
    return {limb: Mounting.from_directions(axes.left, axes.up) for limb, axes in found.axes.items()}


def _announced(found: Calibration, given: _Mountings, source: str) -> _Mountings:
    mountings = _mountings(found)
    options = " ".join(
        f"--mount {limb}={':'.join(f'{part:.4f}' for part in mounting.knee_axis)},"
        f"{math.degrees(mounting.zero_offset_rad):.1f}"
        for limb, mounting in mountings.items()
        if limb not in given
    )
    note(f"found each knee axis and zero ({options})")
    if found.standing_s is None:
        _log.warning(
            "%s has no standing pose, so the zero is a guess from the walk, and may be some "
            "degrees off; stand still for 2 s, or give it with --mount LIMB=AXIS,DEG",
            source,
        )
    else:
        note("took the zero from standing, between {:.1f} and {:.1f} s".format(*found.standing_s))
    return {**mountings, **given}
