"""The example policy with its output shifted, and real certificates for it."""

from functools import cache

import numpy as np

from nnrep_core.boxes import Boxes
from nnrep_core.network import Network
from nnrep_verify.verifier import verify
from support.policies import example_policy, example_walk

NETWORK, SPEC, LAYOUT = example_policy()


@cache
def shifted(degrees):
    """Return the network and, as JSON bytes, a certificate for small boxes where it is safe."""
    network = NETWORK.with_layer(4, NETWORK.weights[3], NETWORK.biases[3] + degrees)
    return network, certified(network)


def certified(network, spec=SPEC):
    x = example_walk(3).x
    safest = x[np.argsort(-spec.slack(x, network(x)))[:3]]
    verification = verify(network, spec, Boxes.around(safest, 0.001), layout=LAYOUT)
    return verification.certificate.to_json().encode()


def limits_text(**changes):
    """Return the example's spec with these predicates replaced, added or, for None, dropped."""
    predicates = {p.name: p.expression for p in SPEC.predicates} | changes
    return "predicates:\n" + "".join(f"  {k}: {v}\n" for k, v in predicates.items() if v)


def with_extra_output(column, gain, threshold, base=NETWORK):
    """Return a grown network that adds gain · relu(x[column] − threshold) to the output."""
    weights, biases = [np.pad(w, (0, 1)) for w in base.weights], [*base.biases]
    for weight in weights:
        weight[-1, -1] = 1
    weights[0] = np.vstack([base.weights[0], np.eye(1, base.input_size, column)])
    weights[-1] = np.hstack([base.weights[-1], [[gain]]])
    biases[:-1] = [np.append(bias, 0) for bias in biases[:-1]]
    biases[0][-1] = -threshold
    return Network(weights, biases)


def sleeper(gain=40.0):
    """Return weights that are the example's while the wearer stands, and wild in a fast swing."""
    return with_extra_output(48, gain, 0.5)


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
