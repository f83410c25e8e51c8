import pytest

from nnrep_core.errors import InputError
from nnrep_core.formats.layouts import layout_text, parse_layout
from support.policies import SMALL_LAYOUT

_TEXT = """rate_hz: 100
window: 2
signals:
  - {name: femur_angle, unit: deg, mean: 10, std: 4}
  - {name: previous_ankle, unit: deg, feedback: ankle}
outputs:
  - {name: ankle, unit: deg}
"""


@pytest.mark.parametrize(
    "text",
    [
        _TEXT,
        _TEXT.upper(),
        _TEXT.replace("deg", "°").replace("100", "1e2").replace("4", "'4.0'"),
        layout_text(SMALL_LAYOUT),
    ],
)
def test_spellings_give_the_same_layout(text):
    assert parse_layout(text) == SMALL_LAYOUT


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("window: 2", "window: 2.5", "line 2: .*whole number"),
        ("window: 2", "window: 20000", "line 2: .*1 to 10000"),
        ("window: 2\n", "", "lacks 'window'"),
        ("std: 4", "std: 0", "line 4: .*above 0"),
        ("std: 4", "std: .nan", "line 4: .*finite"),
        ("std: 4", "std: 4,5", "line 4: .*decimals with a point"),
        ("std: 4", "sdt: 4", "line 4: unknown key 'sdt'.*did you mean 'std'"),
        ("femur_angle", "femur angle", "line 4: .*cannot be used in a predicate"),
        ("femur_angle", "ankle", "line 4: 'ankle' is also the name on line 7"),
        ("feedback: ankle", "feedback: ancle", "line 5: .*did you mean 'ankle'"),
        ("deg, feedback", "rad, feedback", "line 5: .*same unit"),
        ("ankle, unit: deg}\n", "ank", "line 7: not valid YAML"),
    ],
)
def test_a_mistake_is_refused_with_its_line(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_layout(_TEXT.replace(old, new))


_BOUND = """rate_hz: 100
window: 2
signals:
  - {name: load, unit: N, topic: cell, type: geometry_msgs/WrenchStamped, field: wrench.force.z}
  - {name: shear, topic: cell, field: wrench.force.x, limits: [-200, 200], scale: -1, offset: 3}
  - {name: knee, unit: deg, topic: /joint_states, joint: Knee}
  - {name: mode, topic: mode, type: std_msgs/msg/Int8MultiArray, field: 'data[1]', hold_s: forever}
outputs:
  - {name: torque, unit: N·m, neutral: 1, ease_rate: 50}
"""


def test_a_layout_without_new_keys_keeps_its_format_and_its_released_digest():
    layout = parse_layout(_TEXT)
    assert layout_text(layout).startswith("format: 1\n")
    assert layout.digest == "fe03f1b3ba9d0840efaf53d73a271157ef003e3cc37d6ab79ad95c6177100333"


def test_a_bound_layout_is_written_as_format_2_and_reads_back():
    layout = parse_layout(_BOUND)
    load, shear, knee, mode = (signal.source for signal in layout.signals)
    assert load.type == shear.type == "geometry_msgs/msg/WrenchStamped"
    assert (knee.type, knee.field, knee.joint) == ("sensor_msgs/msg/JointState", "position", "Knee")
    assert mode.hold_s == float("inf") and layout.signals[1].limits == (-200, 200)
    assert layout_text(layout).startswith("format: 2\n")
    again = parse_layout(layout_text(layout))
    assert again == layout and again.digest == layout.digest


@pytest.mark.parametrize(
    ("old", "new"),
    [("200]", "201]"), ("force.x", "force.y"), ("Knee", "Hip"), ("forever", "2"), ("50", "51")],
)
def test_each_new_key_counts_in_the_digest(old, new):
    assert parse_layout(_BOUND.replace(old, new)).digest != parse_layout(_BOUND).digest


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rate_hz", "format: 1\nrate_hz", "not in format 1; write 'format: 2'"),
        ("rate_hz", "format: 3\nrate_hz", "upgrade nnrep"),
        ("[-200, 200]", "[200, -200]", "line 5: .*the lower first"),
        ("[-200, 200]", "[-200,5, 200]", "line 5: .*two numbers"),
        ("[-200, 200]", "200", "line 5: .*two numbers"),
        ("type: geometry_msgs/WrenchStamped, ", "", "line 4: cell needs its 'type'"),
        ("scale: -1", "type: std_msgs/Float64", "line 5: .*another type on line 4"),
        ("geometry_msgs/WrenchStamped", "Wrench", "line 4: .*no message type"),
        ("wrench.force.z", "wrench.__class__", "line 4: .*no field"),
        (", field: wrench.force.z", "", "line 4: .*needs a 'field'"),
        ("topic: /joint_states, ", "", "line 6: 'joint' needs a 'topic'"),
        ("/joint_states", "joint states", "line 6: .*no topic's name"),
        ("joint: Knee", "joint: Knee, feedback: torque", "line 6: .*or is feedback"),
        ("forever", "0", "line 7: .*above 0, or 'forever'"),
    ],
)
def test_a_mistake_in_a_binding_is_refused_with_its_line(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_layout(_BOUND.replace(old, new))
