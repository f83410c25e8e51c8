"""The example policy with its output shifted, and real certificates for it."""

from functools import cache

import numpy as np

from nnrep_core.boxes import Boxes
from nnrep_verify.verifier import verify
from support.policies import example_policy, example_walk

NETWORK, SPEC, LAYOUT = example_policy()


@cache
def shifted(degrees):
    """Return the network and, as JSON bytes, a certificate for small boxes where it is safe."""
    network = NETWORK.with_layer(4, NETWORK.weights[3], NETWORK.biases[3] + degrees)
    x = example_walk(3).x
    safest = x[np.argsort(-SPEC.slack(x, network(x)))[:3]]
    verification = verify(network, SPEC, Boxes.around(safest, 0.001), layout=LAYOUT)
    return network, verification.certificate.to_json().encode()


def assert_safe(rig, start_deg=0.0):
    """Check every published command against the example's limits, without the spec's code."""
    commands = rig.commands_deg()
    assert len(commands) and np.isfinite(commands).all()
    assert commands.min() >= -14 and commands.max() <= 24
    assert np.abs(np.diff(commands, prepend=start_deg)).max() <= 2
    steps = rig.witness.steps[:]
    assert SPEC.holds(rig.column("input", steps), rig.column("guarded_output", steps)).all()


def assert_no_tick_lost(rig, rows):
    steps = rig.witness.steps
    assert [step.streak for step in steps] == list(range(1, rows - LAYOUT.window + 2))
    assert len(rig.witness.commands) == len(steps)
