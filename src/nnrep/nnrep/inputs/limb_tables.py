"""A recording from one CSV for each limb."""

import contextlib
import logging
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from nnrep.inputs.limb_names import limb_named_in
from nnrep.inputs.limb_table import ROWS_TO_JUDGE, read_limb_table
from nnrep.inputs.reading import Reading
from nnrep.inputs.resampling import MAX_GAP_S, Resampler
from nnrep.recording import LIMBS, Recording
from nnrep_core.arrays import Floats
from nnrep_core.errors import InputError
from nnrep_core.imu import SampleRefused

_log = logging.getLogger(__name__)


def read_limb_tables(paths: Sequence[Path], reading: Reading) -> Recording:
    """Resample by time if the times are the sensors' own, and otherwise pair rows by index."""
    files: dict[str, Path] = {}
    for path in paths:
        limb = limb_named_in(path.stem)
        if limb is None:
            raise InputError(f"{path}: cannot tell its limb; name it femur, shin or foot.csv")
        if files.setdefault(limb, path) is not path:
            raise InputError(f"{files[limb]} and {path} are both the {limb}; give only one")
    tables = {limb: read_limb_table(files[limb], reading) for limb in LIMBS if limb in files}
    if all(_from_a_sensor_clock(rows[:, 0]) for rows in tables.values()):
        return _resampled(tables, reading.rate_hz, ", ".join(map(str, paths)))
    for limb, rows in tables.items():
        _warn_of_rate(rows[:, 0], reading.rate_hz, files[limb])
    return _paired(tables, reading.rate_hz)


def _from_a_sensor_clock(times_s: Floats) -> bool:
    """A sensor stamps evenly, but for lost samples. Times of arrival come in bunches."""
    gaps_s = np.diff(times_s)
    if len(gaps_s) < 2 or not 0 < (usual_s := np.median(gaps_s)) < MAX_GAP_S:
        return False
    return bool(np.mean(np.abs(gaps_s - usual_s) < 0.1 * usual_s) >= 0.9)


def _resampled(tables: Mapping[str, Floats], rate_hz: float, source: str) -> Recording:
    resampler = Resampler(list(tables), rate_hz)
    samples = [(limb, *row) for limb, rows in tables.items() for row in rows.tolist()]
    # Merged by time, with each file's own order kept.
    reached_s = np.concatenate([np.maximum.accumulate(rows[:, 0]) for rows in tables.values()])
    for position in np.argsort(reached_s, kind="stable"):
        limb, time_s, *values = samples[position]
        with contextlib.suppress(SampleRefused):  # a row out of order is interpolated over
            resampler.add(limb, round((time_s - reached_s[0]) * 1e9) + 10**18, values)
    return resampler.recording(source)


def _paired(tables: Mapping[str, Floats], rate_hz: float) -> Recording:
    count = min(map(len, tables.values()))
    if max(map(len, tables.values())) - count > 0.1 * rate_hz:
        _log.warning(
            "the files differ in length (%s); rows are paired from the first on, and the rest cut",
            ", ".join(f"{limb}: {len(rows)} rows" for limb, rows in tables.items()),
        )
    return Recording(
        rate_hz,
        {limb: rows[:count, 1:] for limb, rows in tables.items()},
        np.arange(count) / rate_hz,
        {limb: rows[:count, 0] for limb, rows in tables.items()},
    )


def _warn_of_rate(times_s: Floats, rate_hz: float, path: Path) -> None:
    expected_s, recorded_s = (len(times_s) - 1) / rate_hz, times_s[-1] - times_s[0]
    if len(times_s) >= ROWS_TO_JUDGE and abs(recorded_s - expected_s) > 0.1 * expected_s:
        _log.warning(
            "%s: its %d rows take %.4g s at %g Hz, but its times span %.4g s; "
            "check the rate, and that times are in seconds",
            *(path, len(times_s), expected_s, rate_hz, recorded_s),
        )
