"""The Repair action, and the services beside it. One piece of work runs at a time."""

import threading
import time
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from typing import Any

from nnrep_msgs.action import Repair
from nnrep_msgs.msg import Policy, Violation
from nnrep_msgs.srv import GetReport
from rclpy.action import ActionClient, ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup, ReentrantCallbackGroup
from rclpy.node import Node
from std_srvs.srv import Trigger

from nnrep_core.progress import Progress
from nnrep_repair.server.attempt import Attempt
from nnrep_repair.server.job import Outcome
from nnrep_repair.server.reports import read_report
from nnrep_repair.server.robot import Robot
from nnrep_repair.server.settings import Settings
from nnrep_repair.server.supervisor import Supervisor
from nnrep_ros import names, parameters, qos
from nnrep_ros.diagnostics import Diagnostics, Health

_SUCCESSES = (Outcome.SWAPPED, Outcome.AWAITING_APPROVAL, Outcome.NOTHING_TO_REPAIR)
_FEEDBACK_PERIOD_S = 0.1
_PLOTS_S = 8.0


class RepairServer(Node):
    """Needs a multi-threaded executor, since a goal's callback waits on other nodes."""

    def __init__(self) -> None:
        super().__init__(names.REPAIR_SERVER)
        parameters.declare(self, Settings)
        self._settings = parameters.read(self, Settings)
        self._reports = parameters.state_folder(self, self._settings.reports, "reports")
        group = ReentrantCallbackGroup()
        self._robot = Robot(self, self._settings, group)
        self._busy = threading.Lock()
        self._attempt = self._new_attempt()  # the latest
        self._awaiting: Attempt | None = None
        self._progress, self._fed_back_s = Progress(""), 0.0
        self._goals = self._violations = self._running = 0
        self._spare = Supervisor(self._settings.niceness)
        self._server = ActionServer(
            self,
            Repair,
            names.REPAIR,
            self._execute,
            goal_callback=self._admit,
            cancel_callback=self._cancel,
            callback_group=group,
        )
        self.create_service(Trigger, names.APPROVE, self._approve, callback_group=group)
        apart = MutuallyExclusiveCallbackGroup()
        self.create_service(GetReport, names.GET_REPORT, self._get_report, callback_group=apart)
        self.create_subscription(Policy, names.POLICY, self._follow, qos.LATCHED)
        if self._settings.auto_repair_after:
            self._own_client = ActionClient(self, Repair, names.REPAIR)
            self.create_subscription(Violation, names.VIOLATIONS, self._count, qos.STREAM)
        Diagnostics(self, names.REPAIR_SERVER, self._health)

    def close(self) -> None:
        self._attempt.abandon()
        self._busy.acquire(timeout=2.0)
        self._spare.close()

    def _new_attempt(self) -> Attempt:
        return Attempt(self._robot, self._settings, self._reports, self.get_logger().warning)

    def _admit(self, goal: Any) -> Any:
        if not self._busy.acquire(blocking=False):
            self.get_logger().warning("rejected a goal, since a repair is running")
            return GoalResponse.REJECT
        self._attempt = self._new_attempt()
        self._goals += 1
        return GoalResponse.ACCEPT

    def _cancel(self, handle: Any) -> Any:
        return CancelResponse.ACCEPT if self._attempt.cancel() else CancelResponse.REJECT

    def _execute(self, handle: Any) -> Any:
        attempt, result = self._attempt, self._attempt.result
        try:
            worker = self._spare if self._spare.alive else Supervisor(self._settings.niceness)
            attempt.run(handle.request, worker, partial(self._feed_back, handle))
        except Exception as error:  # rclpy would answer with an empty result
            result.reason = f"the repair server failed: {error!r}"
            if result.outcome != Outcome.SWAPPED:
                result.outcome = int(Outcome.UNKNOWN)
        if result.outcome in (Outcome.AWAITING_APPROVAL, Outcome.SWAPPED):
            self._awaiting = attempt if result.outcome == Outcome.AWAITING_APPROVAL else None
        self.get_logger().info(f"{Outcome(result.outcome).name.lower()}: {result.reason}")
        self._progress, self._violations = Progress(""), 0
        with suppress(OSError):  # the next goal tries again
            self._spare = Supervisor(self._settings.niceness)
        while attempt.cancelled and not handle.is_cancel_requested:
            time.sleep(0.001)  # rclpy changes the goal's state only after `_cancel` returns
        self._busy.release()
        if attempt.cancelled:
            handle.canceled()
        elif result.outcome in _SUCCESSES:
            handle.succeed()
        else:
            handle.abort()
        return result

    def _feed_back(self, handle: Any, progress: Progress) -> None:
        new = (progress.phase, progress.round) != (self._progress.phase, self._progress.round)
        self._progress = progress
        if new or time.monotonic() - self._fed_back_s >= _FEEDBACK_PERIOD_S:
            self._fed_back_s = time.monotonic()
            handle.publish_feedback(Repair.Feedback(**asdict(progress)))

    def _approve(self, request: Any, response: Any) -> Any:
        if not self._busy.acquire(blocking=False):
            response.message = "a repair is running; wait for it, or cancel it"
            return response
        try:
            if (attempt := self._awaiting) is None:
                response.message = "no repair awaits approval; send a goal with dry_run first"
                return response
            self._attempt = attempt
            attempt.swap()
            result = attempt.result
            if result.outcome in (Outcome.SWAPPED, Outcome.REFUSED):  # else it may be tried again
                self._awaiting = None
            response.success = result.outcome == Outcome.SWAPPED
            running = f"version {result.version} is running"
            response.message = running if response.success else result.reason
            return response
        finally:
            self._busy.release()

    def _get_report(self, request: Any, response: Any) -> Any:
        if (attempt := self._attempt).result.report:
            attempt.ended.wait(_PLOTS_S)
        response.report, response.html = read_report(self._reports, request.report)
        return response

    def _follow(self, policy: Any) -> None:
        self._running = policy.version

    @property
    def _approvable(self) -> Any:
        """The dry run's result, unless a change of version or of limits has overtaken it."""
        waiting = self._awaiting
        return waiting.result if waiting and self._running in (0, waiting.base_version) else None

    def _count(self, violation: Any) -> None:
        self._violations += 1
        idle = not self._busy.locked() and self._approvable is None
        if idle and self._violations >= self._settings.auto_repair_after:
            self._violations = 0
            self._own_client.send_goal_async(Repair.Goal())

    def _health(self) -> Health:
        result, busy = self._attempt.result, self._busy.locked()
        last = Outcome(result.outcome).name.lower() if self._goals and not busy else ""
        health = Health(summary="repairing" if busy else "idle")
        if last and result.outcome not in (*_SUCCESSES, Outcome.CANCELLED):
            health.warnings.append(f"the last repair ended {last}: {result.reason}")
        if last == "swapped" and result.figures.coverage < self._settings.trial.min_coverage:
            health.warnings.append(f"the last repair proves little: {result.proved}")
        health.values = {
            "version": result.version,
            "goals": self._goals,
            **{key: getattr(self._progress, key) for key in ("phase", "round", "done", "total")},
            "last_outcome": last,
            "last_reason": result.reason if last else "",
            **{key: getattr(result, key) for key in ("method", "shape", "proved", "report")},
            "coverage": result.figures.coverage,
            "awaiting_approval": (waiting := self._approvable) is not None,
            "awaiting_reason": waiting.reason if waiting else "",
            "awaiting_report": waiting.report if waiting else "",
        }
        return health
