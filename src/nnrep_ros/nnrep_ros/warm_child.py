"""A child process that is started ahead of need, and answers one request after another."""

import os
import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from multiprocessing.connection import Connection

from nnrep_ros.child import end_child, leave_parent, pack, start_child, unpack


class ChildFailed(Exception):
    """It gave no answer. The message goes on from the child's name."""


class WarmChild:
    """Runs a module that calls `answer_requests`. One that has ended is replaced when needed."""

    def __init__(self, module: str, niceness: int) -> None:
        self._module, self._niceness = module, niceness
        self._running = False
        with suppress(ChildFailed):  # the first request will say so
            self._start()

    def _start(self) -> None:
        try:
            self._child = child = start_child(self._module, self._niceness)
        except OSError as error:
            raise ChildFailed(f"cannot start: {error}") from None
        assert child.stdin is not None and child.stdout is not None
        self._requests = Connection(os.dup(child.stdin.fileno()), readable=False)
        self._answers = Connection(os.dup(child.stdout.fileno()), writable=False)
        self._running = True

    def ask(self, request: Mapping[str, bytes], time_limit_s: float) -> dict[str, bytes]:
        if not self._running or self._child.poll() is not None:
            self.close()
            self._start()
        alarm = threading.Timer(min(time_limit_s, threading.TIMEOUT_MAX), self._child.kill)
        alarm.daemon = True
        alarm.start()
        try:
            self._requests.send_bytes(pack(request))
            return unpack(self._answers.recv_bytes())
        except (OSError, EOFError):
            late = alarm.finished.wait(0.1)
            self.close()
            raise ChildFailed(
                f"did not finish in {time_limit_s:g} s"
                if late
                else f"ended with status {self._child.returncode}"
            ) from None
        finally:
            alarm.cancel()

    def close(self) -> None:
        if self._running:
            self._running = False
            self._requests.close()
            self._answers.close()
            end_child(self._child)


def answer_requests(answer: Callable[[dict[str, bytes]], Mapping[str, bytes]]) -> None:
    """Serve the parent's WarmChild until it closes."""
    with leave_parent() as reply, suppress(EOFError, BrokenPipeError):
        requests = Connection(os.dup(sys.stdin.fileno()), writable=False)
        answers = Connection(os.dup(reply.fileno()), readable=False)
        while True:
            answers.send_bytes(pack(answer(unpack(requests.recv_bytes()))))
