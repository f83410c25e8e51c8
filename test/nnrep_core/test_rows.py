import numpy as np
import pytest

from nnrep_core.imu import SampleRefused
from nnrep_core.rows import RowBuilder
from support.shared import REFERENCE, needs_reference


def rows_of(samples, max_gap_s=0.2):
    """Samples are (sensor, stamp in s, value)."""
    builder = RowBuilder(2, 100.0, max_gap_s)
    return [row for i, t, v in samples for row in builder.add(i, round(t * 1e9), [v])]


def ramps(rates_hz, seconds=2, start_s=(10, 10)):
    """Each value is the time at which it was measured."""
    samples = [
        (index, start_s[index] + n / rate, n / rate)
        for index, rate in enumerate(rates_hz)
        for n in range(seconds * rate + 1)
    ]
    return sorted(samples, key=lambda sample: sample[2])


@pytest.mark.parametrize("rates_hz", [(100, 100), (50, 1000), (1000, 50), (128, 333), (60, 100)])
def test_any_rates_give_rows_every_ten_milliseconds(rates_hz):
    rows = rows_of(ramps(rates_hz))
    assert [row.time_ns for row in rows] == [10**10 + n * 10**7 for n in range(201)]
    expected = np.arange(201)[:, None] / 100 * [1, 1]
    np.testing.assert_allclose([row.values for row in rows], expected, atol=1e-5)


def test_rows_do_not_depend_on_how_the_sensors_interleave():
    samples = ramps((100, 250))
    bunched = sorted(samples, key=lambda sample: (int(sample[2] / 0.15), -sample[0]))
    assert rows_of(bunched) == rows_of(samples)


def test_a_lost_sample_is_interpolated():
    samples = [s for s in ramps((100, 100)) if (s[0], s[2]) != (1, 0.5)]
    assert rows_of(samples)[50].values == pytest.approx([0.5, 0.5])


def test_a_long_gap_starts_afresh_and_is_not_filled():
    rows = rows_of([s for s in ramps((100, 100)) if not 0.5 < s[2] < 1])
    assert [row.values[0] for row in rows if row.first] == [0, 1] and len(rows) == 152


@pytest.mark.parametrize("max_gap_s", [0.2, 30])
def test_time_jumping_back_starts_afresh_and_loses_no_row(max_gap_s):
    rows = rows_of(ramps((100, 100)) * 2, max_gap_s)
    assert rows[201:] == rows[:201] and rows[201].first


def test_a_late_sample_is_refused():
    with pytest.raises(SampleRefused, match="older"):
        rows_of([*ramps((100, 100)), (0, 11.95, 0.0)])


def test_sensors_on_different_clocks_are_lined_up():
    rows = rows_of(ramps((100, 100), start_s=(10, 5000)))
    assert len(rows) > 170 and max(abs(a - b) for a, b in (row.values for row in rows)) < 0.011


@needs_reference
def test_real_arrival_times_as_stamps_still_give_a_row_for_each_sample():
    times = [
        np.loadtxt(REFERENCE / "walking" / f"{limb}.csv", delimiter=",")[:, 0]
        for limb in ("femur", "shin")
    ]
    samples = [(i, 1 + t, n) for i, stamps in enumerate(times) for n, t in enumerate(stamps)]
    rows = rows_of(sorted(samples, key=lambda sample: sample[1]))
    # The recording opens with a backlog, so the rate takes a few seconds to settle.
    numbers = np.array([row.values for row in rows[600:]])
    assert sum(row.first for row in rows) == 1 and abs(len(rows) - len(times[0])) < 30
    assert (np.diff(numbers, axis=0) == 1).mean() > 0.99
    assert np.abs(numbers[:, 0] - numbers[:, 1]).max() <= 2


def apart(rows):
    return np.array([abs(row.values[0] - row.values[1]) for row in rows])


@pytest.mark.parametrize("rates_hz", [(100, 100), (50, 200)])
@pytest.mark.parametrize("offset_s", [0.1, -0.1, 0.3, -0.3])
def test_no_row_mixes_moments_when_a_clock_is_offset(rates_hz, offset_s):
    rows = rows_of(ramps(rates_hz, seconds=5, start_s=(10, 10 + offset_s)))
    assert len(rows) > 470 and apart(rows).max() < 1.01 / min(rates_hz)
    assert not any(row.first for row in rows[1:])


@pytest.mark.parametrize("drift", [0.002, -0.002])
def test_clocks_that_drift_apart_are_drawn_together_without_a_break(drift):
    samples = [(i, 10 + t * (1 + drift * i), t) for i, _, t in ramps((100, 100), seconds=120)]
    rows = rows_of(samples)
    assert apart(rows).max() < 0.06 and apart(rows[4000:]).max() < 0.025
    assert not any(row.first for row in rows[1:])


def test_a_clock_that_is_set_forwards_is_lined_up_again_in_a_new_window():
    samples = [(i, s + 0.15 * (i and t > 3), t) for i, s, t in ramps((100, 100), seconds=8)]
    rows = rows_of(samples)
    assert apart(rows[510:]).max() < 0.011 and sum(row.first for row in rows) == 2


@pytest.mark.parametrize("delay_s, max_skew_s", [(0.04, 0.06), (0.2, 0.5)])
def test_a_sensor_that_is_only_late_keeps_its_stamps(delay_s, max_skew_s):
    builder = RowBuilder(2, 100.0, 0.2, max_skew_s)
    samples = sorted(ramps((100, 100), seconds=6), key=lambda s: s[1] + delay_s * s[0])
    rows = [row for i, t, v in samples for row in builder.add(i, round(t * 1e9), [v])]
    assert len(rows) == 601 and not apart(rows).any()


@needs_reference
def test_the_real_walks_delays_are_not_taken_for_clocks():
    tables = [np.loadtxt(REFERENCE / f"walking/{n}.csv", delimiter=",") for n in ("femur", "shin")]
    arrivals = [(t, i, n) for i, table in enumerate(tables) for n, t in enumerate(table[:, 0])]
    rows = rows_of((i, 10 + n / 100, n) for _, i, n in sorted(arrivals))
    assert len(rows) == min(map(len, tables)) and not apart(rows).any()
