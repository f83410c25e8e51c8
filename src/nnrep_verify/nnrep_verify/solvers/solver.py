"""Run a solver in a child process, so that a crash or a hang ends in a status."""

import ctypes
import logging
import os
import pickle
import signal
import sys
import tempfile
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from importlib import import_module
from importlib.util import find_spec
from subprocess import PIPE, Popen, TimeoutExpired

from nnrep_core.deadline import Deadline
from nnrep_core.progress import Progress, Report, silent
from nnrep_verify.solvers.program import Answer, Outcome, Program

_NAMES = {"gurobi": "Gurobi", "scip": "SCIP"}
_GRACE_S = 2.0  # for a solver to notice its time limit and hand over its best point
_POLL_S = 0.25
_PR_SET_PDEATHSIG = 1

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
        command = [sys.executable, "-m", __name__, name]
        env = {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        with ExitStack() as stack:
            try:
                request = stack.enter_context(tempfile.TemporaryFile())
                pickle.dump((program, deadline, self.seed % 2**30), request)
                request.seek(0)
                process = Popen(command, stdin=request, stdout=PIPE, stderr=PIPE, env=env)
            except OSError as error:
                return Answer(Outcome.FAILED, detail=f"{_NAMES[name]} could not be run: {error}")
            stack.callback(stack.enter_context(process).kill)
            while not Deadline(deadline.at_s + _GRACE_S).passed:
                self.report(Progress("refine"))  # a caller cancels by raising from its report
                with suppress(TimeoutExpired):
                    answer = _answer(*process.communicate(timeout=_POLL_S), process.returncode)
                    return replace(answer, detail=f"{_NAMES[name]} {answer.detail}")
        return Answer(Outcome.TIME_LIMIT)


def _answer(pickled: bytes, log: bytes, status: int) -> Answer:
    if not status:
        return pickle.loads(pickled)  # type: ignore[no-any-return]
    last_words = log.decode(errors="replace").strip().splitlines()[-1:]
    how = f"was killed by signal {-status}" if status < 0 else f"crashed with status {status}"
    return Answer(Outcome.FAILED, detail=": ".join([how, *last_words]))


def _serve(name: str) -> None:
    """Be the child process: answer the request on standard input."""
    if sys.platform == "linux":  # a solver must not go on using a core once its repair is killed
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    with open(os.dup(1), "wb") as output:
        os.dup2(2, 1)  # for the solver's banner
        try:
            answer = import_module(f"{__package__}.{name}").solve(*pickle.load(sys.stdin.buffer))
        except ImportError:
            answer = Answer(Outcome.UNAVAILABLE, detail="is not installed")
        pickle.dump(answer, output)


if __name__ == "__main__":
    _serve(sys.argv[1])
