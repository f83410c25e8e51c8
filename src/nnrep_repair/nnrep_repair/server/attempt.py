"""One goal, from fetching the buffer to the swap."""

import json
import math
import threading
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from nnrep_msgs.action import Repair

from nnrep_core.deadline import Deadline
from nnrep_core.errors import InputError, suggest
from nnrep_core.formats.state_dict import to_safetensors
from nnrep_core.progress import Progress, Report, silent
from nnrep_repair.options import RepairOptions
from nnrep_repair.server.job import FIRST, JOB, METHODS, REPORT, Finding, Job, Outcome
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
        self.ended = threading.Event()  # the report is whole, and the worker gone
        self._robot, self._settings, self._warn = robot, settings, warn
        self._candidate: tuple[Base, Finding] | None = None
        self._report_file = ReportFile(reports, warn)
        self._turning_point = threading.Lock()
        self.cancelled = self._committed = self._abandoned = False

    def cancel(self) -> bool:
        """Tell whether it was in time. Once the repair is found, it is too late."""
        with self._turning_point:
            self.cancelled = not self._committed
        return self.cancelled

    def abandon(self) -> None:
        """Stop waiting for anything, as the node is ending."""
        self._abandoned = True

    @property
    def base_version(self) -> int:
        """The version that the repair is meant to replace; 0 without a repair."""
        return self._candidate[0].version if self._candidate else 0

    def run(self, goal: Any, worker: Supervisor, report: Report) -> None:
        """The worker is used up. After a swap, this does not wait for the report's plots."""
        deadline = Deadline.after(goal.time_limit_s or self._settings.time_limit_s)
        reporting = False
        try:
            reporting = self._repair(goal, worker, deadline, report) and self._take_page(worker)
        except InputError as error:
            self._conclude(Outcome.REFUSED, str(error))
        except (NoAnswer, OSError) as error:
            late = "the time limit came: " if deadline.passed else ""
            self._conclude(Outcome.UNKNOWN, f"{late}{error}")
        finally:
            ending = threading.Thread(target=self._end, args=[worker, reporting], daemon=True)
            ending.start()
            if self.result.outcome != Outcome.SWAPPED:
                ending.join()

    def swap(self) -> None:
        assert self._candidate is not None
        outcome, reason, version = self._robot.swap(*self._candidate, lambda: self._abandoned)
        self.result.outcome, self.result.reason, self.result.version = int(outcome), reason, version
        self._report_file.write(self.result)

    def _stopped(self) -> bool:
        return self.cancelled or self._abandoned

    def _repair(self, goal: Any, worker: Supervisor, deadline: Deadline, report: Report) -> bool:
        """Tell whether the worker got as far as a report."""

        def give_up() -> bool:
            return self._stopped() or deadline.passed

        options = _options(goal)
        report(Progress("fetch"))
        base = self._robot.fetch_policy(give_up)
        self.result.version = base.version
        RepairOptions(**options).require_fits(base.first)
        if not (segments := self._robot.fetch_segments(give_up)):
            self._conclude(Outcome.NOTHING_TO_REPAIR, "the buffer is empty; walk first")
            return False
        job = Job(
            options=options,
            envelope=base.envelope,
            deadline_s=deadline.at_s - min(_HAND_IN_S, 0.2 * deadline.remaining_s),
            trial=asdict(self._settings.trial),
        )
        order = {JOB: json.dumps(asdict(job)).encode(), FIRST: to_safetensors(base.first)}
        worker.begin({**base.policy.to_files(), **segments, **order})
        finding = worker.next_finding(deadline, self._stopped, report)
        if not self._conclude(finding.outcome, finding.reason):
            return False
        for name, text in finding.words.items():
            setattr(self.result, name, text)
        self.result.figures = to_figures(finding.figures)
        if finding.outcome is Outcome.AWAITING_APPROVAL:
            self._candidate = (base, finding)
            if not goal.dry_run:
                report(Progress("swap"))
                self.swap()
        return "seconds" in finding.figures

    def _conclude(self, outcome: Outcome, reason: str) -> bool:
        """Settle the outcome, unless a cancel came first. Tell whether it stands."""
        with self._turning_point:
            self._committed = not self.cancelled
        if not self._committed:
            outcome, reason = Outcome.CANCELLED, "cancelled; nothing was swapped"
        self.result.outcome, self.result.reason = int(outcome), reason
        return self._committed

    def _take_page(self, worker: Supervisor) -> bool:
        drawn = worker.next_finding(Deadline.after(_REPORT_S), self._stopped, silent)
        if REPORT in drawn.files:
            self._report_file.write(self.result, drawn.files[REPORT])
        else:
            self._warn(f"the report could not be drawn: {drawn.reason}")
        return REPORT in drawn.files

    def _end(self, worker: Supervisor, reporting: bool) -> None:
        if reporting:
            self._take_page(worker)
        worker.close()
        self.ended.set()


def _options(goal: Any) -> dict[str, Any]:
    """Return the RepairOptions that a goal asks for."""
    if not 0 <= goal.time_limit_s <= MAX_TIME_LIMIT_S:
        raise InputError(f"time_limit_s is {goal.time_limit_s}; give 0 to {MAX_TIME_LIMIT_S:g}")
    if not 0 <= goal.radius < math.inf:
        raise InputError(f"radius is {goal.radius}; give a finite number, 0 or more")
    if (method := goal.method or "auto") not in METHODS:
        raise InputError(f"unknown method '{method[:40]}'; {suggest(method[:40], METHODS)}")
    return {
        "layer": goal.layer or None,
        "radius": goal.radius or None,
        "everywhere": method == "everywhere",
        "cover": method == "regions" and not goal.radius,
        "method": "miqp" if method == "miqp" else "auto",
    }
