"""Ask the inspector. Anything short of its express acceptance is a refusal."""

import json
from collections.abc import Mapping
from contextlib import closing
from dataclasses import asdict
from typing import Any

from nnrep_core.arrays import Floats
from nnrep_core.errors import InputError
from nnrep_core.formats.files import MIB
from nnrep_core.formats.state_dict import to_safetensors
from nnrep_core.network import Network
from nnrep_core.policy import CERTIFICATE, Policy
from nnrep_policy_node.sensors.limits import envelope_corners
from nnrep_policy_node.settings import Settings
from nnrep_ros.warm_child import ChildFailed, WarmChild

_MODULE = "nnrep_policy_node.inspector"
_NICENESS = 10
_READ_TIME_LIMIT_S = 600.0
_LARGE = 4 * MIB  # after such a certificate the child is replaced, to give its memory back


def read_policy(*, network: str, layout: str, spec: str, certificate: str) -> Policy:
    """Read the files in a child of their own, which takes the readers' libraries with it."""
    paths = {"network": network, "layout": layout, "spec": spec}
    if missing := [name for name, path in paths.items() if not path]:
        raise InputError(f"a policy needs a network, a layout and a spec; set {', '.join(missing)}")
    with closing(WarmChild(_MODULE, 0)) as child:
        question = {"paths": {**paths, "certificate": certificate}}
        return Policy.from_files(_ask(child, _READ_TIME_LIMIT_S, "read", {}, question))


class Inspector:
    """Each method raises InputError if the answer is no, or if there is none."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._child = WarmChild(_MODULE, _NICENESS)

    def close(self) -> None:
        self._child.close()

    def require_proved(self, policy: Policy) -> None:
        """The certificate must prove the spec for this very policy."""
        if not policy.certificate:
            raise InputError("there is no certificate")
        try:
            self._ask("prove", policy, {CERTIFICATE: policy.certificate})
        finally:
            if len(policy.certificate) > _LARGE:
                self._child.close()
                self._child = WarmChild(_MODULE, _NICENESS)

    def require_no_worse(
        self, policy: Policy, running: Network, first: Network, windows: Floats
    ) -> None:
        files = _replaying(windows, running=running, first=first)
        limits = asdict(self._settings.swap)
        self._ask("rehearse", policy, files, neutral_rad=self._settings.neutral_rad, limits=limits)

    def violation_shares(
        self, policy: Policy, trusted: Network, windows: Floats
    ) -> tuple[float, float]:
        """Return the share of the windows on which `trusted` violates, and then the policy."""
        files = _replaying(windows, trusted=trusted)
        before, after = self._ask("compare", policy, files, neutral_rad=self._settings.neutral_rad)
        return before, after

    def why_looser(self, text: str, policy: Policy) -> str:
        """Judge a spec's text against the policy's. A bad or unsatisfiable one is refused."""
        corners = list(envelope_corners(self._settings, policy))
        return str(self._ask("judge_limits", policy, {}, text=text, corners=corners))

    def _ask(self, task: str, policy: Policy, files: Mapping[str, bytes], **details: Any) -> Any:
        files = {**Policy(policy.network, policy.layout, policy.spec).to_files(), **files}
        answer = _ask(self._child, self._settings.check_time_limit_s, task, files, details)
        if answer["accepted"].decode() != policy.fingerprint:
            raise InputError("the checker read another policy than the one that would run")
        return json.loads(answer["found"])


def _replaying(windows: Floats, **networks: Network) -> dict[str, bytes]:
    return {"windows": windows.tobytes(), **{k: to_safetensors(v) for k, v in networks.items()}}


def _ask(
    child: WarmChild, time_limit_s: float, task: str, files: Mapping[str, bytes], details: Any
) -> dict[str, bytes]:
    try:
        answer = child.ask({**files, "task": json.dumps([task, details]).encode()}, time_limit_s)
    except ChildFailed as failure:
        raise InputError(f"the checker {failure}") from None
    if "refused" in answer:
        raise InputError(answer["refused"].decode())
    return answer
