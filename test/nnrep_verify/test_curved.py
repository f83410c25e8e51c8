"""Verdicts on networks with other activations than ReLU, against a fine grid."""

import numpy as np
import pytest

from nnrep_core.certificate import Certificate
from nnrep_core.network import Network
from nnrep_core.proof.check import check_certificate
from nnrep_verify.result import Verdict
from nnrep_verify.verifier import verify
from support.claims import MANY, cube, spread
from support.precise import ACTIVATIONS, network_with
from support.tiny_repairs import spec_of


def _verdict(network, predicate, box, **options):
    spec = spec_of(network, predicate)
    found = verify(network, spec, box, workers=1, max_nodes_per_box=5000, **options)
    if found.verdict is Verdict.SAFE:
        check_certificate(Certificate.from_json(found.certificate.to_json()), network, spec)
    return found.verdict


@pytest.mark.parametrize(("copies", "arithmetic"), [(1, "float32"), (2 * MANY, "float64")])
@pytest.mark.parametrize("activation", ACTIVATIONS)
def test_the_verdict_turns_at_the_maximum(activation, copies, arithmetic):
    network = network_with(activation, [1, 4, 3, 1], 1, output=activation)
    most = float(network(np.linspace(-3, 3, 100_001)[:, None]).max())
    network, box = spread(network, copies), cube(copies, -3, 3)
    for room, verdict in ((2e-3, Verdict.SAFE), (-2e-3, Verdict.UNSAFE)):
        assert _verdict(network, f"y[0] <= {most + room}", box, arithmetic=arithmetic) is verdict


def test_the_dip_of_silu_is_seen_though_both_ends_are_above_it():
    network, box = Network([[[1]]], [[0]], ["silu"]), cube(1, -20, 5)
    assert _verdict(network, "y[0] >= -0.27846", box) is Verdict.UNSAFE
    assert _verdict(network, "y[0] >= -0.27847", box) is Verdict.SAFE


@pytest.mark.parametrize(
    ("activation", "predicate"),
    [
        ("tanh", "abs(y[0]) <= 1"),
        ("sigmoid", "0 <= y[0] <= 1"),
        ("clip:-2:0.5", "-2 <= y[0] <= 0.5"),
    ],
)
def test_an_output_keeps_to_its_activations_range_on_a_huge_box(activation, predicate):
    network = network_with("elu", [20, 16, 1], 0, output=activation)
    assert _verdict(network, predicate, cube(20, -1e9, 1e9)) is Verdict.SAFE
