"""Sensors that lie, found by the policy node's own checks.

The node can only stop. A file shows what came next, so a fault counts from where it may have
begun, and a good angle stands in for a bad gyro.
"""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import rank_filter

from nnrep.inputs.inferred import note
from nnrep.inputs.recordings.mounting import axes_of
from nnrep.inputs.recordings.track import Track, runs_of, stretches
from nnrep_core.arrays import Bools, Floats
from nnrep_core.imu import ImuLimits, Mounting
from nnrep_core.imu_checks import GyroCheck, JumpCheck, Lie
from nnrep_core.imu_filter import RawGyroCheck

_LIMITS = ImuLimits()
_VERDICT_S = 3.0  # the longest that a check takes to name a fault
_DERIVATIVE_S = 0.01  # to each side
_TURNING_RAD_S = 0.2
_MOVED = 0.1  # about as many radians
_SCALES = (0.7, 1.4)

_log = logging.getLogger(__name__)


def without_missing(track: Track) -> Track:
    missing = ~np.isfinite(np.hstack(list(track.channels.values()))).all(axis=1)
    reason = (
        track.refused or "a value is missing, NaN or infinite, or the orientation is no rotation"
    )
    kept = track.without(np.asarray(missing), reason)
    return track if track.hold_s == np.inf else kept  # there, a refusal withdraws the old value


def without_frozen(tracks: Mapping[str, Track]) -> dict[str, Track]:
    """Leave out where a sensor repeats one sample, unless all shows that the limb is at rest."""
    kept = {}
    for limb, track in tracks.items():
        values, frozen = np.hstack(list(track.channels.values())), np.zeros(len(track), bool)
        runs = runs_of((values[1:] == values[:-1]).all(axis=1))
        for first, last in runs[np.diff(track.times_s[runs])[:, 0] > _LIMITS.frozen_after_s]:
            frozen[first + 1 : last + 1] = _should_move(track, first, last, list(tracks.values()))
        kept[limb] = track.without(frozen, "the sensor is frozen: it repeats one sample")
    return kept


def _should_move(track: Track, first: int, last: int, leg: Sequence[Track]) -> bool:
    if "gyro" in track.channels and np.abs(track.channels["gyro"][first]).max() > _TURNING_RAD_S:
        return True
    span_s = track.times_s[[first, last]]
    during = [other.motion[slice(*other.times_s.searchsorted(span_s))] for other in leg]
    leg_moves = any(len(motion) and np.ptp(motion, axis=0).max() > _MOVED for motion in during)
    jumps = np.ptp(track.motion[last : last + 2], axis=0).max() > _MOVED / 2
    return bool(leg_moves and (jumps or span_s[1] - span_s[0] > _VERDICT_S / 2))


def checked_limb(track: Track, mounting: Mounting) -> Track:
    """Return the track with one channel, `limb`: pitch in rad and its rate in rad/s."""
    is_raw = next(iter(track.channels)) != "up"
    track = track.with_channels(pitch=axes_of(mounting).pitch(track.channels["up"]))
    track = track.without(
        np.abs(track.channels["pitch"]) > _LIMITS.max_pitch_rad,
        "the limb would be upside down; calibrate the mounting with --mount auto",
    )
    track = track.without(_jumps(track), "the orientation jumps by more than the motion explains")
    if "gyro" not in track.channels:
        note("derived the rate from the angle where there is no gyro (--column velocity=NAME)")
        rate = _derived_rate(track)
    elif _is_out_of_scale(track, mounting):
        rate = _derived_rate(track)
    else:
        track = track.without(
            np.abs(track.channels["gyro"]).max(axis=1) > _LIMITS.max_rate_rad_s,
            "the angular velocity is beyond any limb's; check --velocity-unit",
        )
        track = _raw_checked(track, mounting) if is_raw else _gyro_checked(track, mounting)
        rate = track.channels["gyro"] @ mounting.left
    return replace(track, channels={"limb": np.column_stack([track.channels["pitch"], rate])})


