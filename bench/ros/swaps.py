"""Swap again and again during one walk in real time, with the node's checks at their defaults.

Every parameter differs from version to version, so that any mixture of two would show when each
tick is computed again from the version that it names. The time is from request to answer: the
proof of a small certificate, the replay of recent windows, and storing.
"""

import time

import numpy as np
from nnrep_msgs.srv import Swap

from bench.ros.leg import started_leg
from nnrep.system.witness import Witness
from nnrep_core.boxes import Boxes
from nnrep_core.formats.layouts import parse_layout
from nnrep_core.formats.specs import parse_spec
from nnrep_core.network import Network
from nnrep_ros import names
from nnrep_ros.weights import from_weights, to_weights
from nnrep_verify.verifier import verify

_SWAPS = 250


def run(scale: float) -> bool:
    random, answers_s = np.random.default_rng(0), []
    with started_leg() as leg:
        first = leg.operator.policy()
        original = from_weights(first.weights)[0]
        networks, layout = {1: original}, parse_layout(first.policy.layout)
        spec, witness = parse_spec(first.policy.spec, None, layout), Witness(leg.operator)
        at_rest = Boxes.around(np.zeros((1, layout.input_size)), 1e-3)
        with leg.walking() as walk:
            while (version := len(networks)) <= _SWAPS * scale:
                weights = random.normal(original.parameters(), 1e-6 * np.abs(original.parameters()))
                network = Network.from_parameters(original.widths, weights)
                certificate = verify(network, spec, at_rest, layout=layout).certificate
                assert certificate is not None
                request = Swap.Request(
                    base_version=version,
                    base_digest=networks[version].digest,
                    weights=to_weights(network, certificate.to_json().encode()),
                )
                began_s = time.perf_counter()
                answer = leg.operator.call(Swap, names.SWAP, request)
                answers_s.append(time.perf_counter() - began_s)
                assert answer.accepted, answer.message
                networks[answer.version] = network
        witness.catch_up()
        steps = witness.policy_steps
        lost = walk.result().samples // 2 - (layout.window - 1) - len(steps)
        lost += len(steps) - len(witness.commands)
        mixed = sum(list(s.raw_output) != networks[s.version](s.input).tolist() for s in steps)
        node_mb = leg.resident_mb(names.POLICY_NODE)
    median_ms, most_ms = 1e3 * np.percentile(answers_s, [50, 100])
    print(
        "| swaps | ticks | lost | not from their version's weights | answer: median / most, ms "
        "| policy node afterwards, MB |\n" + "|---" * 6 + "|\n"
        f"| {len(answers_s)} | {len(steps)} | {lost} | {mixed} "
        f"| {median_ms:.0f} / {most_ms:.0f} | {node_mb:.0f} |\n"
    )
    return not lost and not mixed
