"""The proof of one region: a tree of case splits, and lemmas that tighten bounds at its nodes.

Nothing here needs to be true for the checker to be sound: a wrong proof merely fails.
"""

import base64
import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nnrep_core.arrays import Bools, Floats, Ints

LEAF = -1
EXACT = -1
SLOPE_STEPS = 255
MAX_PROOF_BYTES = 1 << 29

_HEADER = struct.Struct("<4I")  # nodes, lemmas, hidden variables, multipliers per lemma


@dataclass(frozen=True, eq=False)
class Lemmas:
    """Recipes for bounds. Lemma i bounds one variable at `node[i]`.

    `target` (lemmas,) is 2·variable for an upper bound and 2·variable + 1 for a lower one.
    EXACT in its place asks for the rows that hold without rounding. `slopes` (lemmas, hidden) gives
    each unstable ReLU's lower line, or a place among another activation's, in 255ths. The Lagrange
    `multipliers` (lemmas, terms) weigh the known bounds of the `variables` (lemmas, terms).
    """

    node: Ints
    target: Ints
    slopes: NDArray[np.uint8]
    variables: NDArray[np.int32]
    multipliers: Floats

    def __len__(self) -> int:
        return len(self.node)

    @property
    def bytes_each(self) -> int:
        return int(8 + self.slopes.shape[1] + 12 * self.variables.shape[1])

    def take(self, chosen: slice | Ints | Bools, node: Ints) -> "Lemmas":
        """Return the chosen lemmas, attached to other nodes."""
        terms = self.variables[chosen], self.multipliers[chosen]
        return Lemmas(node, self.target[chosen], self.slopes[chosen], *terms)

    @staticmethod
    def join(groups: Sequence["Lemmas"]) -> "Lemmas":
        groups = [group for group in groups if len(group)]
        if not groups:
            return NO_LEMMAS
        total, terms = sum(map(len, groups)), max(group.variables.shape[1] for group in groups)
        if 12 * total * terms > 4 * MAX_PROOF_BYTES:
            raise ValueError("the proofs hold too many multipliers")
        variables = np.zeros((total, terms), np.int32)
        multipliers = np.zeros((total, terms))
        for group, end in zip(groups, np.cumsum([len(group) for group in groups]), strict=True):
            place = np.s_[end - len(group) : end, : group.variables.shape[1]]
            variables[place], multipliers[place] = group.variables, group.multipliers
        return Lemmas(
            np.concatenate([group.node for group in groups]),
            np.concatenate([group.target for group in groups]),
            np.concatenate([group.slopes for group in groups]),
            variables,
            multipliers,
        )


NO_LEMMAS = Lemmas(
    np.zeros(0, np.int64),
    np.zeros(0, np.int64),
    np.zeros((0, 0), np.uint8),
    np.zeros((0, 0), np.int32),
    np.zeros((0, 0)),
)


@dataclass(frozen=True, eq=False)
class Proof:
    """`splits` (nodes,) holds the variable that each node splits, or LEAF.

    Node 0 is the region. The k-th node that splits, from 0, has the children 2k + 1 and 2k + 2.
    """

    splits: Ints
    lemmas: Lemmas = NO_LEMMAS

    @property
    def size_bytes(self) -> int:
        """The size before compression."""
        return 4 * len(self.splits) + len(self.lemmas) * self.lemmas.bytes_each

    def encode(self) -> str:
        """Return the arrays as base64 of zlib; a single leaf without lemmas is the empty text."""
        lemmas = self.lemmas
        if self.splits.tolist() == [LEAF] and not len(lemmas):
            return ""
        shape = len(self.splits), *lemmas.slopes.shape, lemmas.variables.shape[1]
        integers = self.splits, lemmas.node, lemmas.target, lemmas.variables
        parts = [_HEADER.pack(*shape), *(part.astype("<i4").tobytes() for part in integers)]
        parts += [lemmas.multipliers.astype("<f8").tobytes(), lemmas.slopes.tobytes()]
        return base64.b64encode(zlib.compress(b"".join(parts), 1)).decode()

    @classmethod
    def decode(cls, text: str, max_bytes: int = MAX_PROOF_BYTES) -> "Proof":
        """Invert `encode`; raise ValueError if the text is damaged or unpacks past `max_bytes`."""
        if text == "":
            return PLAIN
        stream = zlib.decompressobj()
        try:
            data = stream.decompress(base64.b64decode(text, validate=True), max(max_bytes, 1))
            if stream.unconsumed_tail or len(data) >= max_bytes:
                raise ValueError(f"the proofs unpack to more than {MAX_PROOF_BYTES >> 20} MiB")
            nodes, count, hidden, terms = _HEADER.unpack_from(data)
        except (zlib.error, struct.error) as error:
            raise ValueError(f"a proof is damaged ({error})") from None
        words = [nodes, count, count, count * terms, 2 * count * terms]
        if not stream.eof or len(data) != _HEADER.size + 4 * sum(words) + count * hidden:
            raise ValueError("a proof is not as long as its header says")
        body = np.frombuffer(data, "<i4", sum(words), _HEADER.size)
        splits, node, target, variables, multipliers = np.split(body, np.cumsum(words[:-1]))
        lemmas = Lemmas(
            node.astype(np.int64),
            target.astype(np.int64),
            np.frombuffer(data, np.uint8)[_HEADER.size + body.nbytes :].reshape(count, hidden),
            variables.reshape(count, terms),
            multipliers.view("<f8").reshape(count, terms),
        )
        return cls(splits.astype(np.int64), lemmas)


PLAIN = Proof(np.array([LEAF]))  # the checker's own bounds suffice
