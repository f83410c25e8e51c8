"""The monitor: steps in, violations out, and both into the buffer."""

from array import array
from collections import deque
from threading import Event, Thread
from typing import Any

import numpy as np
from nnrep_msgs.msg import Policy, Step, Violation
from nnrep_msgs.srv import GetPolicy, ReadBuffer
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.serialization import serialize_message

from nnrep_core.certificate import CertificateRejected
from nnrep_core.deadline import Deadline
from nnrep_core.errors import InputError
from nnrep_monitor import topics
from nnrep_monitor.buffer import Buffer
from nnrep_monitor.judge import Coverage, Judge
from nnrep_monitor.settings import Settings
from nnrep_ros import names, parameters, qos
from nnrep_ros.diagnostics import Diagnostics, Health
from nnrep_ros.rate import Rate
from nnrep_ros.weights import from_weights

_ASK_AGAIN_S, _STRAGGLERS_S = 5.0, 0.5


class MonitorNode(Node):
    def __init__(self) -> None:
        super().__init__(names.MONITOR)
        parameters.declare(self, Settings)
        settings = parameters.read(self, Settings)
        folder = parameters.state_folder(self, settings.buffer, "buffer")
        self._buffer = Buffer(folder, settings.max_buffer_bytes)
        self._policy = Policy()
        self._judge: Judge | None = None
        self._coverage = Coverage(0, b"")
        self._asked: tuple[Any, Deadline] | None = None
        self._early: deque[Any] = deque(maxlen=qos.STREAM.depth)  # ahead of their nnrep/policy
        self._coming: deque[tuple[Any, Deadline]] = deque()  # policies ahead of their steps
        self._sequence = self._missed = self._judged = self._violations = 0
        self._step_rate, self._violation_rate = Rate(), Rate()
        self._disk_error = ""
        self._publisher = self.create_publisher(Violation, names.VIOLATIONS, qos.STREAM)
        self.create_subscription(Policy, names.POLICY, self._on_policy, qos.LATCHED)
        self._steps = self.create_subscription(Step, names.STEPS, self._on_step, qos.STREAM)
        self._get_policy = self.create_client(GetPolicy, names.GET_POLICY)
        self.create_service(ReadBuffer, names.READ_BUFFER, self._read_buffer)
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(0.2, self._follow_policy, clock=steady)
        Diagnostics(self, names.MONITOR, self._health)
        self._sync()
        self._closing = Event()
        self._syncing = Thread(target=self._keep_synced, args=[settings.sync_period_s], daemon=True)
        self._syncing.start()

    def close(self) -> None:
        self._closing.set()
        self._syncing.join()
        self._sync()
        self._buffer.close()

    def _on_policy(self, policy: Any) -> None:
        """Steps under the old limits may still be on their way, so new ones wait for theirs."""
        if self._judge is None or (policy.rules_id == self._policy.rules_id and not self._coming):
            self._switch_to(policy)
        else:
            self._coming.append((policy, Deadline.after(_STRAGGLERS_S)))
        early = list(self._early)
        self._early.clear()
        for step in early:
            self._take(step)

    def _switch_to(self, policy: Any) -> None:
        same_rules = self._judge is not None and policy.rules_id == self._policy.rules_id
        if not same_rules:
            try:
                self._judge = Judge(policy.layout, policy.spec)
            except InputError as error:
                self.get_logger().error(f"ignoring a message on {names.POLICY}: {error}")
                return
        self._policy, self._coverage = policy, Coverage(0, b"")
        self._buffer.set_policy(topics.POLICY, serialize_message(policy), same_rules=same_rules)

    def _on_step(self, step: Any) -> None:
        if self._sequence:
            self._missed += max(0, step.sequence - self._sequence - 1)
        self._sequence = step.sequence
        if step.mode == Step.POLICY:
            self._take(step)

    def _take(self, step: Any) -> None:
        while any(
            (policy.version, policy.rules_id) == (step.version, step.rules_id)
            for policy, _ in self._coming
        ):
            self._switch_to(self._coming.popleft()[0])
        if self._judge is None or step.rules_id != self._policy.rules_id:
            self._early.append(step)
            return
        self._early.clear()  # their policy was never announced
        x, y = np.asarray(step.input), np.asarray(step.raw_output)
        if not (self._judge.fits(x, y) and np.isfinite(x).all()):
            self.get_logger().error("ignoring a malformed step", throttle_duration_sec=10)
            return
        self._judged += 1
        if step.version == self._coverage.version:
            self._coverage.count(x)
        self._buffer.add(topics.STEPS, serialize_message(step))
        if broken := self._judge.broken(x, y):
            self._violations += 1
            violation = Violation(predicates=[*broken], excess=[*broken.values()], step=step)
            self._publisher.publish(violation)
            self._buffer.add(topics.VIOLATIONS, serialize_message(violation))

    def _follow_policy(self) -> None:
        while self._coming and self._coming[0][1].passed:
            self._switch_to(self._coming.popleft()[0])
        if self._asked is not None:
            future, deadline = self._asked
            if future.done():
                self._adopt(future.result())
            elif deadline.passed:
                self._get_policy.remove_pending_request(future)
            else:
                return
            self._asked = None
        if self._coverage.version != self._policy.version and self._get_policy.service_is_ready():
            future = self._get_policy.call_async(GetPolicy.Request())
            self._asked = (future, Deadline.after(_ASK_AGAIN_S))

    def _adopt(self, answer: Any) -> None:
        if answer.policy != self._policy:
            return
        try:
            self._coverage = Coverage(answer.policy.version, from_weights(answer.weights)[1])
        except (InputError, CertificateRejected) as error:
            self._coverage = Coverage(answer.policy.version, b"")
            self.get_logger().error(f"cannot measure coverage: {error}")

    def _keep_synced(self, period_s: float) -> None:
        """Runs on a thread, since a busy disk can hold up an fsync for seconds."""
        while not self._closing.wait(period_s):
            self._sync()

    def _sync(self) -> None:
        try:
            self._buffer.sync()
            self._disk_error = ""
        except OSError as error:
            self._disk_error = f"cannot write the buffer: {error.strerror}"
            self.get_logger().error(self._disk_error, throttle_duration_sec=10)

    def _read_buffer(self, request: Any, response: Any) -> Any:
        if (found := self._buffer.newest_before(request.before)) is not None:
            response.number, response.stream = found[0].number, found[0].stream
            response.data = array("B", found[1])
        return response

    def _health(self) -> Health:
        health = Health(summary="watching", errors=[self._disk_error] if self._disk_error else [])
        health.warnings = [f"the segment {name} is damaged" for name in self._buffer.damaged]
        if self._judge is None:
            health.warnings.append(f"{self.resolve_topic_name(names.POLICY)} is silent")
        if self._coverage.is_thin:
            health.warnings.append(f"the proof holds only {self._coverage.share:.0%} of the walk")
        if not self._syncing.is_alive():
            health.errors.append("the buffer is no longer synced; restart the monitor")
        by_predicate = self._judge.by_predicate if self._judge else {}
        health.values = {
            "version": self._policy.version,
            "step_publishers": self._steps.get_publisher_count(),
            "step_rate_hz": self._step_rate.per_second(self._judged),
            "sequence": self._sequence,
            "steps_missed": self._missed,
            "steps_judged": self._judged,
            "violations": self._violations,
            "violation_share": self._violation_rate.per(self._violations, self._judged),
            **{f"violations.{name}": count for name, count in by_predicate.items()},
            "coverage_share": self._coverage.share,
            "coverage_ticks": self._coverage.ticks,
            "buffer_bytes": self._buffer.size_bytes,
            "buffer_steps": self._buffer.count(topics.STEPS.name),
            "buffer_violations": self._buffer.count(topics.VIOLATIONS.name),
            "buffer_lost": self._buffer.lost,
        }
        return health
