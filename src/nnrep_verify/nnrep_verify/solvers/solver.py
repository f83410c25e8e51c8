"""Run a solver in a child process, so that a crash or a hang ends in a status."""

import logging
import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from nnrep_core.deadline import Deadline
from nnrep_core.progress import Progress, Report, silent
from nnrep_verify.solvers import child
from nnrep_verify.solvers.program import Answer, Outcome, Program

_NAMES = {"gurobi": "Gurobi", "scip": "SCIP"}
_GRACE_S = 2.0  # for a solver to notice its time limit and hand over its best point
_POLL_S = 0.25
_LOG_FILE = "log"

_log = logging.getLogger(__name__)


@dataclass
class Solver:
    """Gurobi while its licence admits the models, and from then on SCIP."""

    name: str | None = None
    seed: int = 0
    report: Report = silent

    def solve(self, program: Program, deadline: Deadline) -> Answer:
        self.name = self.name or ("gurobi" if find_spec("gurobipy") else "scip")
        answer = self._solve(self.name, program, deadline)
        if answer.outcome is Outcome.UNAVAILABLE and self.name == "gurobi":
            _log.warning("%s; using SCIP", answer.detail)
            self.name = "scip"
            answer = self._solve(self.name, program, deadline)
        return answer

    def _solve(self, name: str, program: Program, deadline: Deadline) -> Answer:
        if deadline.passed:
            return Answer(Outcome.TIME_LIMIT)
        with ExitStack() as stack:
            try:
                folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="nnrep-miqp-"))
                program.save(Path(folder, child.PROGRAM_FILE))
                process = _start(folder, name, repr(deadline.at_s), str(self.seed % 2**30))
            except OSError as error:
                return Answer(Outcome.FAILED, detail=f"{_NAMES[name]} could not be run: {error}")
            stack.callback(process.wait)
            stack.callback(process.kill)
            while process.poll() is None:
                if Deadline(deadline.at_s + _GRACE_S).passed:
                    return Answer(Outcome.TIME_LIMIT)
                # A caller cancels by raising from its report.
                self.report(Progress("refine"))
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_POLL_S)
            answer = _answer(Path(folder), process.returncode)
        return replace(answer, detail=f"{_NAMES[name]} {answer.detail}")


def _start(folder: str, *arguments: str) -> "subprocess.Popen[bytes]":
    with Path(folder, _LOG_FILE).open("wb") as output:
        return subprocess.Popen(
            [sys.executable, "-m", child.__name__, folder, *arguments],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        )


def _answer(folder: Path, status: int) -> Answer:
    if status:
        last_words = (folder / _LOG_FILE).read_text(errors="replace").strip().splitlines()[-1:]
        how = f"was killed by signal {-status}" if status < 0 else f"crashed with status {status}"
        return Answer(Outcome.FAILED, detail=": ".join([how, *last_words]))
    with np.load(folder / child.ANSWER_FILE) as stored:
        point = stored["point"] if stored["point"].size else None
        outcome = Outcome(str(stored["outcome"]))
        return Answer(outcome, point, float(stored["bound"]), str(stored["detail"]))
