"""Run the worker, and never wait on it past a deadline or a cancel."""

import queue
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress

from nnrep_core.deadline import Deadline
from nnrep_core.progress import Progress, Report
from nnrep_repair.server.job import Finding, Outcome, from_line
from nnrep_ros.child import end_child, pack, start_child

_POLL_S = 0.05


class Supervisor:
    """The worker loads what it needs, and then waits for `begin`."""

    def __init__(self, niceness: int) -> None:
        self._child = start_child("nnrep_repair.server.worker", niceness)
        self._messages: queue.Queue[Progress | Finding | None] = queue.Queue()

    @property
    def alive(self) -> bool:
        return self._child.poll() is None

    def begin(self, files: Mapping[str, bytes]) -> None:
        threading.Thread(target=self._talk, args=[pack(files)], daemon=True).start()

    def close(self) -> None:
        end_child(self._child)

    def _talk(self, request: bytes) -> None:
        assert self._child.stdin is not None and self._child.stdout is not None
        with suppress(OSError, ValueError):  # it was killed, perhaps in mid-line
            with self._child.stdin:
                self._child.stdin.write(request)
            for line in self._child.stdout:
                self._messages.put(from_line(line))
        self._messages.put(None)

    def next_finding(
        self, deadline: Deadline, cancelled: Callable[[], bool], report: Report
    ) -> Finding:
        looks_dead = 0
        while not cancelled():
            if deadline.passed and self._messages.empty():
                reason = "the time limit came before a repair was proved; allow more time"
                return Finding(Outcome.UNKNOWN, reason)
            try:
                message = self._messages.get(timeout=_POLL_S)
            except queue.Empty:
                # A process that the worker started may hold the pipe open after its death.
                looks_dead += not self.alive
                if looks_dead * _POLL_S < 2:
                    continue
                message = None
            if isinstance(message, Progress):
                report(message)
                continue
            if message is None:
                self._messages.put(None)
                self.close()
                reason = f"the repair process died with status {self._child.returncode}"
                return Finding(Outcome.UNKNOWN, reason)
            return message
        return Finding(Outcome.CANCELLED, "cancelled")
