import numpy as np
import pytest
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from nnrep.inputs.reading import Reading
from nnrep.inputs.recordings import read_recording
from nnrep.inputs.samples import read_samples
from nnrep_core.errors import InputError
from nnrep_core.formats.layouts import parse_layout
from support.lab_files import EPOCH_NS, WEARER, imu_messages, warnings_in
from support.policies import random_network

_SIGNALS = {
    "shin": "{name: shin_angle, unit: rad}",
    "knee": "{name: knee, unit: deg, topic: joint_states, joint: knee}",
    "load": "{name: load, topic: load, type: lab/Load, field: 'cells[1]', limits: [0, 900]}",
    "mode": "{name: mode, topic: /mode, type: std_msgs/Float64, field: data, hold_s: 2}",
    "fed": "{name: previous, unit: N·m, feedback: torque}",
}
_STORE = get_typestore(Stores.ROS2_JAZZY)
_STORE.register(get_types_from_msg("std_msgs/Header header\nfloat32[2] cells", "lab/msg/Load"))


def _layout(*names, change=("", "")):
    signals = ", ".join(_SIGNALS[name] for name in names).replace(*change)
    outputs = "[{name: torque, unit: N·m}]"
    return parse_layout(f"rate_hz: 100\nwindow: 2\nsignals: [{signals}]\noutputs: {outputs}")


def _make(kind, *fields):
    return _STORE.types[kind](*fields)


def _header(t):
    stamp = _make("builtin_interfaces/msg/Time", *divmod(EPOCH_NS + round(t * 1e9), 10**9))
    return _make("std_msgs/msg/Header", stamp, "")


def _messages():
    for t in np.arange(0, 8, 0.02):
        for name, position in (("hip", 9.0), ("knee", np.sin(t))):  # as two drivers do
            arrays = np.array([position]), np.array([]), np.array([])
            yield (
                "/leg/joint_states",
                t,
                _make("sensor_msgs/msg/JointState", _header(t), [name], *arrays),
            )
    for t in np.arange(0, 8, 0.005):
        cells = np.float32([0, 5000 if round(t, 3) == 1.005 else 100 * t])
        yield "/leg/load", t, _make("lab/msg/Load", _header(t + 0.2), cells)
    for t in (0, 1, 2, 3, 6, 7):
        yield "/mode", t, _make("std_msgs/msg/Float64", float(t))


@pytest.fixture(scope="module", params=["MCAP", "SQLITE3"])
def bag(tmp_path_factory, request):
    rows = [(*message, "sensor_msgs/msg/Imu") for message in imu_messages("shin")]
    for topic, t, message in _messages():
        kind = message.__msgtype__
        rows.append((topic, EPOCH_NS + round(t * 1e9), _STORE.serialize_cdr(message, kind), kind))
    path, connections = tmp_path_factory.mktemp("bound") / "bag", {}
    with Writer(path, version=9, storage_plugin=StoragePlugin[request.param]) as writer:
        for topic, log_ns, data, kind in rows:
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=_STORE)
            writer.write(connections[topic], log_ns, data)
    return path


def test_bound_signals_are_lined_up_limited_and_held_beside_the_imus(bag, caplog):
    recording = read_recording([bag], Reading().for_layout(_layout("shin", "knee", "load", "mode")))
    t = recording.stamps_s
    assert np.rint(t * 100).tolist() == [*range(501), *range(600, 799)]  # the mode went stale
    np.testing.assert_allclose(recording.limb("shin")[:, 0], WEARER.pitch("shin", t), atol=1e-4)
    np.testing.assert_allclose(recording.signals["knee"], np.degrees(np.sin(t)), atol=0.01)
    np.testing.assert_allclose(recording.signals["load"], 100 * t, atol=0.01)
    modes = np.floor(t + 1e-4)
    np.testing.assert_array_equal(
        recording.signals["mode"], np.where(t < 5.5, modes.clip(0, 3), modes)
    )
    assert "left out 1 of 1600 samples, because load is outside its limits" in warnings_in(caplog)


def test_windows_need_no_imu_and_hold_the_networks_own_torque(bag):
    network = random_network(4, 1)
    x = read_samples(bag, network, _layout("knee", "fed")).x
    np.testing.assert_allclose(x[:, 0], np.degrees(np.sin(np.arange(len(x)) / 100)), atol=0.01)
    np.testing.assert_allclose(x[1:, 3], network(x[:-1])[:, 0], rtol=1e-5)


@pytest.mark.parametrize(
    ("change", "error"),
    [
        (("topic: load", "topic: laod"), "has no topic laod; .*/leg/load"),
        (("lab/Load", "lab/Cell"), "is a lab/msg/Load, but the layout says lab/msg/Cell"),
        (("cells[1]", "cell[1]"), "no field 'cell'; did you mean 'cells'"),
        (("joint: knee", "joint: toe"), r"no message of joint_states \(joint toe\)"),
    ],
)
def test_a_binding_that_the_bag_lacks_is_named(bag, change, error):
    with pytest.raises(InputError, match=error):
        read_recording([bag], Reading().for_layout(_layout("knee", "load", change=change)))
