"""A node's health, on /diagnostics once a second and on request."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from nnrep_msgs.srv import GetStatus
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from nnrep_ros import names


@dataclass(kw_only=True)
class Health:
    summary: str  # shown while there is nothing to complain of
    values: dict[str, object] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)

    def add(self, part: "Health") -> None:
        """Take in the health of one part of the node, and its summary if it has one."""
        self.summary = part.summary or self.summary
        self.values.update(part.values)
        self.warnings += part.warnings
        self.errors += part.errors


class Diagnostics:
    def __init__(self, node: Node, name: str, health: Callable[[], Health]) -> None:
        self._node = node
        self._health = health
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        node.create_service(GetStatus, names.status(name), self._answer)
        # On the steady clock, so that it goes on while simulated time stands still.
        node.create_timer(1.0, self._publish, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _status(self) -> DiagnosticStatus:
        health = self._health()
        level = DiagnosticStatus.WARN if health.warnings else DiagnosticStatus.OK
        return DiagnosticStatus(
            level=DiagnosticStatus.ERROR if health.errors else level,
            name=self._node.get_fully_qualified_name(),
            hardware_id=self._node.get_namespace(),
            message="; ".join(health.errors + health.warnings) or health.summary,
            values=[
                KeyValue(key=key, value=f"{value:.4g}" if isinstance(value, float) else str(value))
                for key, value in health.values.items()
            ],
        )

    def _publish(self) -> None:
        message = DiagnosticArray(status=[self._status()])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _answer(self, request: Any, response: Any) -> Any:
        response.status = self._status()
        return response