def _derived_rate(track: Track) -> Floats:
    rate = np.zeros(len(track))
    for rows in stretches(track.times_s):
        if len(times_s := track.times_s[rows]) > 1:
            half_s = max(_DERIVATIVE_S, float(np.median(np.diff(times_s))))
            ends_s = np.clip([times_s - half_s, times_s + half_s], times_s[0], times_s[-1])
            before, after = np.interp(ends_s, times_s, track.channels["pitch"][rows])
            rate[rows] = (after - before) / (ends_s[1] - ends_s[0])
    return rate


def _jumps(track: Track) -> Bools:
    """The gyro may be absent or wrong, so the speed is that of the samples around."""
    if len(track) < 2:
        return np.zeros(len(track), bool)
    pitch = track.channels["pitch"]
    # A spike makes the two fastest steps.
    speeds = rank_filter(np.abs(np.diff(pitch)) / np.diff(track.times_s), -3, 7, mode="mirror")
    samples = np.column_stack([track.times_s, pitch, np.append(speeds[0], speeds)]).tolist()
    check = JumpCheck()
    return np.array([not check.passes(*sample) for sample in samples])


def _pitch_rate(track: Track, mounting: Mounting) -> Floats:
    """Return the pitch's rate by the gyro, free of any turning about the vertical."""
    axes, up = axes_of(mounting), track.channels["up"]
    turn, across = np.cross(up, track.channels["gyro"]), np.cross(up, axes.left)
    return np.asarray(np.sum(turn * across, axis=1) / np.maximum(np.sum(across**2, axis=1), 1e-6))


def _is_out_of_scale(track: Track, mounting: Mounting) -> bool:
    """A gyro that follows the angle, but at another size, has a wrong unit, or the times have."""
    by_gyro, by_angle = _pitch_rate(track, mounting), _derived_rate(track)
    least, most = sorted([by_gyro.std(), by_angle.std()])
    if not least or most < _TURNING_RAD_S:
        return False
    scale = by_gyro.std() / by_angle.std()
    if _SCALES[0] < scale < _SCALES[1] or np.corrcoef(by_gyro, by_angle)[0, 1] < 0.95:
        return False
    _log.warning(
        "%s: the gyro is %.3g times the angle's change, so the rate is derived from the angle; "
        "check --velocity-unit, --angle-unit and --time-unit",
        *(track.name, scale),
    )
    return True


def _while(lie: Lie, verdicts: Sequence[Lie | None], times_s: Floats) -> Bools:
    faulty = np.array([verdict is lie for verdict in verdicts])
    for first, _ in runs_of(faulty):
        faulty[times_s.searchsorted(times_s[first] - _VERDICT_S) : first] = True
    return faulty


def _gyro_checked(track: Track, mounting: Mounting) -> Track:
    check, times_s = GyroCheck(), track.times_s
    samples = np.column_stack([times_s, track.channels["pitch"], _pitch_rate(track, mounting)])
    verdicts = [check.add(*sample) for sample in samples.tolist()]
    for lie in (Lie.DEAD, Lie.OPPOSITE):
        if (faulty := _while(lie, verdicts, times_s)).any():
            _log.warning(
                "%s: %s, in %.0f%% of the samples from %.1f s on; there, the rate is derived "
                "from the angle",
                *(track.name, lie.value, 100 * faulty.mean(), times_s[faulty][0] - times_s[0]),
            )
            derived = np.outer(_derived_rate(track), mounting.left)
            track = track.with_channels(
                gyro=np.where(faulty[:, None], derived, track.channels["gyro"])
            )
    return track.without(_while(Lie.STUCK, verdicts, times_s), Lie.STUCK.value)


def _raw_checked(track: Track, mounting: Mounting) -> Track:
    check, gyro = RawGyroCheck(mounting), track.channels["gyro"]
    columns = (track.times_s, track.channels["acceleration"], gyro, gyro @ mounting.left)
    verdicts = [check.add(*sample) for sample in zip(*(c.tolist() for c in columns), strict=True)]
    lie = max((Lie.DEAD, Lie.OPPOSITE), key=verdicts.count)
    faulty = _while(Lie.DEAD, verdicts, track.times_s) | _while(
        Lie.OPPOSITE, verdicts, track.times_s
    )
    return track.without(faulty, lie.value)
