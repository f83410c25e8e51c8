"""Put every sensor's samples in order, at the times that they were taken, on one clock."""

import logging
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from nnrep.inputs.inferred import note
from nnrep.inputs.reading import Reading
from nnrep.inputs.recordings.spacing import evenly_spaced, is_bunched, roughness, trend
from nnrep.inputs.recordings.track import Track, usual_step
from nnrep_core.arrays import Floats
from nnrep_core.errors import InputError

_EXACT_S = 2e-6
_STEP_S = 0.08  # a clock that jumps by more was set
_WILD_S = 0.5
_OFFSET_S = 0.05  # less may be a difference in the way to the recorder
_DRIFT_S = 0.015
_SAME_COUNTER_S = 2.0  # files that start further apart do not share their counter

_Tracks = dict[str, Track]

_log = logging.getLogger(__name__)


def on_one_clock(tracks: Mapping[str, Track], reading: Reading) -> _Tracks:
    """Return tracks with rising times. Those that are held go by arrival, and stay as they are."""
    paced = {name: track for name, track in tracks.items() if track.hold_s is None}
    if reading.clock == "arrival":
        paced = {name: _by_arrival(track) for name, track in paced.items()}
    paced = {name: _in_order(track) for name, track in paced.items()}
    stamped = _without_restarts(paced)
    paced = {name: _spaced(track) for name, track in stamped.items()}
    counted = all(track.counted for track in paced.values())
    if reading.clock == "start" or (counted and reading.clock is None):
        paced = _from_their_starts(paced, by_counter=reading.clock is None)
    elif reading.clock is None and len(paced) > 1:
        paced = _against_arrival(paced)
    if reading.clock != "stamps":
        paced = _paired(paced, stamped, reading.rate_hz)
    return {**tracks, **paced}


def _by_arrival(track: Track) -> Track:
    return track if track.arrivals_s is None else replace(track, times_s=track.arrivals_s)


def _arrived_live(track: Track) -> bool:
    """A bag that was converted or played faster has log times that say nothing of its clocks."""
    if track.arrivals_s is None or (step_s := usual_step(track.times_s)) <= 0:
        return False
    return abs(usual_step(track.arrivals_s) / step_s - 1) < 0.1


def _in_order(track: Track) -> Track:
    if len(track) < 5:
        return track
    if np.diff(track.times_s).min() < -_STEP_S:
        order = np.argsort(track.times_s, kind="stable")
        if track.travel(order) <= 1.001 * track.travel():
            note(f"{track.name}: sorted the samples by their times")
            track = track[order]
    wild = np.abs(track.times_s - median_filter(track.times_s, 5, mode="nearest")) > _WILD_S
    track = _without_clock_steps(track.without(wild, "their times are far from their neighbours'"))
    # A sample that was saved twice; a still sensor's batch would repeat more often.
    same = np.concatenate([[False], (track.motion[1:] == track.motion[:-1]).all(axis=1), [False]])
    twice = same[1:-1] & ~same[:-2] & ~same[2:] & (np.diff(track.times_s) < 1e-4)
    return track[np.concatenate([[True], ~twice])] if twice.any() else track


def _without_clock_steps(track: Track) -> Track:
    """Undo the jumps of a sensor's clock that the times of arrival do not share."""
    if track.arrivals_s is None or not _arrived_live(track):
        return track
    lags_s, usual_s = track.arrivals_s - track.times_s, usual_step(track.times_s)
    steps_s, shifts_s = np.diff(track.times_s), np.zeros(len(track))
    odd = (np.abs(steps_s - usual_s) > _STEP_S) & (np.abs(np.diff(lags_s)) > _STEP_S)
    near = round(1 / usual_s) + 1
    for row in np.flatnonzero(odd) + 1:
        lasting_s = lags_s[row : row + near].min() - lags_s[max(row - near, 0) : row].min()
        if abs(lasting_s - (usual_s - steps_s[row - 1])) < _STEP_S / 2:
            shifts_s[row] = usual_s - steps_s[row - 1]
    if shifts_s.any():
        note(f"{track.name}: undid {np.count_nonzero(shifts_s)} jump(s) of its clock")
    return replace(track, times_s=track.times_s + np.cumsum(shifts_s))


def _without_restarts(tracks: _Tracks) -> _Tracks:
    """Where time begins again, as in trials joined end to end, let it go on after a dropout."""
    rows = {n: np.flatnonzero(np.diff(t.times_s) < -_STEP_S) + 1 for n, t in tracks.items()}
    most = max(rows, key=lambda name: len(rows[name]))
    if not len(rows[most]):
        return tracks
    if len(set(map(len, rows.values()))) > 1:
        raise InputError(
            f"{tracks[most].name}: time jumps back at sample {rows[most][0] + 1}, but not for "
            "every sensor; cut the recording there, or add --sample-rate HZ or --clock arrival"
        )
    backs_s = [t.times_s[rows[n] - 1] - t.times_s[rows[n]] for n, t in tracks.items()]
    shifts_s = np.concatenate([[0], np.cumsum(np.max(backs_s, axis=0) + 1)])
    return {
        name: replace(
            track,
            times_s=track.times_s + shifts_s[rows[name].searchsorted(range(len(track)), "right")],
            arrivals_s=None,
        )
        for name, track in tracks.items()
    }


