"""Publish each tick: the command first, since the ankle waits for it, and then the step."""

import struct
from array import array

from nnrep_msgs.msg import Step
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from nnrep_core.sample_clock import SECOND
from nnrep_policy_node.controller import Mode, Tick
from nnrep_ros import names, qos


def ankle_of(node: Node) -> str:
    """Return what tells this leg's commands from any other's."""
    return f"{node.context.get_domain_id()} {node.resolve_topic_name(names.COMMANDS)}"


def serialised(command: list[float]) -> bytes:
    """Return a Float64MultiArray with an empty layout, in CDR. rclpy takes longer to make it."""
    return struct.pack(f"<4s8xI4x{len(command)}d", b"\0\1", len(command), *command)


class Outputs:
    """Made once, so that subscribers stay matched and `sequence` runs on through a cleanup.

    The watchdog's steps are not `numbered`, so that no reader takes the change for a loss.
    """

    def __init__(self, node: Node, *, numbered: bool = True) -> None:
        self._commands = node.create_publisher(Float64MultiArray, names.COMMANDS, qos.COMMANDS)
        self._steps = node.create_publisher(Step, names.STEPS, qos.STREAM)
        self._step, self._numbered = Step(), numbered
        self.ticks = self._streak = 0

    @property
    def listeners(self) -> int:
        return int(self._commands.get_subscription_count())

    @property
    def step_listeners(self) -> int:
        return int(self._steps.get_subscription_count())

    def command(self, tick: Tick) -> None:
        self._commands.publish(serialised(tick.command))

    def step(self, tick: Tick, version: int, rules_id: int, time_ns: int) -> None:
        self.ticks += 1
        self._streak = self._streak + 1 if tick.mode is Mode.POLICY else 0
        step = self._step
        step.stamp.sec, step.stamp.nanosec = divmod(min(time_ns, 2**31 * SECOND - 1), SECOND)
        step.sequence = self.ticks if self._numbered else 0
        step.streak, step.mode = self._streak, int(tick.mode)
        step.version, step.rules_id = version, rules_id
        step.input = array("d", tick.x.tobytes())
        step.raw_output = array("d", tick.raw.tobytes())
        step.guarded_output = array("d", tick.guarded.tobytes())
        step.command = array("d", tick.command)
        self._steps.publish(step)
