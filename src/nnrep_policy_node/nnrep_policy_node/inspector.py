"""The child process that reads a user's files and judges weights and limits."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from nnrep_core.boxes import Boxes
from nnrep_core.certificate import MAX_CHARACTERS, Certificate, CertificateRejected
from nnrep_core.errors import InputError
from nnrep_core.formats.files import read_text
from nnrep_core.formats.layouts import read_layout
from nnrep_core.formats.networks import read_network
from nnrep_core.formats.specs import checked_spec, read_spec
from nnrep_core.formats.state_dict import from_safetensors, to_safetensors
from nnrep_core.network import Network
from nnrep_core.policy import Policy
from nnrep_core.proof.check import check_certificate
from nnrep_core.strictness import require_possible, why_looser
from nnrep_policy_node.rehearsal import Rehearsal
from nnrep_policy_node.version_settings import SwapSettings
from nnrep_ros.warm_child import answer_requests

_Files = dict[str, bytes]


def main() -> None:
    from_safetensors(to_safetensors(Network([[[1.0]]], [[0.0]])))  # so that its imports are done
    answer_requests(answer)


def answer(files: _Files) -> _Files:
    task, details = json.loads(files["task"])
    try:
        if task == "read":
            return _read(**details).to_files()
        policy = Policy.from_files(files)
        found = _TASKS[task](policy, files, **details)
        return {"accepted": policy.fingerprint.encode(), "found": json.dumps(found).encode()}
    except (InputError, CertificateRejected) as error:
        return {"refused": str(error).encode(errors="replace")}


def _read(paths: dict[str, str]) -> Policy:
    at = {name: Path(path).expanduser() for name, path in paths.items() if path}
    network, layout = read_network(at["network"]), read_layout(at["layout"])
    spec = read_spec(at["spec"], network, layout)
    text = read_text(at["certificate"], MAX_CHARACTERS) if "certificate" in at else ""
    policy = Policy(network, layout, spec, text.encode())
    if text:
        _prove(policy, {})
    return policy


def _prove(policy: Policy, _: _Files) -> None:
    certificate = Certificate.from_json(policy.certificate.decode(errors="replace"))
    check_certificate(certificate, policy.network, policy.spec, policy.layout)


def _rehearse(policy: Policy, files: _Files, neutral_rad: float, limits: dict[str, float]) -> None:
    running, first = from_safetensors(files["running"]), from_safetensors(files["first"])
    _rehearsal(policy, files, neutral_rad).require_no_worse(running, first, SwapSettings(**limits))


def _compare(policy: Policy, files: _Files, neutral_rad: float) -> list[float]:
    networks = from_safetensors(files["trusted"]), policy.network
    return [share for share, _ in map(_rehearsal(policy, files, neutral_rad).run, networks)]


def _rehearsal(policy: Policy, files: _Files, neutral_rad: float) -> Rehearsal:
    windows = np.frombuffer(files["windows"]).reshape(-1, policy.layout.input_size)
    return Rehearsal(policy, windows, neutral_rad)


def _judge_limits(policy: Policy, _: _Files, text: str, corners: list[list[float]]) -> str:
    spec, envelope = (
        checked_spec(text, None, policy.layout, "spec"),
        Boxes(*np.array(corners)[:, None]),
    )
    require_possible(spec, policy.layout, envelope)
    return why_looser(spec, policy.spec, policy.layout, envelope)


_TASKS: dict[str, Callable[..., Any]] = {
    "prove": _prove,
    "rehearse": _rehearse,
    "compare": _compare,
    "judge_limits": _judge_limits,
}