def _spaced(track: Track) -> Track:
    """Take the times as they are, or even them out: whichever makes the motion smoother."""
    steps_s = np.diff(track.times_s)
    if not len(steps_s) or (steps_s.min() > 0 and np.ptp(steps_s) <= _EXACT_S):
        return track
    as_stamped = track[np.unique(track.times_s, return_index=True)[1]]
    if (even_s := evenly_spaced(track.times_s)) is None:
        return as_stamped
    rough = roughness(as_stamped.times_s, as_stamped.motion)
    if len(as_stamped) > 0.98 * len(track) and rough <= 1.001 * roughness(even_s, track.motion):
        return as_stamped
    rate_hz = 1 / np.median(np.diff(even_s))
    note(f"{track.name}: spaced the uneven times evenly, at {rate_hz:.4g} Hz (--sample-rate)")
    return replace(track, times_s=even_s)


def _from_their_starts(tracks: _Tracks, *, by_counter: bool) -> _Tracks:
    if by_counter:
        if np.ptp([track.times_s[0] for track in tracks.values()]) <= _SAME_COUNTER_S:
            return tracks
        # A 16-bit counter may have wrapped between the starts of two files.
        wrap_s = 2**16 * float(np.median(np.diff(next(iter(tracks.values())).times_s)))
        late = {
            name: replace(track, times_s=track.times_s + wrap_s * (track.times_s[0] < wrap_s / 2))
            for name, track in tracks.items()
        }
        if np.ptp([track.times_s[0] for track in late.values()]) <= _SAME_COUNTER_S:
            return late
        _log.warning(
            "the sensors' counters start far apart, so the files are taken to start together; "
            "--clock start confirms that, and --clock stamps goes by the counters"
        )
    return {name: replace(t, times_s=t.times_s - t.times_s[0]) for name, t in tracks.items()}


def _against_arrival(tracks: _Tracks) -> _Tracks:
    """Correct offsets and drifts. A sample is never early, so the least lag shows the clock."""
    arrivals = {
        name: np.maximum.accumulate(track.arrivals_s)
        for name, track in tracks.items()
        if track.arrivals_s is not None and _arrived_live(track)
    }
    if len(arrivals) < 2:
        return tracks
    start_s, end_s = max(a[0] for a in arrivals.values()), min(a[-1] for a in arrivals.values())
    if end_s - start_s < min(map(np.ptp, arrivals.values())) / 2:
        return tracks  # written one after the other
    lags = {
        name: trend(tracks[name].times_s, at_s - tracks[name].times_s, 3.0, 0.01, lowest=True)
        for name, at_s in arrivals.items()
    }
    middle_s = np.median([lag_s.mean() for lag_s in lags.values()])
    best = min(
        lags,
        key=lambda name: (
            tracks[name].restamped,
            np.ptp(lags[name]) // _DRIFT_S,
            abs(lags[name].mean() - middle_s),
        ),
    )
    corrected = dict(tracks)
    for name, lag_s in lags.items():
        track = tracks[name]
        shift_s = lag_s - np.interp(
            track.times_s + lag_s, tracks[best].times_s + lags[best], lags[best]
        )
        allowed_s = _DRIFT_S if track.restamped else _OFFSET_S
        if abs(shift_s.mean()) > allowed_s or np.ptp(shift_s) > _DRIFT_S:
            note(
                f"{track.name}: by the times of arrival, its clock is {-shift_s[0]:+.3f} s from "
                f"that of {tracks[best].name} at first, and {-shift_s[-1]:+.3f} s at last; "
                "corrected that (--clock stamps)"
            )
            corrected[name] = replace(track, times_s=track.times_s + shift_s)
    return corrected


def _paired(tracks: _Tracks, stamped: _Tracks, rate_hz: float) -> _Tracks:
    """Tables of arrival times, of sensors that ran together at the rows' rate, go row by row."""
    leads_s: list[Floats] = []
    for name, track in tracks.items():
        if track.arrivals_s is not None or len(track) != len(stamped[name]) or len(track) < 2:
            return tracks
        if not is_bunched(stamped[name].times_s):
            return tracks
        leads_s.append(track.times_s - np.arange(len(track)) / rate_hz)
    if np.ptp(np.concatenate(leads_s)) * rate_hz > 3:
        return tracks
    note("paired the rows by their index, since the times are those of arrival (--clock stamps)")
    return {
        name: replace(
            track,
            times_s=np.arange(len(track)) / rate_hz,
            arrivals_s=stamped[name].times_s,
            paired=True,
        )
        for name, track in tracks.items()
    }
