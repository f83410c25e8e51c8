"""Many swaps during one walk. Each tick is computed again from the version that it names."""

import numpy as np
from nnrep_msgs.srv import GetPolicy, Swap

from bench.ros.leg import started_leg
from nnrep.cli.printing import print_figures
from nnrep.system.witness import Witness
from nnrep_core.boxes import Boxes
from nnrep_core.formats.layouts import parse_layout
from nnrep_core.formats.specs import parse_spec
from nnrep_core.network import Network
from nnrep_ros import names
from nnrep_ros.weights import from_weights, to_weights
from nnrep_verify.verifier import verify

_SWAPS = 1000


def run(scale: float) -> bool:
    random = np.random.default_rng(0)
    with started_leg({"probation.duration_s": 0}) as leg:
        first = leg.operator.call(GetPolicy, names.GET_POLICY)
        networks = {1: from_weights(first.weights)[0]}
        layout = parse_layout(first.policy.layout)
        spec, witness = parse_spec(first.policy.spec, None, layout), Witness(leg.operator)
        at_rest = Boxes.around(np.zeros((1, layout.input_size)), 1e-3)
        with leg.walking() as walk:
            while (version := len(networks)) <= _SWAPS * scale:
                # Every parameter differs, so that any mixture of two versions would show.
                weights = networks[1].parameters()
                network = Network.from_parameters(
                    networks[1].widths, random.normal(weights, 1e-3 * np.abs(weights))
                )
                certificate = verify(network, spec, at_rest, layout=layout).certificate
                assert certificate is not None
                request = Swap.Request(
                    base_version=version,
                    base_digest=networks[version].digest,
                    weights=to_weights(network, certificate.to_json().encode()),
                )
                answer = leg.operator.call(Swap, names.SWAP, request)
                assert answer.accepted, answer.message
                networks[answer.version] = network
        witness.catch_up()
        steps = witness.policy_steps
        lost = walk.result().samples // 2 - (layout.window - 1) - len(steps)
        lost += len(steps) - len(witness.commands)
        mixed = sum(list(s.raw_output) != networks[s.version](s.input).tolist() for s in steps)
        figures = {
            "ticks": f"{len(steps)}, on {len({step.version for step in steps})} versions",
            "ticks lost": str(lost),
            "ticks not from their version's weights": str(mixed),
            "policy node afterwards": f"{leg.resident_mb(names.POLICY_NODE):.0f} MB",
        }
    print_figures(f"{len(networks) - 1} swaps", figures)
    return not lost and not mixed
