import base64
import struct
import tracemalloc
import zlib

import numpy as np
import pytest

from nnrep_core.proof import tree
from nnrep_core.proof.tree import LEAF, NO_LEMMAS, PLAIN, Lemmas, Proof

_LEMMAS = Lemmas(
    np.array([1, 2]),
    np.array([6, -1]),
    np.uint8([[0, 255, 7], [1, 2, 3]]),
    np.int32([[2, 4], [3, 5]]),
    np.array([[0.1, 0], [-2, 8]]),
)
_PROOF = Proof(np.array([2, LEAF, LEAF]), _LEMMAS)
_BYTES = struct.pack("<4I3i2i2i", 3, 2, 3, 2, 2, -1, -1, 1, 2, 6, -1) + struct.pack(
    "<4i4d6B", 2, 4, 3, 5, 0.1, 0, -2, 8, 0, 255, 7, 1, 2, 3
)


def _packed(data, cut=None):
    return base64.b64encode(zlib.compress(data)[:cut]).decode()


def test_a_proof_is_written_and_read_as_the_format_says():
    assert zlib.decompress(base64.b64decode(_PROOF.encode())) == _BYTES
    read = Proof.decode(_packed(_BYTES))
    assert read.splits.tolist() == [2, -1, -1]
    assert all(np.array_equal(vars(read.lemmas)[k], v) for k, v in vars(_LEMMAS).items())
    assert read.size_bytes == len(_BYTES) - 16


def test_only_a_bare_leaf_is_the_empty_text():
    assert PLAIN.encode() == "" and Proof.decode("") is PLAIN
    assert Proof(PLAIN.splits, _LEMMAS).encode()
    text = Proof(_PROOF.splits).encode()
    assert zlib.decompress(base64.b64decode(text)) == struct.pack("<4I3i", 3, 0, 0, 0, 2, -1, -1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (_packed(_BYTES + b"\0"), "not as long"),
        (_packed(_BYTES[:-1]), "not as long"),
        (_packed(_BYTES, -2), "not as long"),
        (_packed(b"short"), "damaged"),
        ("AAAA", "damaged"),
        ("?" + _packed(_BYTES), "base64"),
    ],
    ids=range(6),
)
def test_a_damaged_proof_is_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        Proof.decode(text)


def test_no_more_is_unpacked_than_there_is_room_for():
    assert len(Proof.decode(_packed(_BYTES), len(_BYTES) + 1).lemmas) == 2
    for room in (len(_BYTES), 50, 0, -5):
        with pytest.raises(ValueError, match="unpack to more than"):
            Proof.decode(_packed(_BYTES), room)


def test_joined_lemmas_are_padded_with_zeros_up_to_a_limit(monkeypatch):
    short = Lemmas(
        *(part[:1] for part in list(vars(_LEMMAS).values())[:3]), np.int32([[7]]), np.ones((1, 1))
    )
    monkeypatch.setattr(tree, "MAX_PROOF_BYTES", 18)
    joined = Lemmas.join([short, NO_LEMMAS, _LEMMAS])
    assert joined.variables.tolist() == [[7, 0], [2, 4], [3, 5]]
    assert joined.multipliers.tolist() == [[1, 0], [0.1, 0], [-2, 8]]
    with pytest.raises(ValueError, match="too many multipliers"):
        Lemmas.join([_LEMMAS, _LEMMAS])


@pytest.mark.parametrize("count", [0, 1])
def test_a_proof_unpacks_to_its_stated_size(count):
    lemmas = Lemmas.join([_LEMMAS.take(slice(count), np.zeros(count, int))])
    proof = Proof(np.array([0, LEAF, LEAF]), lemmas)
    assert len(zlib.decompress(base64.b64decode(proof.encode()))) == 16 + proof.size_bytes
    read = Proof.decode(proof.encode()).lemmas
    assert all(np.array_equal(part, vars(lemmas)[name]) for name, part in vars(read).items())


def test_nothing_is_unpacked_once_no_room_is_left():
    text = _packed(bytes(1 << 24))
    tracemalloc.start()
    with pytest.raises(ValueError, match="unpack to more"):
        Proof.decode(text, 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1 << 20
