import math

import numpy as np
import pytest

from nnrep.inputs.imu_type import typestore
from nnrep_core.errors import InputError
from nnrep_core.formats.layouts import parse_layout
from nnrep_core.imu import SampleRefused
from nnrep_core.sources import topics_of

TYPES = typestore().types
STATE = TYPES["sensor_msgs/msg/JointState"](
    None, ["hip", "knee"], np.array([0.1, math.pi]), np.array([1.0, math.nan]), np.array([])
)


def read(binding, message=STATE):
    signal = f"{{name: a, topic: t, {binding}}}"
    layout = parse_layout(f"{{rate_hz: 1, window: 1, signals: [{signal}], outputs: [{{name: b}}]}}")
    return topics_of(layout)[0].read(message)


@pytest.mark.parametrize(
    "binding, expected",
    [
        ("joint: knee", [math.pi]),
        ("joint: knee, unit: deg", [180]),
        ("joint: knee, unit: deg, scale: -1, offset: 1", [1 - math.pi]),
        ("joint: hip, field: velocity", [1]),
        ("joint: ankle", None),
        ("type: sensor_msgs/JointState, field: 'position[0]'", [0.1]),
    ],
)
def test_a_field_is_picked_and_given_in_the_signals_unit(binding, expected):
    assert read(binding) == expected


@pytest.mark.parametrize("kind, value", [("Bool", True), ("Int16", 1), ("Float32", np.float32(1))])
def test_any_numeric_type_is_taken(kind, value):
    assert read(f"type: std_msgs/{kind}, field: data", TYPES[f"std_msgs/msg/{kind}"](value)) == [1]


@pytest.mark.parametrize(
    "binding, cause",
    [
        ("joint: knee, field: velocity", "NaN"),
        ("joint: knee, field: effort", "has no element 1"),
        ("joint: knee, field: efort", "did you mean 'effort'"),
        ("joint: knee, limits: [0, 3]", "outside its limits of 0 to 3"),
        ("type: sensor_msgs/JointState, field: position", "give one element"),
    ],
)
def test_what_is_no_good_number_is_refused_with_the_cause(binding, cause):
    with pytest.raises(SampleRefused, match=cause):
        read(binding)


@pytest.mark.parametrize("unit", ["deg.", "ｄｅｇ", "Grad", "º"])
def test_misspelt_degrees_are_refused_and_not_read_as_radians(unit):
    with pytest.raises(InputError, match="write deg"):
        read(f"joint: knee, unit: {unit}")
    assert read("joint: knee, unit: °C") == [math.pi]
