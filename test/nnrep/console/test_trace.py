from itertools import count

import numpy as np
import pytest

from nnrep import example
from nnrep.console.trace import Rules, Trace
from nnrep_core.formats.layouts import read_layout
from nnrep_core.formats.specs import parse_spec

LAYOUT = read_layout(example.LAYOUT)
SPEC = parse_spec(example.SPEC.read_text(), None, LAYOUT)
SEQUENCE = count(1)


def rules(version, network="first"):
    return Rules(version, 0, network, LAYOUT, SPEC)


def add(trace, rules, *, femur=0.0, previous=0.0, raw=0.0, command=None):
    x = (np.tile([femur, 0, 0, 0, previous], 10) - LAYOUT.input_mean) / LAYOUT.input_std
    outputs = np.array([[raw], [raw if command is None else command]])
    trace.add(rules, next(SEQUENCE), True, x, *outputs)


@pytest.mark.parametrize(("femur", "allowed"), [(0, [[-14, 24]]), (15, [[-14, 11], [20, 24]])])
def test_a_tick_shows_what_the_limits_left_at_that_moment(femur, allowed):
    add(trace := Trace(), rules(1), femur=femur, previous=5, raw=9, command=7)
    (point,) = trace.plotted(0, 0)
    assert (point["allowed"], point["reach"]) == (allowed, [[3, 7]])
    assert (point["raw"], point["command"], point["violating"]) == (9, 7, True)
    assert not trace.plotted(point["number"], 0)


def test_shares_are_of_the_running_version_alone():
    trace = Trace()
    add(trace, rules(1), raw=50)
    assert trace.shares(1).broken == ["range", "rate"] and trace.shares(2) is None
    for raw in (0, 0, 0, 3):
        add(trace, rules(2), raw=raw, command=min(raw, 2))
    assert trace.shares(2) == (0.25, {"range": 0, "rate": 0.25, "keep_out": 0}, [])


def test_the_strides_before_a_repair_are_kept_and_a_change_of_limits_is_no_repair():
    trace, wave = Trace(), np.cos(np.arange(500) / 100 * 2 * np.pi)
    for running, peak in ((rules(1), 30), (rules(2, "new"), 20), (rules(3, "new"), 20)):
        for value in wave:
            add(trace, running, femur=value, raw=peak * value)
    before, now = trace.strides(0).values()
    assert (before["version"], np.max(before["curves"])) == (1, 30)
    assert (now["version"], np.max(now["curves"]), len(now["curves"])) == (3, 20, 6)


def test_lost_steps_leave_a_gap_and_no_stride_spans_it():
    trace, wave = Trace(), np.cos(np.arange(1100) / 100 * 2 * np.pi)
    for tick, value in enumerate(wave):
        if 700 <= tick < 740:
            next(SEQUENCE)
        else:
            add(trace, rules(1), femur=value, raw=value)
    numbers = [point["number"] for point in trace.plotted(0, 0)]
    assert len(numbers) == 560 and set(np.diff(numbers)) == {1, 41}
    curves = np.array(trace.strides(0)["now"]["curves"])
    assert 1 <= len(curves) <= 3 and np.ptp(curves, axis=0).max() < 0.01
