"""A claim that a network meets a spec on some regions, with the proof of each."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nnrep_core.arrays import Bools, Floats, Ints
from nnrep_core.boxes import Boxes
from nnrep_core.layout import Layout
from nnrep_core.network import RELU_ASSUMED, Network
from nnrep_core.proof.tree import EXACT, MAX_PROOF_BYTES, Proof
from nnrep_core.spec import Spec

FORMAT = "nnrep-certificate"
FORMAT_VERSION = 2  # the newest; version 1 is written wherever it suffices
ARITHMETICS = ("float64", "float32")
MAX_CHARACTERS = 1 << 28
MAX_REGIONS = 200_000


class CertificateRejected(Exception):
    """The certificate proves nothing about this network, spec and layout; the message says why."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Certificate:
    """Only a claim, until `nnrep_core.proof.check.check_certificate` has accepted it."""

    network_digest: str
    spec_digest: str
    layout_digest: str | None
    arithmetic: str  # how the network may be evaluated: one of ARITHMETICS
    regions: Boxes
    proofs: tuple[Proof, ...]  # one for each region
    activations: tuple[str, ...] = ()  # one for each layer; empty for a ReLU network
    relu_assumed: bool = False  # a remark on the network's file, and no part of the claim

    @classmethod
    def about(
        cls,
        network: Network,
        spec: Spec,
        layout: Layout | None,
        arithmetic: str,
        regions: Boxes,
        proofs: Sequence[Proof],
    ) -> "Certificate":
        return cls(
            network_digest=network.digest,
            spec_digest=spec.digest,
            layout_digest=layout.digest if layout else None,
            arithmetic=arithmetic,
            regions=regions,
            proofs=tuple(proofs),
            activations=activations_of(network),
            relu_assumed=network.relu_assumed,
        )

    @property
    def format_version(self) -> int:
        """2 if it has other activations than ReLU or an exact lemma, and otherwise 1."""
        exact = any((proof.lemmas.target == EXACT).any() for proof in set(self.proofs))
        return 2 if self.activations or exact else 1

    @property
    def summary(self) -> str:
        """The claim in words."""
        return (
            f"the spec holds in {len(self.regions)} region{'s' * (len(self.regions) != 1)}, "
            f"computed in {self.arithmetic}; nothing is claimed elsewhere"
        ) + f"; {RELU_ASSUMED}" * self.relu_assumed

    def __getitem__(self, chosen: slice | Bools | Ints) -> "Certificate":
        """Return the certificate of some of the regions."""
        proofs = tuple(self.proofs[index] for index in np.arange(len(self.proofs))[chosen])
        return replace(self, regions=self.regions[chosen], proofs=proofs)

    def __add__(self, other: "Certificate") -> "Certificate":
        """Unite two certificates about the same network, spec, layout and arithmetic."""
        if self._subject() != other._subject():
            raise ValueError("certificates about different things cannot be united")
        return replace(
            self,
            regions=self.regions + other.regions,
            proofs=self.proofs + other.proofs,
            relu_assumed=self.relu_assumed or other.relu_assumed,
        )

    def _subject(self) -> dict[str, object]:
        return {
            "network": self.network_digest,
            "spec": self.spec_digest,
            "layout": self.layout_digest,
            "arithmetic": self.arithmetic,
            **({"activations": self.activations} if self.activations else {}),
        }

    def _checksum(self, proofs: list[str]) -> str:
        """Reveal damage and edits. Soundness does not rest on this, but on the checker."""
        corners = np.array([self.regions.lower, self.regions.upper], dtype="<f8") + 0.0
        text = json.dumps([self._subject(), proofs])
        return hashlib.sha256(text.encode() + corners.tobytes()).hexdigest()

    def to_json(self) -> str:
        proofs = [proof.encode() for proof in self.proofs]
        corners = zip(self.regions.lower.tolist(), self.regions.upper.tolist(), strict=True)
        document = {
            "format": FORMAT,
            "format_version": self.format_version,
            **self._subject(),
            **({"relu_assumed": True} if self.relu_assumed else {}),
            "inputs": self.regions.lower.shape[1],
            "checksum": self._checksum(proofs),
            "regions": [{"lower": lower, "upper": upper} for lower, upper in corners],
            "proofs": proofs,
        }
        return json.dumps(document, separators=(",", ":"))

    @classmethod
    def from_json(cls, text: str) -> "Certificate":
        """Raise CertificateRejected if the text is malformed, altered or oversized."""
        if len(text) > MAX_CHARACTERS:
            raise CertificateRejected(f"the certificate is larger than {MAX_CHARACTERS >> 20} MiB")
        try:
            return cls._from_document(json.loads(text))
        except (ValueError, OverflowError, RecursionError) as error:
            raise CertificateRejected(f"the certificate is malformed: {error}") from None

    @classmethod
    def _from_document(cls, document: Any) -> "Certificate":
        if _field(document, "format", str) != FORMAT:
            raise ValueError(f"its format is not '{FORMAT}'")
        if not 1 <= (version := _field(document, "format_version", int)) <= FORMAT_VERSION:
            raise ValueError(
                f"its format version is {version}, but nnrep reads 1 to {FORMAT_VERSION}"
            )
        document = {"activations": [], "relu_assumed": False} | document
        regions, texts = _field(document, "regions", list), _field(document, "proofs", list)
        if len(regions) > MAX_REGIONS:
            raise ValueError(f"it has {len(regions)} regions, but the limit is {MAX_REGIONS}")
        if len(texts) != len(regions) or not all(isinstance(text, str) for text in texts):
            raise ValueError(f"its {len(regions)} regions need one proof each, as text")
        proofs, room = [], MAX_PROOF_BYTES
        for text in texts:
            proofs.append(Proof.decode(text, room))
            room -= proofs[-1].size_bytes
        inputs = _field(document, "inputs", int)
        certificate = cls(
            network_digest=_field(document, "network", str),
            spec_digest=_field(document, "spec", str),
            layout_digest=_field(document, "layout", str, type(None)),
            arithmetic=_field(document, "arithmetic", str),
            regions=Boxes(_corners(regions, "lower", inputs), _corners(regions, "upper", inputs)),
            proofs=tuple(proofs),
            activations=tuple(map(str, _field(document, "activations", list))),
            relu_assumed=_field(document, "relu_assumed", bool),
        )
        if version != certificate.format_version:
            raise ValueError(
                f"its format version is {version}, "
                f"but its content is that of version {certificate.format_version}"
            )
        if _field(document, "checksum", str) != certificate._checksum(texts):
            raise CertificateRejected("the certificate was altered: its checksum does not match")
        return certificate


def activations_of(network: Network) -> tuple[str, ...]:
    return () if network.is_relu else tuple(map(str, network.activations))


def _field(document: object, name: str, *kinds: type) -> Any:
    if not isinstance(document, dict) or name not in document or type(document[name]) not in kinds:
        raise ValueError(f"'{name}' is missing or is no {kinds[0].__name__}")
    return document[name]


def _corners(regions: list[object], name: str, inputs: int) -> Floats:
    corners = [_field(region, name, list) for region in regions]
    if any(len(c) != inputs or not set(map(type, c)) <= {int, float} for c in corners):
        raise ValueError(f"each region's '{name}' must list {inputs} numbers")
    return np.array(corners, dtype=np.float64).reshape(len(corners), inputs)
