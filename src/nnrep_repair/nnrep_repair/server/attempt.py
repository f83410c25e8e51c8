"""One goal, from fetching the buffer to the swap."""

import json
import math
import threading
from collections.abc import Callable
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Any

from nnrep_msgs.action import Repair

from nnrep_core.deadline import Deadline
from nnrep_core.errors import InputError
from nnrep_core.progress import Progress, Report, silent
from nnrep_repair.options import RepairOptions
from nnrep_repair.server.job import JOB, REPORT, Finding, Job, Outcome
from nnrep_repair.server.reports import ReportFile
from nnrep_repair.server.robot import Base, Robot
from nnrep_repair.server.settings import MAX_TIME_LIMIT_S, Settings
from nnrep_repair.server.supervisor import Supervisor
from nnrep_ros.calls import NoAnswer
from nnrep_ros.figures import to_figures

_HAND_IN_S = 1.5  # kept back from the worker, to send what it has
_REPORT_S = 30.0


class Attempt:
    """`result` is a Repair.Result, and is kept current."""

    def __init__(
        self, robot: Robot, settings: Settings, reports: Path, warn: Callable[[str], None]
    ) -> None:
        self.result = Repair.Result(figures=to_figures({}))
        self._robot, self._settings, self._reports, self._warn = robot, settings, reports, warn
        self._candidate: tuple[Base, Finding] | None = None
        self._report_file: ReportFile | None = None
        self._turning_point = threading.Lock()
        self._cancelled = self._committed = self._abandoned = False

    def cancel(self) -> bool:
        """Tell whether it was in time. Once the repair is found, it is too late."""
        with self._turning_point:
            self._cancelled = not self._committed
        return self._cancelled

    def abandon(self) -> None:
        """Stop waiting for anything, as the node is ending."""
        self._abandoned = True

    @property
    def cancelled(self) -> bool:
        return self._cancelled

    def run(self, goal: Any, report: Report) -> None:
        deadline = Deadline.after(goal.time_limit_s or self._settings.time_limit_s)
        try:
            base, files = self._fetch(goal, deadline, report)
            if files is None:
                self._conclude(Outcome.NOTHING_TO_REPAIR, "the buffer is empty; walk first")
                return
            with closing(Supervisor(files, self._settings.niceness)) as worker:
                finding = worker.next_finding(deadline, self._stopped, report)
                if not self._conclude(finding.outcome, finding.reason):
                    return
                self.result.proved = finding.proved
                self.result.figures = to_figures(finding.figures)
                if finding.outcome is Outcome.AWAITING_APPROVAL:
                    self._candidate = (base, finding)
                    if not goal.dry_run:
                        report(Progress("swap"))
                        self.swap()
                if "seconds" in finding.figures:  # the worker got as far as a report
                    self._await_report(worker)
        except InputError as error:
            self._conclude(Outcome.REFUSED, str(error))
        except (NoAnswer, OSError) as error:
            late = "the time limit came: " if deadline.passed else ""
            self._conclude(Outcome.UNKNOWN, f"{late}{error}")

    def swap(self) -> None:
        assert self._candidate is not None
        outcome, reason, version = self._robot.swap(*self._candidate, lambda: self._abandoned)
        self.result.outcome, self.result.reason, self.result.version = int(outcome), reason, version
        self._write_report()

    def _stopped(self) -> bool:
        return self._cancelled or self._abandoned

    def _fetch(
        self, goal: Any, deadline: Deadline, report: Report
    ) -> tuple[Base, dict[str, bytes] | None]:
        if not 0 <= goal.time_limit_s <= MAX_TIME_LIMIT_S:
            raise InputError(f"time_limit_s is {goal.time_limit_s}; give 0 to {MAX_TIME_LIMIT_S:g}")
        if not 0 <= goal.radius < math.inf:
            raise InputError(f"radius is {goal.radius}; give a finite number, 0 or more")
        report(Progress("fetch"))

        def give_up() -> bool:
            return self._stopped() or deadline.passed

        base = self._robot.fetch_policy(give_up)
        self.result.version = base.version
        RepairOptions(layer=goal.layer or None).require_fits(base.policy.network)
        if not (segments := self._robot.fetch_segments(give_up)):
            return base, None
        job = Job(
            layer=goal.layer or None,
            radius=goal.radius or None,
            deadline_s=deadline.at_s - min(_HAND_IN_S, 0.2 * deadline.remaining_s),
            trial=asdict(self._settings.trial),
        )
        return base, {**base.policy.to_files(), **segments, JOB: json.dumps(asdict(job)).encode()}

    def _conclude(self, outcome: Outcome, reason: str) -> bool:
        """Settle the outcome, unless a cancel came first. Tell whether it stands."""
        with self._turning_point:
            self._committed = not self._cancelled
        if not self._committed:
            outcome, reason = Outcome.CANCELLED, "cancelled; nothing was swapped"
        self.result.outcome, self.result.reason = int(outcome), reason
        return self._committed

    def _await_report(self, worker: Supervisor) -> None:
        drawn = worker.next_finding(Deadline.after(_REPORT_S), self._stopped, silent)
        if REPORT not in drawn.files:
            self._warn("the report could not be drawn")
            return
        self._report_file = ReportFile(self._reports, drawn.files[REPORT])
        self._write_report()

    def _write_report(self) -> None:
        if (file := self._report_file) is None:
            return
        try:
            file.write(Outcome(self.result.outcome), self.result.reason, self.result.version)
            self.result.report = str(file.path)
        except OSError as error:
            self._warn(f"cannot write {file.path}: {error.strerror}")
