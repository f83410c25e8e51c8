"""The solver's process: python -m nnrep_verify.solvers.child FOLDER SOLVER DEADLINE SEED."""

import ctypes
import importlib
import signal
import sys
from pathlib import Path

import numpy as np

from nnrep_core.deadline import Deadline
from nnrep_verify.solvers.program import Answer, Outcome, Program

PROGRAM_FILE, ANSWER_FILE = "program.npz", "answer.npz"
_PR_SET_PDEATHSIG = 1


def main(folder: str, solver: str, deadline_s: str, seed: str) -> None:
    if sys.platform == "linux":
        # A solver must not go on using a core after its repair has been killed.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    try:
        backend = importlib.import_module(f"nnrep_verify.solvers.{solver}")
    except ImportError:
        answer = Answer(Outcome.UNAVAILABLE, detail="is not installed")
    else:
        program = Program.load(Path(folder, PROGRAM_FILE))
        answer = backend.solve(program, Deadline(float(deadline_s)), int(seed))
    point = np.zeros(0) if answer.point is None else answer.point
    np.savez(
        Path(folder, ANSWER_FILE),
        outcome=answer.outcome.value,
        point=point,
        bound=answer.bound,
        detail=answer.detail,
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
