"""A load cell, an encoder and a slow setting drive a torque, as IMUs drive an angle."""

import re

import numpy as np
import pytest
from geometry_msgs.msg import WrenchStamped
from nnrep_msgs.msg import Step
from rclpy.serialization import serialize_message
from rosbags.rosbag2 import StoragePlugin, Writer
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

from nnrep.inputs.bags import BagMessage
from nnrep.inputs.imu_type import IMU_TYPE, typestore
from nnrep.system.player import Player
from nnrep_core.bag.buffer import read_buffer
from nnrep_core.envelope import envelope
from nnrep_core.formats.layouts import parse_layout
from nnrep_core.formats.specs import parse_spec
from nnrep_core.formats.state_dict import to_safetensors
from nnrep_core.network import Network
from nnrep_ros import qos
from support.imu_streams import START_S, Stream, newest
from support.processes import nnrep
from support.rig import MONITOR, paced
from support.waiting import eventually
from support.worn_sensors import Wearer

LAYOUT = """
rate_hz: 100
window: 2
signals:
  - {name: load, unit: N, std: 400, limits: [-50, 1500], scale: -1,
     topic: load_cell, type: geometry_msgs/WrenchStamped, field: wrench.force.z}
  - {name: knee, unit: deg, std: 30, topic: joint_states, joint: knee}
  - {name: shin_angle, unit: deg, std: 20}
  - {name: shin_jolt, topic: imu/shin, type: sensor_msgs/Imu, field: linear_acceleration.x}
  - {name: gain, topic: gain, type: std_msgs/Float64, field: data, hold_s: forever}
  - {name: last_torque, unit: N·m, std: 10, feedback: torque}
outputs:
  - {name: torque, unit: N·m, std: 10, neutral: 5, ease_rate: 200}
"""
SPEC = "predicates: {range: 0 <= torque <= 60}"
NETWORK = Network([np.eye(12)[[6]], np.array([[4.0]])], [np.zeros(1), np.zeros(1)])  # load / 10
ONE_TOPIC = """
rate_hz: 100
window: 1
signals:
  - {name: emg, topic: emg, type: std_msgs/Float64, field: data}
  - {name: last_torque, unit: N·m, feedback: torque, limits: [-30, 30]}
outputs:
  - {name: torque, unit: N·m}
"""
WEARER = Wearer(seconds=3)


def policy(folder, layout=LAYOUT, spec=SPEC, network=NETWORK):
    files = {key: folder / f"{key}.yaml" for key in ("layout", "spec")}
    files["layout"].write_text(layout)
    files["spec"].write_text(spec)
    (folder / "net.safetensors").write_bytes(to_safetensors(network))
    return {**files, "network": folder / "net.safetensors"}


def load_n(time_s):
    return 400 + 380 * np.sin(6 * time_s)


def sent(topic, time_s, message):
    time_ns = round((START_S + time_s) * 1e9)
    if hasattr(message, "header"):
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(time_ns, 10**9)
    kind = f"{type(message).__module__.partition('.')[0]}/msg/{type(message).__name__}"
    return BagMessage(topic, time_ns, serialize_message(message), kind)


def walk(load=load_n):
    messages = [sent("/gain", 0, Float64(data=0.5))]
    messages += Stream.of(WEARER, "shin").messages("/imu/shin")
    for time_s in WEARER.times(200):
        wrench = WrenchStamped()
        wrench.wrench.force.z = -float(load(time_s))
        messages.append(sent("/load_cell", time_s, wrench))
    for row, time_s in enumerate(WEARER.times()):
        names, positions = ["hip", "knee"], [9.0, np.sin(time_s)]
        order = slice(None, None, 1 if row % 2 else -1)
        state = JointState(name=names[order], position=positions[order])
        messages.append(sent("/joint_states", time_s, state))
        messages.append(sent("/joint_states", time_s + 0.003, JointState(name=["wheel"])))
    return sorted(messages, key=lambda message: message.log_ns)


def write_bag(folder, messages):
    with Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
        kinds = {message.topic: message.type or IMU_TYPE for message in messages}
        topics = {t: writer.add_connection(t, k, typestore=typestore()) for t, k in kinds.items()}
        for message in messages:
            writer.write(topics[message.topic], message.log_ns, message.data)
    return folder


