"""Turn a network into a certificate and a result, and keep the account of the rounds."""

from dataclasses import replace

import numpy as np

from nnrep_core.arrays import Bools, Floats
from nnrep_core.boxes import Boxes
from nnrep_core.certificate import Certificate
from nnrep_core.deadline import Deadline
from nnrep_core.errors import InputError
from nnrep_core.network import Network
from nnrep_core.progress import Progress, Report
from nnrep_repair.descent.layer_problem import LayerProblem
from nnrep_repair.descent.rounding import holds_when_rounded, outputs
from nnrep_repair.problem import Problem
from nnrep_repair.regions.cover import Cover, Goal, boxes_of
from nnrep_repair.result import RepairResult, RepairStatus
from nnrep_verify.result import Verification
from nnrep_verify.verifier import verify

_NODES_FOR_COVER, _NODES_FOR_EARLIER = 64, 1024
_NODES_UNCHANGED = 4096  # over all boxes, to see whether any repair is needed
_MOST_COVER_BOXES = 4000
_CHARACTERS_A_NUMBER = 25


class Certifier:
    """`earlier` regions join each certificate where they still hold, and there is space."""

    def __init__(self, asked: Problem, report: Report) -> None:
        self.asked, self._report, self._counterexamples = asked, report, 0
        self.proved_per_round: tuple[float, ...] = ()
        none = Boxes.around(asked.samples.x[:0], 0.0)
        self.earlier = none if asked.previous is None else asked.previous.regions
        for name, boxes in ("regions", asked.regions), ("earlier regions", self.earlier):
            if boxes is not None and boxes.lower.shape[1] != (inputs := asked.network.input_size):
                raise InputError(
                    f"network takes {inputs} inputs, but the {name} have {boxes.lower.shape[1]}; "
                    "check that both are about the same network"
                )

    def tell(self, phase: str, done: int, total: int) -> None:
        number = len(self.proved_per_round) + 1
        self._report(Progress(phase, number, done, total, self._counterexamples))

    def verify(
        self, network: Network, boxes: Boxes, limit: Deadline, nodes: int | None
    ) -> Verification:
        spec, layout = self.asked.spec, self.asked.layout
        return verify(network, spec, boxes, layout=layout, deadline=limit, max_nodes_per_box=nodes)

    def end_round(
        self, network: Network, boxes: Boxes, limit: Deadline, nodes: int | None
    ) -> Verification:
        self.tell("verify", 0, len(boxes))
        found = self.verify(network, boxes, limit, nodes)
        self._counterexamples += len(found.counterexamples)
        self.tell("verify", int(found.safe.sum()), len(boxes))
        self.proved_per_round += (float(found.safe.mean()),)
        return found

    def unchanged(self, problem: LayerProblem, goal: Goal, limit: Deadline) -> RepairResult | None:
        """Certify the network as it is, if it meets its targets and a short search suffices."""
        network, boxes = problem.network, boxes_of(goal)
        # The same outputs, summed in other blocks, may differ in their last digits.
        same = np.allclose(outputs(network, problem.windows), problem.targets, 1e-9, 1e-12)
        if not (same and holds_when_rounded(network, problem.rows.spec, problem.x).all()):
            return None
        found = self.verify(network, boxes, limit, 1 + _NODES_UNCHANGED // len(boxes))
        done = self.complete(problem, network, boxes, found, limit)
        return (
            replace(done, proved_per_round=(1.0,)) if done and not done.regions_given_up else None
        )

    def unknown(self, deadline: Deadline) -> RepairResult:
        shares = self.proved_per_round
        cause, remedy = "the rounds ran out", "ask for smaller regions, or free more weights"
        if deadline.passed:
            cause, remedy = "the time limit came", "allow more time, or ask for smaller regions"
        reason = (
            f"{cause} with at best {max(shares, default=0):.1%} of the regions proved; {remedy}"
        )
        return RepairResult(status=RepairStatus.UNKNOWN, reason=reason, proved_per_round=shares)

    def complete(
        self,
        problem: LayerProblem,
        network: Network,
        goal: Goal,
        found: Verification,
        limit: Deadline,
    ) -> RepairResult | None:
        """Build on what was `found` of the goal's boxes; return None unless all ends proved."""
        proof = found.certificate if found.safe.all() else None
        most = self.asked.most_certificate_bytes
        if isinstance(goal, Cover):
            proof = self._giving_way(network, goal, found, limit)
        if proof is None or (used := _sizes(proof).sum()) > most:
            return None
        rest, kept = self.earlier[~enclosed(self.earlier, proof.regions)], 0
        if len(rest) and (old := self.verify(network, rest, limit, _NODES_FOR_EARLIER).certificate):
            kept = int((used + np.cumsum(_sizes(old)) <= most).sum())
            proof += old[:kept]
        count, lost = len(proof.regions), len(rest) - kept
        claim = f"the spec is proved on {count:,} region{'s' * (count != 1)}"
        claim += f"; gave up {lost} of the earlier certificate's regions" if lost else ""
        result = problem.result(network, proof, claim, problem.least_loss())
        return replace(result, regions_given_up=lost, proved_per_round=self.proved_per_round)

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
