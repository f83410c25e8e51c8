"""A table's times in seconds: from any unit, from ISO 8601, or from a counter."""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timezone

import numpy as np

from nnrep.inputs.cells import is_iso_time
from nnrep.inputs.inferred import note
from nnrep.inputs.reading import Reading
from nnrep.inputs.recordings.cadence import stride_rows
from nnrep.inputs.recordings.columns import Column, best
from nnrep.inputs.recordings.track import MAX_GAP_S, Track, usual_step
from nnrep.inputs.sheet import Sheet
from nnrep_core.arrays import Floats
from nnrep_core.errors import InputError

_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
_USUAL_RATES_HZ = (25, 30, 40, 50, 60, 75, 80, 100, 120, 128, 150, 200, 240, 250, 400, 500, 1000)
_STATED_RATE = re.compile(
    r"(update|sampl\w*|data|output|frame) ?_?(rate|freq\w*)\W*(\(?hz\W*)?"
    r"(?P<hz>\d+([.,]\d+)?)(?! ?k)",
    re.IGNORECASE,
)
_ISO = re.compile(
    r"((?P<day>[\d-]{10})[T _])?(?P<h>\d+):(?P<m>\d+):(?P<s>[\d.,]+) ?"
    r"(Z|(?P<sign>[+-])(?P<zone_h>\d\d):?(?P<zone_m>\d\d)?)?",
    re.IGNORECASE,
)
_DAY_S = 86_400

_log = logging.getLogger(__name__)


def timed(track: Track, sheet: Sheet, clocks: Sequence[Column], reading: Reading) -> Track:
    """Give a track the times of its table's rows."""
    time, ticks, counter = (best(clocks, role, sheet) for role in ("time", "ticks", "counter"))
    if time and not reading.sample_rate_hz and not (counter and counter.rank[0] < 0):
        times_s = _seconds(track, sheet, time, best(clocks, "nanoseconds", sheet), reading)
        if times_s is not None:
            return replace(track, times_s=times_s)
        counter = time
    stated = _STATED_RATE.search(sheet.preamble)
    rate_hz = reading.sample_rate_hz or (stated and float(stated["hz"].replace(",", ".")))
    if ticks and not (reading.sample_rate_hz or (rate_hz and counter)):
        values = _unwrapped(sheet.numbers(ticks.index))
        # Xsens's MT sensors count tenths of a millisecond, and its DOTs microseconds.
        per_second = _PER_SECOND.get(
            reading.time_unit or "", 1e4 if usual_step(values) < 1e3 else 1e6
        )
        note(f"{sheet.path.name}: '{ticks.header}' counts at {per_second:g} Hz (--sample-rate)")
        return replace(track, times_s=values / per_second, counted=True)
    counts = _unwrapped(sheet.numbers(counter.index)) if counter else track.times_s
    track = replace(track, times_s=counts / max(round(usual_step(counts) - 0.4), 1), counted=True)
    by = f"'{counter.header or 'its first column'}'" if counter else "the number of the row"
    if not rate_hz and (rate_hz := _rate_by_gyro(track)):
        note(f"{track.name}: timed by {by}, at the gyro's {rate_hz:g} Hz (--sample-rate)")
    elif not rate_hz:
        rate_hz = reading.rate_hz
        _log.warning(
            "%s: has no times and states no rate, so %g Hz is a guess; add --sample-rate HZ",
            *(sheet.path, rate_hz),
        )
    elif not reading.sample_rate_hz:
        note(f"{sheet.path.name}: timed by {by}, at the stated {rate_hz:g} Hz (--sample-rate)")
    return replace(track, times_s=track.times_s / rate_hz)


