"""A client of the running system, for the commands and the demo."""

import os
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import rclpy
from nnrep_msgs.action import Repair
from nnrep_msgs.srv import GetHistory, GetPolicy, GetStatus, ReadBuffer, SetLimits
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_srvs.srv import Trigger

from nnrep_core.deadline import Deadline
from nnrep_core.errors import InputError
from nnrep_core.progress import Progress, Report, silent
from nnrep_ros import names
from nnrep_ros.calls import NoAnswer, call, wait_for
from nnrep_ros.confinement import only_loopback
from nnrep_ros.running import start_ros

_CHECK_S = 300.0  # a change of version waits for the node's checks


@dataclass(frozen=True)
class Status:
    level: str  # OK, WARN or ERROR
    message: str
    values: dict[str, str]

    @classmethod
    def of(cls, status: Any) -> "Status":
        """Convert a DiagnosticStatus."""
        level = ("OK", "WARN", "ERROR")[min(2, ord(status.level))]
        return cls(level, status.message, {pair.key: pair.value for pair in status.values})

    def count(self, key: str) -> int:
        return int(self.values.get(key, 0))


class _RepairClient(ActionClient):
    """Ask only while holding `asking`: rclpy drops an answer that beats its own bookkeeping."""

    def __init__(self, node: Node) -> None:
        self.asking = threading.Lock()
        super().__init__(node, Repair, names.REPAIR)

    def take_data(self) -> Any:
        with self.asking:
            return super().take_data()


class Operator:
    """Starts ROS, and spins a node on a thread, until `close`. Calls raise NoAnswer."""

    def __init__(self, namespace: str = "", *, timeout_s: float = 10.0, name: str = "") -> None:
        self._context = rclpy.Context()
        start_ros([], self._context)
        self.timeout_s = timeout_s
        try:
            with only_loopback():
                self.node = Node(
                    name or f"nnrep_operator_{os.getpid()}",
                    context=self._context,
                    namespace=namespace,
                    start_parameter_services=False,
                    enable_rosout=False,
                )
        except rclpy.exceptions.InvalidNamespaceException:
            self._context.shutdown()
            raise InputError(f"'{namespace}' is no ROS namespace; use letters, digits, _") from None
        except InputError:
            self._context.shutdown()
            raise
        self._clients: dict[str, Any] = {}
        self._repair = _RepairClient(self.node)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()

    def _spin(self) -> None:
        while not self._stop.is_set():
            self._executor.spin_once(0.1)

    def close(self) -> None:
        self._stop.set()
        self._thread.join()
        self._executor.shutdown()
        self._repair.destroy()
        self.node.destroy_node()
        self._context.shutdown()

    def client(self, kind: Any, name: str) -> Any:
        if name not in self._clients:
            self._clients[name] = self.node.create_client(kind, name)
        return self._clients[name]

    def call(self, kind: Any, name: str, request: Any = None, timeout_s: float = 0.0) -> Any:
        """A longer `timeout_s` gives a slow service time to answer, though not to appear."""
        client, timeout_s = self.client(kind, name), timeout_s or self.timeout_s
        if timeout_s > self.timeout_s and not client.wait_for_service(self.timeout_s):
            timeout_s = 0.0
        return call(client, request or kind.Request(), timeout_s)

    def status(self, node: str, timeout_s: float = 0.0) -> Status:
        return Status.of(self.call(GetStatus, names.status(node), timeout_s=timeout_s).status)

    def is_running(self, node: str) -> bool:
        return bool(self.client(GetStatus, names.status(node)).service_is_ready())

    def policy(self) -> Any:
        """Return the GetPolicy.Response."""
        return self.call(GetPolicy, names.GET_POLICY)

    def history(self) -> list[Any]:
        return list(self.call(GetHistory, names.HISTORY).events)

    def trigger(self, service: str) -> Any:
        """Approve or roll back. Returns the Trigger.Response."""
        return self.call(Trigger, service, timeout_s=_CHECK_S)

    def set_limits(self, spec: str, **fields: Any) -> Any:
        """Return the SetLimits.Response. `fields` are the request's others."""
        request = SetLimits.Request(spec=spec, **fields)
        return self.call(SetLimits, names.SET_LIMITS, request, _CHECK_S)

    def segments(self) -> Iterator[tuple[str, bytes]]:
        """Yield the stream and the file of each of the monitor's segments, newest first."""
        before = 0
        while True:
            answer = self.call(ReadBuffer, names.READ_BUFFER, ReadBuffer.Request(before=before))
            if not answer.number or 0 < before <= answer.number:
                return
            before = answer.number
            yield answer.stream, answer.data.tobytes()

    def send_goal(self, goal: Any, report: Report = silent) -> Any:
        """Return the goal's handle."""
        if not self._repair.wait_for_server(self.timeout_s):
            raise NoAnswer(f"nothing offers {names.REPAIR}; is its node running?", sent=False)

        def on_feedback(message: Any) -> None:
            it = message.feedback
            report(Progress(it.phase, it.round, it.done, it.total, it.counterexamples))

        with self._repair.asking:
            sent = self._repair.send_goal_async(goal, on_feedback)
        if not wait_for(sent, Deadline.after(self.timeout_s)):
            raise NoAnswer(f"{names.REPAIR} did not answer the goal", sent=True)
        return sent.result()

    def result(self, handle: Any, give_up: Callable[[], bool] = bool) -> Any:
        """Wait for an accepted goal's Repair.Result. Ctrl-C cancels the goal."""
        with self._repair.asking:
            future = handle.get_result_async()
        try:
            wait_for(future, Deadline(), lambda: give_up() or not self._repair.server_is_ready())
        except KeyboardInterrupt:
            self.cancel(handle, Deadline.after(2.0))
            raise
        if not future.done():
            raise NoAnswer("the repair server went away before it gave a result", sent=True)
        return future.result().result

    def cancel(self, handle: Any, deadline: Deadline) -> bool:
        """Tell whether the server agreed in time to cancel the goal."""
        with self._repair.asking:
            asked = handle.cancel_goal_async()
        return wait_for(asked, deadline) and bool(asked.result().goals_canceling)
