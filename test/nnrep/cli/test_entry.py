import subprocess
import sys

import pytest

from nnrep.cli.entry import COMMANDS

_OFFLINE = ["train", "audit", "repair", "verify", "check", "convert"]


def _modules_after(code):
    script = f"import sys\nfrom nnrep.cli import main\n{code}\nprint(*sys.modules, file=sys.stderr)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    return set(done.stderr.split())


def test_help_lists_every_command(nnrep):
    run = nnrep("--help")
    assert run.status == 0
    assert all(f"\n  {name} " in run.out for name in COMMANDS)


def test_help_imports_neither_torch_nor_ros_nor_a_solver():
    modules = _modules_after(
        "import contextlib\nmain(['--help'])\n"
        f"for name in {_OFFLINE}:\n"
        "    with contextlib.suppress(SystemExit): main([name, '--help'])"
    )
    assert "nnrep.cli.repair" in modules
    assert not modules & {"torch", "rclpy", "scipy", "pyscipopt", "matplotlib", "onnxruntime"}


def test_verifying_loads_no_heavy_package(nnrep):
    modules = _modules_after("assert main('verify net.onnx --vnnlib holds.vnnlib'.split()) == 0")
    assert not modules & {"torch", "rclpy", "onnx", "matplotlib", "rosbags"}


def test_unknown_command_gets_a_suggestion(nnrep):
    run = nnrep("repiar")
    assert (run.status, run.out) == (2, "")
    assert "did you mean 'repair'?" in run.err


@pytest.mark.parametrize(("fault", "status"), [(ZeroDivisionError, 3), (KeyboardInterrupt, 130)])
def test_a_crash_never_reads_as_a_verdict(nnrep, monkeypatch, fault, status):
    def crash(*_, **__):
        raise fault

    monkeypatch.delenv("NNREP_TRACEBACK", raising=False)
    monkeypatch.setattr("nnrep_verify.verifier.verify", crash)
    run = nnrep("verify net.onnx --vnnlib holds.vnnlib --json")
    assert (run.status, run.out) == (status, "")
    assert len(run.err.splitlines()) == 1
