"""Alterations here keep the digests right, so that only the proof can refuse them."""

import subprocess
import sys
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

_SEED = 0


@pytest.fixture(scope="module")
def proved():
    network, spec, box = capped(_SEED, 1e-9, MANY)
    return verify(network, spec, box).certificate, network, spec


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
    _, stricter, _ = capped(_SEED, -1e-13, MANY)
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
    _, false_spec, _ = capped(_SEED, -1e-13, MANY)
    variables = sum(network.widths) + 1

    def mutated(array, values):
        return np.where(random.random(array.shape) < 0.1, values, array).astype(array.dtype)

    for _ in range(40):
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


@pytest.mark.parametrize(
    "splits", [[], [0], [LEAF, 0, LEAF], [10**6, LEAF, LEAF], [-2, LEAF, LEAF]]
)
def test_splits_that_form_no_tree_over_the_network_are_malformed(proved, splits):
    _assert_refused("malformed", *proved, proofs=(Proof(np.array(splits, np.int64)),))


@pytest.mark.parametrize(
    ("field", "value"),
    [("node", -1), ("node", 10**6), ("target", 0), ("variables", -1), ("multipliers", np.nan)],
)
def test_lemmas_that_do_not_fit_are_malformed(proved, field, value):
    (proof,) = proved[0].proofs
    lemmas = replace(proof.lemmas, **{field: np.full_like(getattr(proof.lemmas, field), value)})
    _assert_refused("malformed", *proved, proofs=(Proof(proof.splits, lemmas),))


def test_a_certificate_must_claim_something_of_this_network(proved):
    _assert_refused("0 regions", proved[0][:0], *proved[1:])
    _assert_refused("1 regions and 0 proofs", *proved, proofs=())
    _assert_refused("3 inputs", *proved, regions=cube(3))


def test_a_check_out_of_time_refuses(proved):
    with pytest.raises(CertificateRejected, match="time limit"):
        check_certificate(*proved, deadline=Deadline.after(0))


def test_the_checker_imports_no_search_solver_or_torch():
    code = "import sys, nnrep_core.proof.check; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"nnrep_repair", "scipy", "torch", "pyscipopt", "gurobipy"} & set(loaded)
