"""Stored proofs still check. They leave little room, so they fix what their lemmas mean."""

from dataclasses import replace
from pathlib import Path

import pytest

from nnrep_core.certificate import Certificate, CertificateRejected
from nnrep_core.formats.networks import read_network
from nnrep_core.formats.specs import read_spec
from nnrep_core.proof.check import check_certificate
from nnrep_core.proof.tree import Proof


@pytest.mark.parametrize("name", ["curves", "touched"])
def test_a_certificate_of_version_2_checks_and_needs_its_lemmas(name):
    path = Path(__file__).with_name("version_2") / name
    network = read_network(path.with_suffix(".safetensors"))
    spec = read_spec(path.with_suffix(".yaml"), network)
    certificate = Certificate.from_json(path.with_suffix(".json").read_text())
    assert certificate.format_version == 2
    check_certificate(certificate, network, spec)
    bare = replace(certificate, proofs=(Proof(certificate.proofs[0].splits),))
    with pytest.raises(CertificateRejected, match="proof fails"):
        check_certificate(bare, network, spec)
