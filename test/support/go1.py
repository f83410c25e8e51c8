"""A Go1 quadruped in MuJoCo, whose drivers speak ROS. Time moves on with each command."""

import queue

import mujoco
import numpy as np
import yaml
from geometry_msgs.msg import Twist, TwistStamped, Vector3Stamped
from sensor_msgs.msg import Imu, JointState
from std_msgs.msg import Float64MultiArray

from nnrep_ros import names, qos
from support.shared import SHARED
from support.waiting import eventually

FOLDER = SHARED / "policies" / "go1"
TICK_S = 0.02
JOINTS = [f"{leg}_{part}" for leg in ("FR", "FL", "RR", "RL") for part in ("hip", "thigh", "calf")]
HOME_RAD = np.tile([0.1, 0.9, -1.8, -0.1, 0.9, -1.8], 2)
_RAD_PER_ACTION = 0.5
_KINDS = {
    "velocity": TwistStamped,
    "imu": Imu,
    "gravity": Vector3Stamped,
    "joint_states": JointState,
    "cmd_vel": Twist,
}


def bound_layout():
    """Return the policy's layout, with each sensed signal bound to one of the robot's topics."""

    def field(topic, kind, path, **more):
        return {"topic": topic, "type": kind, "field": path, **more}

    bindings = {}
    for a in "xyz":
        bindings[f"velocity_{a}"] = field(
            "velocity", "geometry_msgs/TwistStamped", f"twist.linear.{a}"
        )
        bindings[f"gyro_{a}"] = field("imu", "sensor_msgs/Imu", f"angular_velocity.{a}")
        bindings[f"gravity_{a}"] = field("gravity", "geometry_msgs/Vector3Stamped", f"vector.{a}")
    for name, path in {"x": "linear.x", "y": "linear.y", "turn": "angular.z"}.items():
        bindings[f"wanted_{name}"] = field("cmd_vel", "geometry_msgs/Twist", path, hold_s="forever")
    for joint, home in zip(JOINTS, HOME_RAD.tolist(), strict=True):
        state = {"topic": "joint_states", "joint": joint}
        bindings[f"{joint.lower()}_position"] = {**state, "offset": -home}
        bindings[f"{joint.lower()}_speed"] = {**state, "field": "velocity"}
    layout = yaml.safe_load((FOLDER / "layout.yaml").read_text())
    for signal in layout["signals"]:
        signal.update(bindings.get(signal["name"], {}))
    return yaml.safe_dump(layout)


class Go1:
    """`speed_errors` and `uprightness` (the cosine of the trunk's tilt) have an entry a tick."""

    def __init__(self, rig):
        self._model = mujoco.MjModel.from_xml_path(str(FOLDER / "go1.xml"))
        self._state = mujoco.MjData(self._model)
        self._state.qpos[2], self._state.qpos[7:] = 0.278, HOME_RAD
        mujoco.mj_forward(self._model, self._state)
        node, self._commands = rig.operator.node, queue.SimpleQueue()
        self._publishers = {n: node.create_publisher(kind, n, 10) for n, kind in _KINDS.items()}
        heard = node.create_subscription(
            Float64MultiArray, names.COMMANDS, self._commands.put, qos.COMMANDS
        )
        eventually(heard.get_publisher_count)
        eventually(lambda: all(rig.status().count(f"topic.{n}.publishers") for n in _KINDS))
        eventually(lambda: all(it.get_subscription_count() for it in self._publishers.values()))
        self._rig, self._wanted = rig, (0.0, 0.0)
        self.speed_errors, self.uprightness = [], []

    def steer(self, forwards, leftwards, turn):
        before, twist = self._rig.status().count("topic.cmd_vel.received"), Twist()
        twist.linear.x, twist.linear.y, twist.angular.z = forwards, leftwards, turn
        self._publishers["cmd_vel"].publish(twist)
        eventually(lambda: self._rig.status().count("topic.cmd_vel.received") > before)
        self._wanted = forwards, leftwards

    def tick(self):
        state, time_ns = self._state, round((1 + len(self.uprightness) * TICK_S) * 1e9)
        velocity, up = state.sensor("local_linvel").data, state.site("imu").xmat.reshape(3, 3)[2]
        self.speed_errors.append(np.linalg.norm(velocity[:2] - self._wanted))
        self.uprightness.append(up[2])
        messages = {name: kind() for name, kind in _KINDS.items() if kind is not Twist}
        for vector, values in [
            (messages["velocity"].twist.linear, velocity),
            (messages["imu"].angular_velocity, state.sensor("gyro").data),
            (messages["gravity"].vector, -up),
        ]:
            vector.x, vector.y, vector.z = values.tolist()
        joints = messages["joint_states"]  # in another order than the layout's, as drivers have it
        joints.name = JOINTS[::-1]
        joints.position, joints.velocity = state.qpos[:6:-1].tolist(), state.qvel[:5:-1].tolist()
        for name, message in messages.items():
            message.header.stamp.sec, message.header.stamp.nanosec = divmod(time_ns, 10**9)
            self._publishers[name].publish(message)
        state.ctrl = HOME_RAD + _RAD_PER_ACTION * np.array(self._commands.get(timeout=60).data)
        mujoco.mj_step(self._model, state, round(TICK_S / self._model.opt.timestep))
