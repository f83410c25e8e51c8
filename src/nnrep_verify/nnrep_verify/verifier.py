"""Decide whether a network meets a spec on each of some boxes."""

import os
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from nnrep_core.arrays import Bools, Ints
from nnrep_core.boxes import Boxes
from nnrep_core.certificate import ARITHMETICS, Certificate
from nnrep_core.deadline import Deadline
from nnrep_core.envelope import envelope, without_conflicts
from nnrep_core.errors import InputError, suggest
from nnrep_core.layout import Layout
from nnrep_core.network import Network
from nnrep_core.progress import Report, silent
from nnrep_core.proof.check import proved_regions
from nnrep_core.proof.graph import Graph
from nnrep_core.proof.points import proved_points
from nnrep_core.proof.tree import PLAIN, Proof
from nnrep_core.spec import Spec
from nnrep_verify.findings import Findings
from nnrep_verify.gates import prove_gates
from nnrep_verify.result import Verification
from nnrep_verify.search import Search

METHODS = ("auto", "milp")
_NEVER = Deadline()
_ATTACK_SHARE, _GATES_SHARE = 0.3, 0.7  # of the time left, at most
_CHECK_GRACE_S = 0.5


def verify(
    network: Network,
    spec: Spec,
    boxes: Boxes,
    *,
    layout: Layout | None = None,
    arithmetic: str = "float64",
    method: str = "auto",
    solver: str | None = None,
    deadline: Deadline = _NEVER,
    workers: int | None = None,
    report: Report = silent,
    stop_at_counterexample: bool = False,
    max_nodes_per_box: int | None = None,
    built: bool = False,
    seed: int = 0,
) -> Verification:
    """Find a checked proof or a confirmed counterexample for each box.

    `layout` is only named in the certificate. `workers` defaults to all the cores allowed. The
    method "milp", with `solver`, is a cross-check up to solver tolerance and gives no certificate.
    With `built`, a proof is first sought in nodes that build the limits into the network.
    """
    _require_valid(network, boxes, arithmetic, method, workers)
    started, workers = time.monotonic(), workers or _allowed_cores()
    graph = Graph(network, spec, arithmetic)
    findings = Findings(graph, boxes, spec, arithmetic, seed)
    proofs: dict[int, Proof] = {}
    nodes = 0
    with threadpool_limits(1), np.errstate(all="ignore"):
        if method == "milp":
            from nnrep_verify.milp import cross_check  # scipy is slow to import

            safe, doubt = cross_check(findings, solver, deadline, report, stop_at_counterexample)
        else:
            safe = proved_points(graph, boxes)
            findings.attack(np.flatnonzero(~safe), deadline.share(_ATTACK_SHARE))
            if built and not findings.unsafe.any():
                found = prove_gates(graph, boxes, deadline.share(_GATES_SHARE)).proofs
                proofs = _checked(findings, np.arange(len(found)), found, deadline, workers)
                safe[list(proofs)] = True
            search = Search(findings, ~safe, max_nodes_per_box)
            search.run(deadline, workers, report, stop_at_counterexample)
            closed = np.flatnonzero(search.closed)
            proofs |= _checked(findings, closed, search.ledger.proofs(closed), deadline, workers)
            safe[list(proofs)] = True
            nodes, doubt = int(search.spent.sum()), _doubt(search, ~safe, deadline)
        findings.deepen()
    in_order = [proofs.get(box, PLAIN) for box in np.flatnonzero(safe).tolist()]
    certificate = Certificate.about(network, spec, layout, arithmetic, boxes[safe], in_order)
    return Verification(
        safe=safe,
        unsafe=findings.unsafe,
        counterexamples=findings.points[findings.unsafe],
        certificate=certificate if safe.any() and method != "milp" else None,
        reason=_reason(safe, findings.unsafe, doubt, arithmetic, method),
        nodes=nodes,
        seconds=time.monotonic() - started,
    )


def verify_everywhere(
    network: Network,
    spec: Spec,
    *,
    layout: Layout | None = None,
    input_limit: float | None = None,
    **options: Any,
) -> Verification:
    """Do as `verify` on the envelope, less the parts where no network can meet the spec."""
    whole = envelope(spec, layout, input_limit=input_limit)
    if not len((domain := without_conflicts(spec, whole, layout)).boxes):
        return verify(network, spec, whole, layout=layout, **options)
    found = verify(network, spec, domain.boxes, layout=layout, built=True, **options)
    return replace(found, left_out=domain.left_out)


def _checked(
    findings: Findings, closed: Ints, proofs: Sequence[Proof], deadline: Deadline, workers: int
) -> dict[int, Proof]:
    """Return the proofs that the checker accepts, by box. The search's word counts for nothing."""
    order = np.argsort([len(proof.splits) for proof in proofs])  # a long one may use up the time
    grace = Deadline(max(deadline.at_s, time.monotonic()) + _CHECK_GRACE_S)
    regions, in_order = findings.boxes[closed[order]], [proofs[index] for index in order]
    try:
        proved = proved_regions(findings.graph, regions, in_order, grace, workers)
    except ValueError:  # past the checker's limits
        return {}
    return {int(closed[index]): proofs[index] for index in order[proved]}


def _doubt(search: Search, undecided: Bools, deadline: Deadline) -> str:
    if (search.too_close & undecided).any():
        return "rounding error or overflow leaves it open whether the spec holds"
    if (search.too_large & undecided).any():
        return "the proof grew past its size limit"
    if (search.closed & undecided).any() and not deadline.passed:
        return "the checker did not accept the proof found"
    return "the time limit was reached"


def _reason(safe: Bools, unsafe: Bools, doubt: str, arithmetic: str, method: str) -> str:
    if unsafe.any():
        return f"a forward pass in {arithmetic} confirms a counterexample"
    if not safe.all():
        return f"{(~safe).sum()} of {len(safe)} regions are undecided: {doubt}"
    if method == "milp":
        return "the MILP has no violation, up to the solver's tolerance; this is no proof"
    return f"the spec is proved on every region, for {arithmetic} arithmetic"


def _allowed_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _require_valid(
    network: Network, boxes: Boxes, arithmetic: str, method: str, workers: int | None
) -> None:
    for name, value, known in ("arithmetic", arithmetic, ARITHMETICS), ("method", method, METHODS):
        if value not in known:
            raise InputError(f"unknown {name} '{value}'; {suggest(value, known)}")
    if boxes.lower.shape[1] != network.input_size:
        raise InputError(
            f"network takes {network.input_size} inputs, but the boxes have {boxes.lower.shape[1]}"
        )
    if not len(boxes):
        raise InputError("there is no box to verify; give at least one sample or region")
    if workers is not None and workers < 1:
        raise InputError(f"workers is {workers}; use 1 or more")
