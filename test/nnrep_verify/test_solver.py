"""A real solver process is killed or frozen from outside, in the middle of a repair."""

import signal
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest

from nnrep_core.samples import Samples
from nnrep_repair.options import RepairOptions
from nnrep_repair.problem import Problem
from nnrep_repair.repair import repair
from nnrep_repair.result import RepairStatus
from support.command_line import nnrep_fixture  # noqa: F401
from support.tiny_repairs import random_network, spec_of


def solver_processes():
    children = psutil.Process().children()
    running = [child for child in children if child.status() != psutil.STATUS_ZOMBIE]
    return [child for child in running if "nnrep_verify.solvers.solver" in child.cmdline()]


def repair_by_miqp(report, time_limit_s=60.0):
    network = random_network((4, 16, 16, 1), seed=0)
    x = np.random.default_rng(0).normal(size=(40, 4))
    spec = spec_of(network, f"y[0] <= {np.median(network(x))}")
    options = RepairOptions(method="miqp", solver="scip", layer=1, time_limit_s=time_limit_s)
    return repair(Problem(network=network, spec=spec, samples=Samples(x), options=options), report)


def sending(number):
    def send(progress):
        with suppress(psutil.NoSuchProcess):
            for child in solver_processes():
                child.send_signal(number)

    return send


def test_a_solver_crash_is_unknown_and_named():
    result = repair_by_miqp(sending(signal.SIGKILL))
    assert (result.status, result.network, result.certificate) == (RepairStatus.UNKNOWN, None, None)
    assert "SCIP was killed by signal 9" in result.reason


def test_a_solver_crash_ends_the_command_with_no_file(nnrep):
    files, finished = set(Path().iterdir()), threading.Event()

    def kill_solvers():
        while not finished.wait(0.01):
            sending(signal.SIGKILL)(None)

    (killer := threading.Thread(target=kill_solvers)).start()
    try:
        run = nnrep(
            "repair net.onnx --spec spec.yaml --samples mixed.npz --out out.onnx --json "
            "--method miqp --solver scip"
        )
    finally:
        finished.set()
        killer.join()
    assert (run.status, run.json["status"]) == (3, "unknown")
    assert "SCIP was killed by signal 9" in run.json["reason"]
    assert set(Path().iterdir()) == files


def test_a_hung_solver_is_ended_after_the_time_limit():
    result = repair_by_miqp(sending(signal.SIGSTOP), time_limit_s=1.0)
    assert (result.status, result.network) == (RepairStatus.UNKNOWN, None)
    assert "time limit" in result.reason
    assert not solver_processes()


def test_cancelling_ends_the_solver():
    def cancel(progress):
        if solver_processes():
            raise InterruptedError

    with pytest.raises(InterruptedError):
        repair_by_miqp(cancel)
    assert not solver_processes()