def _seconds(
    track: Track, sheet: Sheet, time: Column, nanoseconds: Column | None, reading: Reading
) -> Floats | None:
    """Return None if the column only counts the rows."""
    if is_iso_time(sheet.columns[time.index][0]):
        return _iso_seconds(sheet, time.index)
    values = sheet.numbers(time.index)
    if nanoseconds and not (values % 1).any():
        return values + sheet.numbers(nanoseconds.index) / 1e9
    values = _unwrapped(values) if values.max() > 2**15 else values
    unit = reading.time_unit or time.unit("ms", "us", "ns", "s")
    step = usual_step(np.sort(values))
    if len(values) > 1 and not step:
        raise InputError(
            f"{sheet.path}: the times in column {time.index + 1} hardly ever change; "
            "save them with more digits, or add --sample-rate HZ"
        )
    if unit is None:
        if step == 1 and values[0] < 1e11 and _stride_rows(track) < 500:
            return None
        unit = next((u for u, per in _PER_SECOND.items() if step / per <= MAX_GAP_S), "ns")
        if unit != "s":
            note(f"{sheet.path.name}: read the times in {unit} (--time-unit)")
    if step / _PER_SECOND[unit] > MAX_GAP_S:
        raise InputError(
            f"{sheet.path}: its rows are {step:g} {unit} apart, too far for a walk; "
            "correct that with --time-unit or --sample-rate"
        )
    return values / _PER_SECOND[unit]


def _stride_rows(track: Track) -> int:
    return stride_rows(max(np.nan_to_num(track.motion).T, key=np.std)) or 0


def _unwrapped(counts: Floats) -> Floats:
    """Undo the overflows of a counter of 8 to 32 bits, or of some decimal digits."""
    steps = np.diff(counts)
    if (counts % 1).any() or not len(steps):
        return counts
    sizes = (*(2**bits for bits in (8, 10, 12, 15, 16, 24, 31, 32)), *(10**n for n in range(2, 7)))
    size = min((size for size in sizes if size > counts.max()), default=0)
    usual = max(float(np.median(steps)), 1)
    wraps = (steps < -size / 2) & (steps + size < 300 * usual)
    return np.asarray(counts + size * np.cumsum(np.concatenate([[0], wraps])))


def _iso_seconds(sheet: Sheet, column: int) -> Floats:
    times_s, days_s = np.empty(len(sheet.lines)), dict[str | None, float]({None: 0.0})
    for row, cell in enumerate(sheet.columns[column]):
        try:
            if not (found := _ISO.fullmatch(cell)):
                raise ValueError
            if (day := found["day"]) not in days_s:
                days_s[day] = datetime.fromisoformat(day).replace(tzinfo=timezone.utc).timestamp()
            zone_min = int(found["zone_h"] or 0) * 60 + int(found["zone_m"] or 0)
            minutes = int(found["h"]) * 60 + int(found["m"])
            minutes += zone_min if found["sign"] == "-" else -zone_min
            times_s[row] = days_s[day] + 60 * minutes + float(found["s"].replace(",", "."))
        except ValueError:
            raise InputError(
                f"{sheet.place(row, column)} is no time of the form 2025-06-01T12:00:00.010; "
                "correct it or remove the row"
            ) from None
    return times_s if len(days_s) > 1 else np.unwrap(times_s, period=_DAY_S)


def _rate_by_gyro(track: Track) -> float | None:
    """Return the rate at which the angle's steps match the gyro, if they match at any."""
    if "gyro" not in list(track.channels)[1:] or len(track) < 50:
        return None
    up, gyro = track.motion[:, -3:], track.channels["gyro"]
    steps = np.nan_to_num(np.diff(up, axis=0))
    turns = np.cross(up[1:] + up[:-1], gyro[1:] + gyro[:-1]) / 4
    turns = np.nan_to_num(turns * np.diff(track.times_s)[:, None])
    together = float(np.sum(steps * turns))
    if together <= 0.9 * np.linalg.norm(steps) * np.linalg.norm(turns):
        return None
    rate_hz = float(np.sum(turns**2)) / together
    usual = min(_USUAL_RATES_HZ, key=lambda usual: abs(usual - rate_hz))
    return usual if abs(usual / rate_hz - 1) < 0.035 else round(rate_hz, 1)
