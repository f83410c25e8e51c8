import base64
import json
import zlib
from dataclasses import replace

import numpy as np
import pytest

from nnrep_core.boxes import Boxes
from nnrep_core.certificate import Certificate, CertificateRejected
from nnrep_core.proof.tree import LEAF, PLAIN, Lemmas, Proof

_LEMMAS = Lemmas(
    np.array([1, 2]),
    np.array([6, 9]),
    np.uint8([[0, 255, 7], [1, 2, 3]]),
    np.int32([[2], [3]]),
    np.array([[0.1], [-2]]),
)
_PROOF = Proof(np.array([2, LEAF, LEAF]), _LEMMAS)
_CERTIFICATE = Certificate(
    network_digest="n",
    spec_digest="s",
    layout_digest=None,
    arithmetic="float64",
    regions=Boxes.around([[0.1, 1 / 3], [-0.0, 5e-324]], [0.7, 0]),
    proofs=(_PROOF, PLAIN),
)


def _packed(data):
    return base64.b64encode(zlib.compress(data)).decode()


def test_json_keeps_every_bit():
    read = Certificate.from_json(_CERTIFICATE.to_json())
    assert read.regions.lower.tobytes() == _CERTIFICATE.regions.lower.tobytes()
    assert read.regions.upper.tobytes() == _CERTIFICATE.regions.upper.tobytes()
    assert [proof.splits.tolist() for proof in read.proofs] == [[2, LEAF, LEAF], [LEAF]]
    for name, array in vars(_LEMMAS).items():
        assert np.array_equal(getattr(read.proofs[0].lemmas, name), array)


def test_reformatting_is_no_alteration():
    text = json.dumps(json.loads(_CERTIFICATE.to_json()), indent=2, sort_keys=True)
    assert Certificate.from_json(text).to_json() == _CERTIFICATE.to_json()


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("network", "m", "altered"),
        ("layout", "l", "altered"),
        ("arithmetic", "float32", "altered"),
        ("proofs", ["", ""], "altered"),
        ("regions", [{"lower": [0, 0], "upper": [1, 1]}] * 2, "altered"),
        ("regions", [{"lower": [2, 0], "upper": [1, 1]}] * 2, "above its upper"),
        ("regions", [{"lower": [np.nan, 0], "upper": [1, 1]}] * 2, "not finite"),
        ("regions", [{"lower": [0, 10**400], "upper": [1, 1]}] * 2, "malformed"),
        ("regions", [{"lower": [0, "0"], "upper": [1, 1]}] * 2, "2 numbers"),
        ("regions", [{"lower": [0, 0]}] * 2, "'upper' is missing"),
        ("format", "other", "format is not"),
        ("format_version", 3, "version is 3, but nnrep reads 1 to 2"),
        ("format_version", 2, "content is that of version 1"),
        ("activations", ["elu", "none"], "content is that of version 2"),
        ("spec", None, "'spec' is missing"),
        ("proofs", [""], "one proof each"),
        ("proofs", ["", "?"], "malformed"),
        ("proofs", ["", "AAAA"], "damaged"),
        ("proofs", ["", _PROOF.encode()[:-4]], "not as long"),
        ("proofs", ["", _packed(b"\xff" * 16)], "not as long"),
    ],
)
def test_an_edited_file_is_refused_with_its_cause(field, value, cause):
    document = json.loads(_CERTIFICATE.to_json()) | {field: value}
    with pytest.raises(CertificateRejected, match=cause):
        Certificate.from_json(json.dumps(document))


@pytest.mark.parametrize(
    "text", ["", "[]", "[" * 100_000, _CERTIFICATE.to_json()[:-9]], ids=lambda text: text[:9]
)
def test_other_text_is_malformed(text):
    with pytest.raises(CertificateRejected, match="malformed"):
        Certificate.from_json(text)


def test_a_proof_is_not_unpacked_past_its_limit():
    with pytest.raises(ValueError, match="unpack to more than"):
        Proof.decode(_packed(bytes(10**6)), max_bytes=1000)


def test_regions_keep_their_proofs_when_chosen_and_united():
    swapped = _CERTIFICATE[1:] + _CERTIFICATE[np.array([True, False])]
    assert swapped.proofs == (PLAIN, _PROOF)
    assert np.array_equal(swapped.regions.upper, _CERTIFICATE.regions.upper[::-1])
    with pytest.raises(ValueError, match="different things"):
        swapped + replace(swapped, arithmetic="float32")
