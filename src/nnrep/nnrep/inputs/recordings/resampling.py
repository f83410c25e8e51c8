"""Tracks on one clock become rows at a steady rate."""

import logging
from collections.abc import Mapping, Sequence

import numpy as np

from nnrep.inputs.reading import Reading
from nnrep.inputs.recordings.track import Track, interpolated, stretches
from nnrep.recording import Origin, Recording
from nnrep_core.arrays import Floats
from nnrep_core.errors import InputError

_ROUNDING_S = 5e-6

_log = logging.getLogger(__name__)


def resampled(tracks: Mapping[str, Track], reading: Reading, source: str) -> Recording:
    """Interpolate wherever every sensor has samples; no row stands in a dropout."""
    rate_hz = reading.rate_hz
    paced = [track for track in tracks.values() if track.hold_s is None]
    grids = [
        start_s + np.arange(int((end_s - start_s + _ROUNDING_S) * rate_hz) + 1) / rate_hz
        for start_s, end_s in _shared_spans(paced)
    ]
    times_s = np.concatenate([*grids, []])
    values = {
        name: _held(track, times_s, paced[0])
        if track.hold_s
        else interpolated(times_s, track.times_s, track.motion)
        for name, track in tracks.items()
    }
    whole = np.isfinite(np.hstack(list(values.values()))).all(axis=1)
    if not whole.any():
        raise InputError(
            f"{source}: {' and '.join(track.name for track in tracks.values())} never have samples "
            "at the same time; record them together, or if they began together, add --clock start"
        )
    times_s, values = times_s[whole], {name: rows[whole] for name, rows in values.items()}
    _warn_of_losses(times_s, paced, rate_hz, source)
    limbs = {name: rows for name, rows in values.items() if "limb" in tracks[name].channels}
    signals = {
        signal: column
        for name, track in tracks.items()
        for signal, column in zip(track.signals, values[name].T, strict=False)
    }
    arrivals_s = {
        name: np.interp(times_s, track.times_s, track.arrivals_s)
        for name, track in tracks.items()
        if track.paired and track.arrivals_s is not None
    }
    origins = {name: _origin(track) for name, track in tracks.items()}
    return Recording(rate_hz, limbs, times_s - times_s[0], arrivals_s or None, signals, origins)


def _shared_spans(tracks: Sequence[Track]) -> list[tuple[float, float]]:
    edges = sorted(
        edge
        for track in tracks
        for rows in stretches(track.times_s)
        for edge in ((track.times_s[rows.start], -1), (track.times_s[rows.stop - 1], 1))
    )
    absent = len(tracks) + np.cumsum([change for _, change in edges])
    return [(edges[index][0], edges[index + 1][0]) for index in np.flatnonzero(absent == 0)]


def _held(track: Track, times_s: Floats, pacing: Track) -> Floats:
    """Return the newest values that had arrived with each row, or NaN if they were too old."""
    if pacing.arrivals_s is None or track.arrivals_s is None or track.hold_s is None:
        raise InputError(f"{track.name} goes by arrival, but time jumps back; cut the bag there")
    now_s = np.interp(times_s, pacing.times_s, pacing.arrivals_s) + _ROUNDING_S
    newest = track.arrivals_s.searchsorted(now_s, "right") - 1
    fresh = (newest >= 0) & (now_s - track.arrivals_s[newest] <= track.hold_s + 2 * _ROUNDING_S)
    return np.where(fresh[:, None], track.motion[newest], np.nan)


def _warn_of_losses(times_s: Floats, tracks: Sequence[Track], rate_hz: float, source: str) -> None:
    if dropouts := np.count_nonzero(np.diff(times_s) > 1.5 / rate_hz):
        _log.warning("%s has %d dropout(s); no window spans one", source, dropouts)
    shared_s, longest = np.ptp(times_s), max(tracks, key=lambda track: np.ptp(track.times_s))
    if np.ptp(longest.times_s) > max(shared_s + 1, 1.1 * shared_s):
        _log.warning(
            "%s lasts %.1f s, but all sensors share only %.1f s; the rest is cut. If they began "
            "together, add --clock start",
            *(longest.name, np.ptp(longest.times_s), shared_s),
        )


def _origin(track: Track) -> Origin:
    steps_s = np.diff(track.times_s)
    step_s = float(np.median(steps_s)) if len(steps_s) else 0.0
    return Origin(track.name, track.form, len(track), 1 / step_s if step_s else 0.0)
