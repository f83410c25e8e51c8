"""Turn a trained network into a certificate, for a goal and for what was proved before."""

import math
from dataclasses import dataclass

import numpy as np

from nnrep_core.arrays import Bools, Floats
from nnrep_core.boxes import Boxes
from nnrep_core.certificate import Certificate
from nnrep_core.deadline import Deadline
from nnrep_core.layout import Layout
from nnrep_core.network import Network
from nnrep_core.spec import Spec
from nnrep_repair.regions.cover import Cover
from nnrep_verify.result import Verification
from nnrep_verify.verifier import verify

_NODES_FOR_COVER, _NODES_FOR_EARLIER = 64, 1024
_MOST_COVER_BOXES = 4000
_CHARACTERS_A_NUMBER = 25


@dataclass(frozen=True, eq=False)
class Certified:
    """A network, with a certificate for all that was asked."""

    network: Network
    certificate: Certificate
    regions_given_up: int  # of the earlier ones

    @property
    def claim(self) -> str:
        count = len(self.certificate.regions)
        return f"the spec is proved on {count:,} region{'s' * (count != 1)}"


@dataclass(frozen=True, eq=False)
class Certifier:
    """`earlier` regions join each certificate where they still hold, and fit in `most_bytes`."""

    spec: Spec
    layout: Layout | None
    earlier: Boxes
    most_bytes: float = math.inf

    def verify(
        self, network: Network, boxes: Boxes, deadline: Deadline, nodes: int | None
    ) -> Verification:
        spec, layout = self.spec, self.layout
        return verify(
            network, spec, boxes, layout=layout, deadline=deadline, max_nodes_per_box=nodes
        )

    def complete(
        self, network: Network, goal: Boxes | Cover, found: Verification, deadline: Deadline
    ) -> Certified | None:
        """Build on what was `found` of the goal's boxes; return None unless all ends proved."""
        if isinstance(goal, Cover):
            certificate = self._giving_way(network, goal, found, deadline)
        else:
            certificate = found.certificate if found.safe.all() else None
        if certificate is None or (used := _sizes(certificate).sum()) > self.most_bytes:
            return None
        rest, kept = self.earlier[~enclosed(self.earlier, certificate.regions)], 0
        if len(rest) and (
            old := self.verify(network, rest, deadline, _NODES_FOR_EARLIER).certificate
        ):
            kept = int((used + np.cumsum(_sizes(old)) <= self.most_bytes).sum())
            certificate += old[:kept]
        return Certified(network, certificate, len(rest) - kept)

    def _giving_way(
        self, network: Network, cover: Cover, found: Verification, deadline: Deadline
    ) -> Certificate | None:
        """Replace each unproved box by smaller ones around its windows, until all are proved."""
        parts, count = [found.certificate], len(cover.groups)
        while (cover := cover[~found.safe]).groups:
            if not cover.can_retreat.all():
                return None
            # Points need no search, so they can still be proved when time is up.
            smaller = cover.bare() if deadline.passed else cover.retreat()
            count += len(smaller.groups) - len(cover.groups)
            if count > _MOST_COVER_BOXES:
                return None
            cover = smaller
            found = self.verify(network, cover.boxes, deadline, _NODES_FOR_COVER)
            parts.append(found.certificate)
        first, *others = (part for part in parts if part is not None)
        return sum(others, start=first)


def enclosed(inner: Boxes, outer: Boxes) -> Bools:
    """Tell which inner boxes lie wholly within one of the outer ones, shape (len(inner),)."""
    inside = np.zeros(len(inner), dtype=bool)
    if len(inner):
        starts, ends = inner.lower[:, 0].copy(), inner.upper[:, 0].copy()
        for lower, upper in zip(outer.lower, outer.upper, strict=True):
            near = np.flatnonzero(~inside & (lower[0] <= starts) & (ends <= upper[0]))
            inside[near] = ((lower <= inner.lower[near]) & (inner.upper[near] <= upper)).all(axis=1)
    return inside


def _sizes(certificate: Certificate) -> Floats:
    """Return an upper bound on each region's share of the JSON, in bytes."""
    corners = _CHARACTERS_A_NUMBER * (2 * certificate.regions.lower.shape[1] + 2)
    return np.array([corners + len(proof.encode()) for proof in certificate.proofs], dtype=float)
