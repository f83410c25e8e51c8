"""The policy node and its watchdog, the monitor and the repair server. Each keeps to loopback."""

import atexit
import uuid
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription
from nnrep.system import bringup
from nnrep_policy_node.watchdog import shared_state
from nnrep_ros import names

ARGUMENTS = {
    "network": ("", "The policy's weights; with none here or in params_file, the example runs."),
    "layout": ("", "Its layout.yaml."),
    "spec": ("", "Its spec.yaml."),
    "params_file": ("", "A parameter file; empty for config/nnrep.yaml."),
    "state": ("", "A folder for versions, buffer and reports; empty for $ROS_HOME/nnrep."),
    "namespace": ("", "The leg's ROS namespace."),
    "nodes": ("policy,monitor,repair", "Which to start on this computer; policy has a watchdog."),
    "use_sim_time": ("false", "Follow /clock."),
    "femur_topic": (names.imu("femur"), "The femur's sensor_msgs/Imu."),
    "shin_topic": (names.imu("shin"), "The shin's sensor_msgs/Imu."),
    "commands_topic": (names.COMMANDS, "The forward controller's commands."),
    "console": ("false", "Also start nnrep console, which prints its address."),
    "console_port": ("", "Its port on 127.0.0.1; empty for its default."),
}
_BAD_INPUT = 2
EXECUTABLES = {
    names.POLICY_NODE: ("nnrep_policy_node", "policy_node"),
    names.WATCHDOG: ("nnrep_policy_node", "watchdog"),
    names.MONITOR: ("nnrep_monitor", "monitor"),
    names.REPAIR_SERVER: ("nnrep_repair", "repair_server"),
}


def nodes(context: LaunchContext) -> list[Node]:
    given = {name: context.launch_configurations[name] for name in ARGUMENTS}
    parameter_file = Path(given["params_file"] or bringup.default_parameter_file()).expanduser()
    overrides = bringup.overrides(
        parameter_file,
        network=given["network"],
        layout=given["layout"],
        spec=given["spec"],
        state=given["state"],
        use_sim_time=_is_true(given["use_sim_time"]),
    )
    topics = ("femur_topic", "shin_topic", "commands_topic")
    run = uuid.uuid4().hex
    atexit.register(shared_state.forget, run)
    return [
        Node(
            package=EXECUTABLES[name][0],
            executable=EXECUTABLES[name][1],
            namespace=given["namespace"] or None,
            parameters=bringup.parameter_files(parameter_file, overrides[name]),
            remappings=[(ARGUMENTS[topic][0], given[topic]) for topic in topics],
            output="screen",
            additional_env={shared_state.RUN: run},
            on_exit=_stop_at_a_mistake() if name == names.POLICY_NODE else None,
            respawn=True,
            respawn_delay=0.1 if name in (names.POLICY_NODE, names.WATCHDOG) else 1.0,
        )
        for name in bringup.chosen_nodes(given["nodes"])
    ]


def console(context: LaunchContext) -> list[ExecuteProcess]:
    given = context.launch_configurations
    if not _is_true(given["console"]):
        return []
    command = [bringup.nnrep_command(), "console", f"--namespace={given['namespace']}"]
    command += [f"--port={given['console_port']}"] if given["console_port"] else []
    return [ExecuteProcess(cmd=command, name="console", output="screen")]


def _stop_at_a_mistake() -> Callable[[Any, LaunchContext], list[Shutdown]]:
    """Only at the first start. Later, to stop would end the watchdog under the wearer."""
    earlier_exits = count()

    def on_exit(event: Any, context: LaunchContext) -> list[Shutdown]:
        mistake = next(earlier_exits) == 0 and event.returncode == _BAD_INPUT
        return [Shutdown(reason="the policy node cannot start")] if mistake else []

    return on_exit


def _is_true(text: str) -> bool:
    return text.lower() in ("true", "1")


def generate_launch_description() -> LaunchDescription:
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription(
        [*declared, OpaqueFunction(function=nodes), OpaqueFunction(function=console)]
    )
