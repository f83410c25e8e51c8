"""A lifecycle node that survives any request, and keeps the cause of a failed transition."""

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn

from nnrep_core.errors import InputError
from nnrep_ros.confinement import only_loopback


class StrictLifecycleNode(LifecycleNode):
    def __init__(self, name: str) -> None:
        with only_loopback():
            super().__init__(name)
        self.failure = ""  # of the last transition
        # rclpy lets a transition that the state lacks raise into the executor (ros2/rclpy#1209).
        service = self._service_change_state
        service.callback = partial(self._change_if_valid, service.callback)

    def attempt(self, name: str, transition: Callable[[], None]) -> Any:
        """Run a transition's work. rclpy would swallow what it raises."""
        try:
            transition()
        except Exception as error:
            cause = str(error) if isinstance(error, InputError) else repr(error)
            self.failure = f"cannot {name}: {cause}"
            return TransitionCallbackReturn.FAILURE
        self.failure = ""
        return TransitionCallbackReturn.SUCCESS

    def _change_if_valid(
        self, change: Callable[[Any, Any], Any], request: Any, response: Any
    ) -> Any:
        wanted, machine = request.transition, self._state_machine
        if not any(
            wanted.label == label if wanted.label else wanted.id == number
            for number, label, *_ in machine.available_transitions
        ):
            self.get_logger().warning(
                f"refusing the transition {wanted.label[:40] or wanted.id!r}, as the node is "
                f"{machine.current_state[1]}"
            )
            response.success = False
        elif not change(request, response).success:
            self.get_logger().error(self.failure)
        return response
