"""Rows drive the ticks. When they stop, a timer takes over until they come again."""

import time
from collections.abc import Callable

from rclpy.node import Node

from nnrep_core.rows import Row
from nnrep_policy_node.controller import Controller, Mode, Tick
from nnrep_policy_node.outputs import Outputs
from nnrep_policy_node.sensors.inputs import Inputs
from nnrep_policy_node.settings import Settings
from nnrep_policy_node.tick_counts import TickCounts
from nnrep_policy_node.versions import Running, Versions
from nnrep_policy_node.watchdog.handover import Handover
from nnrep_ros.diagnostics import Health

# A dropout takes this many looks in a row without a row, spaced in time. So neither one late look
# nor a pile of them counts as one, after the process itself was held up.
_LOOKS = 4
# A step wakes the monitor, which would compete with the command's listener for a core. So the
# command gets a head start, if the loop has had far more than that to spare since its last tick.
_HEAD_START_S, _SPARE_S = 0.0004, 0.003


class ControlLoop:
    """Lives while the node is active."""

    def __init__(
        self,
        node: Node,
        settings: Settings,
        controller: Controller,
        versions: Versions,
        *,
        outputs: Outputs,
        counts: TickCounts,
        handover: Handover,
    ) -> None:
        self._node, self._settings, self._controller = node, settings, controller
        self._versions, self._running = versions, versions.running
        self._outputs, self._counts, self._handover = outputs, counts, handover
        self._idle_looks = self._looked_ns = self._dropouts = 0
        self._in_dropout, self._published_s = False, 0.0
        self._now_ns: Callable[[], int] = time.time_ns
        if node.get_parameter("use_sim_time").value:
            self._now_ns = lambda: int(node.get_clock().now().nanoseconds)
        policy, controller.guard = self._running.policy, self._running.guard
        self._inputs = Inputs(node, settings, policy, now_ns=self._now_ns, on_row=self._on_row)
        self._looking = node.create_timer(settings.stale_after_s / _LOOKS, self._look)
        self._easing = node.create_timer(1 / policy.layout.rate_hz, self._ease, autostart=False)

    def close(self) -> None:
        self._inputs.close()
        self._node.destroy_timer(self._looking)
        self._node.destroy_timer(self._easing)
        self._controller.stop()

    def _on_row(self, row: Row, began_s: float) -> None:
        controller, inputs, running = self._controller, self._inputs, self._follow_versions()
        self._idle_looks = 0
        if self._in_dropout:
            self._end_dropout()
            self._node.get_logger().info("the sensors are back")
        if not (self._handover.holding or self._take_over()):
            return
        if row.first:
            controller.restart()
        if not controller.started and inputs.needs_start:
            if (start := inputs.start()) is None:
                controller.restart()
                return
            controller.command = start
        tick = controller.step(running.policy.network, row.values, inputs.measured(), inputs.admits)
        if tick is not None:
            self._publish(tick, running, row.time_ns, began_s)

    def _follow_versions(self) -> Running:
        """Return the version for this tick. It is read once, so no tick mixes two."""
        if (running := self._versions.running) is not self._running:
            self._running, self._controller.guard = running, running.guard
            self._inputs.follow(running.policy)
        return running

    def _take_over(self) -> bool:
        taken = self._handover.take(self._controller, self._outputs.listeners)
        if taken and self._controller.started:
            self._node.get_logger().info("taking over from the watchdog")
        return taken

    def _publish(self, tick: Tick, running: Running, time_ns: int, began_s: float) -> None:
        """`began_s` is time.perf_counter() when the work on this tick began."""
        if not self._handover.give(tick, self._outputs.command):
            self._controller.stop()
            self._end_dropout()
            return
        latency_s = time.perf_counter() - began_s
        if began_s - self._published_s > _SPARE_S:
            time.sleep(_HEAD_START_S)
        self._outputs.step(tick, running.version, running.policy.rules_id, time_ns)
        self._published_s = time.perf_counter()
        self._counts.count(tick, latency_s, easing=self._controller.easing)
        if tick.mode is Mode.POLICY:
            self._versions.observe(running, tick.x, tick.violated)

    def _look(self) -> None:
        now_ns = self._now_ns()
        if abs(now_ns - self._looked_ns) < self._looking.timer_period_ns / 2:
            return
        self._idle_looks, self._looked_ns = self._idle_looks + 1, now_ns
        if self._idle_looks > _LOOKS and self._commanding and not self._in_dropout:
            self._in_dropout = True
            self._dropouts += 1
            self._inputs.reset()
            self._easing.reset()
            causes = self._inputs.complaints(self._settings.stale_after_s / 2)  # the least it is
            self._node.get_logger().error("; ".join(["dropout", *causes]))

    def _ease(self) -> None:
        if self._in_dropout:  # a row may have come between the timer's event and this call
            began_s, hold = time.perf_counter(), self._settings.on_dropout == "hold"
            running = self._follow_versions()
            tick = self._controller.ease(hold=hold, measured=self._inputs.measured())
            self._publish(tick, running, self._now_ns(), began_s)

    def _end_dropout(self) -> None:
        self._in_dropout = False
        self._easing.cancel()

    @property
    def _commanding(self) -> bool:
        return self._handover.holding and self._controller.started

    def health(self) -> Health:
        health = self._inputs.health(stopped=self._in_dropout or not self._commanding)
        health.summary = "walking" if self._commanding else "warming up"
        if self._in_dropout:
            health.errors.insert(0, "dropout")
        if easing := self._commanding and self._controller.easing:
            health.warnings.append("the commands are not yet within the limits")
        health.values = {"dropouts": self._dropouts, "easing": easing, **health.values}
        return health
