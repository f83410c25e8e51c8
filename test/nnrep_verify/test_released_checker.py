"""The release checks today's certificates of version 1, and refuses those of version 2."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from nnrep_core.formats.networks import write_network
from nnrep_core.network import Network
from support.command_line import SUM, nnrep_fixture  # noqa: F401
from support.shared import ROOT


@pytest.fixture
def release(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    from bench import released

    if subprocess.run(["git", "cat-file", "-e", released.COMMIT], cwd=ROOT).returncode:
        pytest.skip("the release's commit is not in this checkout's history")
    with released.checkout() as environment:
        yield lambda line: subprocess.run(
            [sys.executable, "-m", "nnrep", *line.split()],
            env=environment,
            capture_output=True,
            text=True,
        )


def test_the_release_never_takes_another_activation_for_relu(nnrep, release):
    write_network(Network(SUM.weights, SUM.biases, ["elu", "none"]), "elu.onnx")
    for name in ("net", "elu"):
        assert nnrep(f"verify {name}.onnx --vnnlib holds.vnnlib --certificate {name}").status == 0
    assert release("check net net.onnx --vnnlib holds.vnnlib").returncode == 0
    refused = release("check elu net.onnx --vnnlib holds.vnnlib")
    assert refused.returncode == 1 and "version is 2" in refused.stdout
    Path("elu").write_text(json.dumps(json.loads(Path("elu").read_text()) | {"format_version": 1}))
    assert release("check elu net.onnx --vnnlib holds.vnnlib").returncode == 1
