"""Run the collected tests on one mutant after another, each in a fork of this process."""

import ast
import os
import pickle
import resource
import signal
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import FrameType
from typing import Any, TypeVar

import pytest

from tools.mutants.changes import Mutant

Result = TypeVar("Result")

_PATIENCE, _LEAST_S = 3.0, 0.5  # a test that takes so much longer than it did counts as failed
_MAX_GROWTH_BYTES = 1 << 31


@dataclass(frozen=True)
class _Trace:
    """What a test did on the unbroken code."""

    seconds: float
    lines: set[tuple[str, int]]
    passed: bool


class Runner:
    """A pytest plugin. It gives a mutant the tests that reach it, the likeliest to fail first."""

    def __init__(self, items: Sequence[pytest.Item], folder: str) -> None:
        self._items, self._failed = items, False
        items[0].config.pluginmanager.register(self)
        self._traces = _forked(lambda: self._trace(folder)) or []
        failing = [i.nodeid for i, t in zip(items, self._traces, strict=True) if not t.passed]
        if failing:
            pytest.exit(f"{failing[0]} fails on the unbroken code; mend that first", 2)
        self._kills: dict[ast.AST | None, dict[int, float]] = defaultdict(lambda: defaultdict(int))

    def is_killed(self, mutant: Mutant) -> bool:
        """Tell whether a test fails, hangs or crashes."""
        path, statement = mutant.module.__file__, mutant.statement
        lines = {(path, n) for n in range(statement.lineno, (statement.end_lineno or 0) + 1)}
        reached = [
            at
            for at, trace in enumerate(self._traces)
            if mutant.unit is statement or not lines.isdisjoint(trace.lines)
        ]
        weights = {statement: 100, mutant.unit: 10, None: 0.01}

        def cost(at: int) -> float:
            chance = 1 + sum(weight * self._kills[near][at] for near, weight in weights.items())
            return (self._traces[at].seconds + 0.01) / chance

        killer = _forked(lambda: self._first_failure(mutant, sorted(reached, key=cost)))
        if killer is not None and killer >= 0:
            for near in weights:
                self._kills[near][killer] += 1
        return killer != -1

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call: "pytest.CallInfo[None]") -> None:
        if call.excinfo is not None and not call.excinfo.errisinstance(pytest.skip.Exception):
            self._failed, call.excinfo = True, None  # wording a failure takes long

    def _passes(self, at: int, following: int | None) -> bool:
        item, self._failed = self._items[at], False
        then = None if following is None else self._items[following]
        item.ihook.pytest_runtest_protocol(item=item, nextitem=then)
        return not self._failed

    def _trace(self, folder: str) -> list[_Trace]:
        def note(frame: FrameType, event: str, _: object) -> Any:
            if not frame.f_code.co_filename.startswith(folder):
                return None
            lines.add((frame.f_code.co_filename, frame.f_lineno))
            return note

        traces = []
        threading.settrace(note)
        sys.settrace(note)
        for at in range(len(self._items)):
            lines: set[tuple[str, int]] = set()
            started = time.process_time()
            passed = self._passes(at, None)  # so that each test pays for its fixtures
            traces.append(_Trace(time.process_time() - started, lines, passed))
        return traces

    def _first_failure(self, mutant: Mutant, order: list[int]) -> int:
        """Return the test that fails, or −1."""
        with open("/proc/self/statm") as sizes:
            most = int(sizes.read().split()[0]) * resource.getpagesize() + _MAX_GROWTH_BYTES
        resource.setrlimit(resource.RLIMIT_AS, (most, most))
        mutant.install()
        for at, following in zip(order, [*order[1:], None], strict=False):
            allowed_s = _LEAST_S + _PATIENCE * self._traces[at].seconds
            signal.setitimer(signal.ITIMER_PROF, allowed_s)  # processor time, so load is no matter
            signal.alarm(round(30 * allowed_s))
            if not self._passes(at, following):
                return at
        return -1


def _forked(work: Callable[[], Result]) -> Result | None:
    """Return the result of work done in a silent child, or None if that died."""
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        try:
            for stream in (1, 2):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
            with open(writing, "wb") as pipe:
                pipe.write(pickle.dumps(work()))
        finally:
            os._exit(0)
    os.close(writing)
    with open(reading, "rb") as pipe:
        data = pipe.read()
    os.waitpid(child, 0)
    return pickle.loads(data) if data else None