def test_a_replayed_bag_gives_the_signals_the_torque_and_the_buffer(start, tmp_path):
    rig, layout = start(policy=policy(tmp_path), monitor={}), parse_layout(LAYOUT)
    run = nnrep("replay", write_bag(tmp_path / "bag", walk()), "--speed=4", "--start=1")
    assert run.returncode == 0 and re.search(r"received, 0 refused", run.stdout), run.stderr
    rig.witness.catch_up()
    steps = rig.witness.policy_steps
    times = np.array([step.stamp.sec - START_S + step.stamp.nanosec / 1e9 for step in steps])
    assert len(steps) > 180 and times[0] >= 1 and np.allclose(np.diff(times), 0.01)
    expected = {
        "load": load_n(times),
        "knee": np.degrees(np.sin(times)),
        "shin_angle": np.degrees(WEARER.pitch("shin", times)),
        "shin_jolt": Stream.of(WEARER, "shin").acceleration[np.rint(times * 100).astype(int), 0],
        "gain": 0.5,
    }
    for name, values in expected.items():
        np.testing.assert_allclose(newest(steps, name, layout), values, atol=1e-6)
    torques = np.array(rig.witness.commands)[:, 0]
    np.testing.assert_allclose(torques, np.minimum(load_n(times) / 10, 60), atol=1e-6)
    np.testing.assert_allclose(newest(steps, "last_torque", layout)[1:], torques[:-1], atol=1e-9)
    eventually(lambda: rig.status(MONITOR).count("buffer_steps") == len(steps))
    assert rig.status(MONITOR).count("violations") == np.sum(load_n(times) > 600)
    buffered = read_buffer(rig.folder / "buffer").walking[0]
    np.testing.assert_array_equal(buffered, rig.column("input"))


def test_a_value_outside_the_envelope_is_refused_and_a_dropout_eases_the_torque(start, tmp_path):
    rig, layout = start(policy={**policy(tmp_path), "stale_after_s": 1.0}), parse_layout(LAYOUT)
    latched = rig.operator.node.create_publisher(Float64, "gain", qos.LATCHED)
    latched.publish(Float64(data=0.5))
    eventually(lambda: not rig.status().values["topic.gain.fault"])
    topics = {f"topic.{name}": f"/{name}" for name in ("load_cell", "joint_states", "gain")}
    player = Player(rig.operator, {**topics, "shin": "/imu/shin"})
    spoilt = walk(lambda t: {0.5: np.nan, 1.0: 1501}.get(t, load_n(t) if t < 2.3 else -51))
    assert player.play(spoilt[1:], np.inf).refused == 2 + 140
    eventually(lambda: rig.witness.commands[-1][0] == pytest.approx(5))
    status = rig.status()
    assert status.level == "ERROR" and "dropout" in status.message
    assert "load is outside its limits of -50 to 1500 N" in status.values["topic.load_cell.fault"]
    steps = rig.witness.steps[:]
    easing = [step.command[0] for step in steps if step.mode == Step.DROPOUT]
    assert easing[0] > 40 and np.abs(np.diff(easing)).max() == pytest.approx(2)
    box, x = envelope(parse_spec(SPEC, NETWORK, layout), layout), rig.column("input", steps)
    assert (box.lower <= x).all() and (x <= box.upper).all()


def test_one_unstamped_topic_drives_the_ticks_and_no_window_leaves_the_envelope(start, tmp_path):
    network = Network([np.array([[1.0, 0]]), np.eye(1)], [np.zeros(1), np.zeros(1)])
    rig = start(policy=policy(tmp_path, ONE_TOPIC, "predicates: {least: torque >= -1}", network))
    emg = rig.operator.node.create_publisher(Float64, "emg", 500)
    eventually(lambda: emg.get_subscription_count() and rig.status().count("topic.emg.publishers"))
    for value in paced([10.0] * 30 + [101.0] * 3 + [50.0] * 30, 0.01):
        emg.publish(Float64(data=value))
    status = eventually(lambda: (it := rig.status()).count("topic.emg.received") == 63 and it)
    assert status.count("topic.emg.refused") == 3
    assert "last_torque is outside its limits of -30 to 30" in status.message
    rig.witness.catch_up()
    assert (np.abs(rig.column("input")) <= [50, 30]).all()
    assert {10, 50, 0} <= {round(command[0]) for command in rig.witness.commands}
    bag = write_bag(tmp_path / "bag", [sent("/emg", 0, Float64())])
    fast = nnrep("replay", bag, "--speed=max")
    assert fast.returncode == 2 and "--speed 1" in fast.stderr
