"""The policy node and the monitor, as the repair server sees them: through services alone."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from nnrep_msgs.srv import GetPolicy, ReadBuffer, Swap
from rclpy.node import Node

from nnrep_core.bag.segments import WALKING
from nnrep_core.errors import InputError
from nnrep_core.formats.files import MIB
from nnrep_core.formats.layouts import parse_layout
from nnrep_core.formats.specs import parse_spec
from nnrep_core.network import Network
from nnrep_core.policy import Policy
from nnrep_repair.server.job import SEGMENT, Finding, Outcome
from nnrep_repair.server.settings import Settings
from nnrep_ros import names
from nnrep_ros.calls import NoAnswer, call
from nnrep_ros.figures import to_figures
from nnrep_ros.weights import from_weights, to_weights

# Of each stream, the newest this much is used: minutes of walking, thousands of violations.
_WALKING_BYTES, _VIOLATION_BYTES = 4 * MIB, 1 * MIB


@dataclass(frozen=True)
class Base:
    """The running version, the first weights of its line, and the corners of its envelope."""

    version: int
    policy: Policy
    first: Network
    envelope: list[list[float]]


class Robot:
    """Fetching raises NoAnswer or InputError."""

    def __init__(self, node: Node, settings: Settings, group: Any) -> None:
        self._settings = settings
        self._get_policy = node.create_client(GetPolicy, names.GET_POLICY, callback_group=group)
        self._read_buffer = node.create_client(ReadBuffer, names.READ_BUFFER, callback_group=group)
        self._swap = node.create_client(Swap, names.SWAP, callback_group=group)

    def fetch_policy(self, give_up: Callable[[], bool]) -> Base:
        timeout_s = self._settings.answer_timeout_s
        answer = call(self._get_policy, GetPolicy.Request(), timeout_s, give_up)
        if not answer.policy.version:
            raise InputError("the policy node is not configured")
        network, certificate = from_weights(answer.weights)
        layout = parse_layout(answer.policy.layout)
        spec = parse_spec(answer.policy.spec, network, layout)
        first = from_weights(answer.first_weights)[0] if answer.first_weights.widths else network
        corners = [list(answer.envelope_lower), list(answer.envelope_upper)]
        policy = Policy(network, layout, spec, certificate)
        return Base(answer.policy.version, policy, first, corners)

    def fetch_segments(self, give_up: Callable[[], bool]) -> dict[str, bytes]:
        """Return them newest first, named as the worker expects."""
        segments: dict[str, bytes] = {}
        taken: Counter[str] = Counter()
        before = 0
        while True:
            request = ReadBuffer.Request(before=before)
            answer = call(self._read_buffer, request, self._settings.answer_timeout_s, give_up)
            if not answer.number or 0 < before <= answer.number:
                return segments
            before, stream = answer.number, answer.stream
            if taken[stream] < (_WALKING_BYTES if stream == WALKING else _VIOLATION_BYTES):
                taken[stream] += len(answer.data)
                segments[f"{SEGMENT}/{before}/{stream}"] = answer.data.tobytes()

    def swap(
        self, base: Base, finding: Finding, give_up: Callable[[], bool]
    ) -> tuple[Outcome, str, int]:
        """Return the outcome, the reason, and the version now running, which is 0 if unknown."""
        repaired = Policy.from_files(finding.files)
        request = Swap.Request(
            base_version=base.version,
            base_digest=base.policy.network.digest,
            weights=to_weights(repaired.network, repaired.certificate),
            reason=f"{finding.reason}; {finding.words['proved']}"[:2000],
            figures=to_figures(finding.figures),
        )

        def gone() -> bool:
            return give_up() or not self._swap.service_is_ready()

        try:
            self._swap.wait_for_service(self._settings.answer_timeout_s)
            answer = call(self._swap, request, self._settings.swap_timeout_s, gone)
        except NoAnswer as silence:
            if not silence.sent:
                return Outcome.UNKNOWN, str(silence), 0
            reason = "the swap was sent but not answered, so either version may be running"
            return Outcome.UNCONFIRMED, f"{reason}; both are guarded, and nnrep/policy tells", 0
        if not answer.accepted:
            return Outcome.REFUSED, f"the policy node refused: {answer.message}", answer.version
        return Outcome.SWAPPED, finding.reason, answer.version
