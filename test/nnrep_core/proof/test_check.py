"""Alterations here keep the digests right, so that only the proof can refuse them."""

from dataclasses import replace

import numpy as np
import pytest

from nnrep_core.certificate import CertificateRejected
from nnrep_core.deadline import Deadline
from nnrep_core.formats.layouts import parse_layout
from nnrep_core.proof.check import check_certificate
from nnrep_core.proof.tree import LEAF, NO_LEMMAS, PLAIN, Proof
from nnrep_verify.verifier import verify
from support.claims import MANY, capped, cube
from support.command_line import LAYOUT

_TRUE, _FALSE = capped(0, 1e-9, MANY), capped(0, -1e-13, MANY)


@pytest.fixture(scope="module")
def proved():
    return verify(*_TRUE, workers=1).certificate, *_TRUE[:2]


def _assert_refused(cause, certificate, network, spec, **changes):
    claim = replace(certificate, network_digest=network.digest, spec_digest=spec.digest, **changes)
    with pytest.raises(CertificateRejected, match=cause):
        check_certificate(claim, network, spec)


def test_the_true_certificate_needs_its_splits_and_its_lemmas(proved):
    check_certificate(*proved)
    (proof,) = proved[0].proofs
    no_multipliers = replace(proof.lemmas, multipliers=0 * proof.lemmas.multipliers)
    for altered in (PLAIN, Proof(proof.splits, NO_LEMMAS), Proof(proof.splits, no_multipliers)):
        _assert_refused("proof fails", *proved, proofs=(altered,))


def test_an_altered_weight_is_refused(proved):
    certificate, network, spec = proved
    altered = network.with_layer(3, network.weights[2], np.nextafter(network.biases[2], 9))
    with pytest.raises(CertificateRejected, match="another network"):
        check_certificate(certificate, altered, spec)
    _assert_refused("proof fails", certificate, altered, spec)


def test_an_altered_spec_is_refused(proved):
    certificate, network, _ = proved
    _, stricter, _ = _FALSE
    with pytest.raises(CertificateRejected, match="another spec"):
        check_certificate(certificate, network, stricter)
    _assert_refused("proof fails", certificate, network, stricter)


def test_an_altered_region_is_refused_beside_a_true_one(proved):
    regions = proved[0].regions + cube(2 * MANY, -1.001, 1.001)
    cause = "1 of 2 regions, first on region 1"
    _assert_refused(cause, *proved, regions=regions, proofs=proved[0].proofs * 2)


def test_a_float64_proof_does_not_pass_for_float32(proved):
    _assert_refused("proof fails", *proved, arithmetic="float32")
    _assert_refused("is unknown", *proved, arithmetic="exact")


def test_another_layout_is_refused(proved):
    with pytest.raises(CertificateRejected, match="another layout"):
        check_certificate(*proved, parse_layout(LAYOUT))


def test_no_mutation_of_a_proof_proves_a_false_claim(proved):
    certificate, network, _ = proved
    (proof,), random = certificate.proofs, np.random.default_rng(0)
    _, false_spec, _ = _FALSE
    variables = sum(network.widths) + 1

    def mutated(array, values):
        return np.where(random.random(array.shape) < 0.1, values, array).astype(array.dtype)

    for _ in range(8):
        old, inner = proof.lemmas, proof.splits != LEAF
        splits = np.where(inner, mutated(proof.splits, random.integers(variables)), LEAF)
        lemmas = replace(
            old,
            slopes=mutated(old.slopes, random.integers(256)),
            variables=mutated(old.variables, random.integers(variables)),
            multipliers=mutated(
                old.multipliers, random.normal() * 10.0 ** random.integers(-300, 300)
            ),
        )
        _assert_refused("fails", certificate, network, false_spec, proofs=(Proof(splits, lemmas),))


def test_a_proof_that_does_not_fit_is_malformed(proved):
    _assert_refused("malformed", *proved, proofs=(Proof(np.array([0])),))


def test_the_activations_named_must_be_the_networks(proved):
    _assert_refused("other activations", *proved, activations=("elu", "elu", "none"))


def test_points_and_boxes_are_each_proved_in_their_own_way(proved):
    regions = proved[0].regions + cube(2 * MANY, 0, 0) + cube(2 * MANY, -99, 99)
    proofs = *proved[0].proofs, PLAIN, PLAIN
    _assert_refused("1 of 3 regions, first on region 2", *proved, regions=regions, proofs=proofs)


def test_a_certificate_must_claim_something_of_this_network(proved):
    _assert_refused("0 regions", proved[0][:0], *proved[1:])
    _assert_refused("1 regions and 0 proofs", *proved, proofs=())
    _assert_refused("3 inputs", *proved, regions=cube(3))


def test_a_check_out_of_time_refuses(proved):
    with pytest.raises(CertificateRejected, match="time limit"):
        check_certificate(*proved, deadline=Deadline.after(0))
    point = replace(proved[0], regions=cube(2 * MANY, 0, 0), proofs=(PLAIN,))
    check_certificate(point, *proved[1:], deadline=Deadline.after(0))  # it ended all the same
    with pytest.raises(CertificateRejected, match="time limit"):
        check_certificate(point + proved[0], *proved[1:], deadline=Deadline.after(0))
