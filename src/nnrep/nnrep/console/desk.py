"""What the operator asks of the robot. Each request waits for its answer, or raises NoAnswer."""

import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import Any, NamedTuple

from nnrep_msgs.action import Repair
from nnrep_msgs.srv import GetReport

from nnrep.console.watch import Watch
from nnrep.system.client import Operator
from nnrep.system.preview import preview_limits
from nnrep_core.deadline import Deadline
from nnrep_core.errors import InputError
from nnrep_core.formats.specs import predicates_text
from nnrep_core.progress import Progress
from nnrep_repair.server.job import Outcome
from nnrep_ros import names
from nnrep_ros.calls import NoAnswer

_SHOWN_EVENTS, _PLOTS_S = 100, 60.0


class Answer(NamedTuple):
    ok: bool
    message: str
    looser: bool = False


class Desk:
    def __init__(self, operator: Operator, watch: Watch) -> None:
        self._operator, self._watch = operator, watch
        self._repairing = threading.Lock()
        self._goals, self._progress = 0, Progress("")
        self._handle: Any = None
        self._ending: Answer | None = None

    def goal(self) -> dict[str, object]:
        """Describe the console's own latest repair."""
        return {
            "number": self._goals,
            "running": self._repairing.locked(),
            "progress": asdict(self._progress),
            "ending": self._ending and self._ending._asdict(),
        }

    def preview(self, limits: Sequence[tuple[str, str]]) -> Answer:
        text = _spec_text(limits)
        judged = self._operator.set_limits(text, dry_run=True, loosen=True)
        if not judged.accepted:
            return Answer(False, judged.message)
        try:
            effect = str(preview_limits(self._operator, text, looser=judged.looser))
        except NoAnswer as silence:
            effect = f"there is no preview, since {silence}"
        return Answer(True, f"{_sentence(effect)}\n{_sentence(judged.message)}", judged.looser)

    def set_limits(
        self, limits: Sequence[tuple[str, str]], *, reason: str, base_version: int, loosen: bool
    ) -> Answer:
        answer = self._operator.set_limits(
            _spec_text(limits), loosen=loosen, reason=reason, base_version=base_version
        )
        return Answer(answer.accepted, _sentence(answer.message), answer.looser and not loosen)

    def repair(self, method: str) -> Answer:
        """Start a dry run: nothing is swapped unless someone is there to approve it."""
        if not self._repairing.acquire(blocking=False):
            return Answer(False, "A repair is running.")
        self._goals, self._progress, self._ending = self._goals + 1, Progress(""), None
        goal, self._handle = Repair.Goal(method=method, dry_run=True), None
        threading.Thread(target=self._follow, args=[goal], daemon=True).start()
        return Answer(True, "")

    def cancel(self) -> Answer:
        deadline = Deadline.after(self._operator.timeout_s)
        while self._repairing.locked() and self._handle is None and not deadline.passed:
            threading.Event().wait(0.01)
        if (handle := self._handle) is None or not self._repairing.locked():
            return Answer(False, "No repair of this console is running.")
        if self._operator.cancel(handle, deadline):
            return Answer(True, "")
        return Answer(False, "The repair could not be cancelled. It swaps nothing unless approved.")

    def trigger(self, service: str) -> Answer:
        answer = self._operator.trigger(service)
        self._refresh()
        return Answer(answer.success, _sentence(answer.message))

    def history(self) -> list[dict[str, object]]:
        fields = ("time", "version", "action", "reason")
        events = self._operator.history()[-_SHOWN_EVENTS:]
        return [{name: getattr(event, name) for name in fields} for event in events]

    def report(self, name: str) -> str:
        request = GetReport.Request(report=name)
        return str(self._operator.call(GetReport, names.GET_REPORT, request, _PLOTS_S).html)

    def _follow(self, goal: Any) -> None:
        try:
            self._handle = self._operator.send_goal(goal, self._advance)
            if self._handle.accepted:
                ending = _ending(self._operator.result(self._handle))
            else:
                ending = Answer(False, "Another repair is running.")
            self._refresh()
            self._ending = ending
        except NoAnswer as silence:
            self._ending = Answer(False, _sentence(str(silence)))
        finally:
            self._repairing.release()

    def _advance(self, progress: Progress) -> None:
        self._progress = progress

    def _refresh(self) -> None:
        """Do not leave the buttons as they were until the next diagnostics."""
        with suppress(NoAnswer):
            self._watch.hear(names.REPAIR_SERVER, self._operator.status(names.REPAIR_SERVER, 1.0))


def _spec_text(limits: Sequence[tuple[str, str]]) -> str:
    given = [name for name, _ in limits]
    if repeated := next((name for name in given if given.count(name) > 1), None):
        raise InputError(f"two limits are named '{repeated}'; give each a name of its own")
    if not all(name and expression for name, expression in limits):
        raise InputError("each limit needs a name and an expression")
    return predicates_text(dict(limits))


def _ending(result: Any) -> Answer:
    outcome = Outcome(result.outcome)
    lines = [f"{outcome.name.replace('_', ' ').lower()}: {result.reason}", result.proved]
    ok = outcome in (Outcome.AWAITING_APPROVAL, Outcome.NOTHING_TO_REPAIR, Outcome.CANCELLED)
    return Answer(ok, "\n".join(_sentence(line) for line in lines if line))


def _sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:].rstrip('.')}."
