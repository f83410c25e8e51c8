"""The watchdog as a ROS node. It subscribes to nothing that the policy node sends."""

from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from nnrep_policy_node.outputs import Outputs, ankle_of
from nnrep_policy_node.watchdog.shared_state import Party, SharedState
from nnrep_policy_node.watchdog.standby import LOOK_S, Standby
from nnrep_ros import names
from nnrep_ros.diagnostics import Diagnostics, Health


class WatchdogNode(Node):
    def __init__(self) -> None:
        super().__init__(names.WATCHDOG, start_parameter_services=False)
        self._outputs = Outputs(self, numbered=False)
        shared = SharedState(Party.WATCHDOG, ankle_of(self))
        self._standby = Standby(shared, self.get_logger().error)
        self._eased_ns = 0
        # A process hangs in real time, and /clock may come from something that waits for the node.
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._ticking: Any = None
        self.create_timer(LOOK_S, self._look, clock=self._steady)
        Diagnostics(self, names.WATCHDOG, self._health)

    def close(self) -> None:
        self._standby.close()

    def _look(self) -> None:
        standby = self._standby
        standby.look(self._outputs.listeners)
        if standby.commanding and self._ticking is None:
            self._tick()
            self._ticking = self.create_timer(1 / standby.rate_hz, self._tick, clock=self._steady)
        elif not standby.commanding and self._ticking is not None:
            self.destroy_timer(self._ticking)
            self._ticking = None

    def _tick(self) -> None:
        standby, now_ns = self._standby, self.get_clock().now().nanoseconds
        # While simulated time stands still, so must the ankle.
        paused = abs(now_ns - self._eased_ns) < 0.5e9 / standby.rate_hz
        if not paused:
            self._eased_ns = now_ns
        if (tick := standby.give(self._outputs.command, paused=paused)) and standby.orders:
            self._outputs.step(tick, standby.orders.version, standby.orders.rules_id, now_ns)

    def _health(self) -> Health:
        standby = self._standby
        health = Health(summary="standing by")
        if standby.commanding:
            health.errors.append("commanding in the policy node's place")
        elif not standby.node_runs:
            health.warnings.append("no policy node runs for this ankle on this computer")
        health.values = {
            "version": standby.orders.version if standby.orders else 0,
            "commanding": standby.commanding,
            "takeovers": standby.takeovers,
            "kills": standby.kills,
            "ticks": self._outputs.ticks,
            "command_subscribers": self._outputs.listeners,
            "step_subscribers": self._outputs.step_listeners,
        }
        return health
