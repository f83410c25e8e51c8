"""Build the spec into a network, and prove it on the whole envelope. See docs/everywhere.md."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from nnrep_core.arrays import Floats
from nnrep_core.bans import Bans
from nnrep_core.boxes import Boxes
from nnrep_core.certificate import Certificate
from nnrep_core.deadline import Deadline
from nnrep_core.envelope import without_conflicts
from nnrep_core.errors import InputError
from nnrep_core.network import Network
from nnrep_core.progress import Progress, Report
from nnrep_core.proof.cases import Cases
from nnrep_core.proof.check import proved_regions
from nnrep_core.proof.graph import Graph
from nnrep_core.proof.tighten import tighten
from nnrep_repair.everywhere.distil import distil, shortened
from nnrep_repair.everywhere.lessons import lessons_of
from nnrep_repair.everywhere.limits import slopes_of
from nnrep_repair.everywhere.shapes import Cannot, Grown, Kept, in_one_layer
from nnrep_repair.problem import Problem
from nnrep_repair.result import RepairResult, RepairStatus
from nnrep_verify.gates import prove_gates

_ARITHMETIC = "float32"  # whose proof covers float64 too
_TRAINING_SHARE = 0.5  # of the time limit


def candidates(problem: Problem, deadline: Deadline, report: Report) -> Iterator[RepairResult]:
    """Yield the repair that keeps the shape, and then the one that grows, as the options allow."""
    options, faults = problem.options, []
    try:
        builder = _Builder(problem, deadline, report)
    except InputError as error:
        yield RepairResult(status=RepairStatus.UNKNOWN, reason=str(error))
        return
    left_out = builder.domain.left_out
    if not len(builder.domain.boxes):
        reason = f"no network can meet the spec: {'; '.join(left_out)}"
        yield RepairResult(status=RepairStatus.UNKNOWN, reason=reason, left_out=left_out)
        return
    shapes = ["keep", "grow"] if options.shape == "auto" else [options.shape]
    if not len(problem.samples) and not problem.reference:
        shapes = shapes[-1:]  # nothing shows what a kept shape would have to learn
    for shape in shapes:
        try:
            yield builder.keep() if shape == "keep" else builder.grow()
        except Cannot as error:
            faults.append(f"with the shape {'kept' if shape == 'keep' else 'grown'}, {error}")
    if len(faults) == len(shapes):
        remedy = "" if "grow" in shapes or deadline.passed else "; let the shape grow"
        reason = "; ".join(faults) + remedy
        yield RepairResult(status=RepairStatus.UNKNOWN, reason=reason, left_out=left_out)


class _Builder:
    def __init__(self, problem: Problem, deadline: Deadline, report: Report) -> None:
        assert problem.envelope is not None
        self._problem, self._deadline, self._report = problem, deadline, report
        self.domain = without_conflicts(problem.spec, problem.envelope, problem.layout)
        self._bans, self._envelope = Bans(problem.spec, problem.envelope), problem.envelope
        self._lessons = cache(lambda: lessons_of(problem))  # growing seldom needs them
        outputs = range(problem.network.output_size)
        self._slopes = [slopes_of(self._bans, output, self._lessons) for output in outputs]
        least = np.maximum(problem.options.margin or 0.0, 1e-6 * self._bans.scale)
        self._margins = np.column_stack([least, least])  # inside each floor and ceiling

    def grow(self) -> RepairResult:
        original = self._problem.network
        network, certificate = self._proved(Grown(original, self._bans))
        added = sum(network.widths) - sum(original.widths)
        return self._result(network, certificate, "grow", f"{added} nodes were added")

    def keep(self) -> RepairResult:
        problem, layer = self._problem, self._problem.options.layer
        shape = Kept(problem.network, self._bans, layer if isinstance(layer, int) else None)
        spared = [len(held) for held in shape.circuit(self._slopes, self._margins).layers()[:-1]]
        shape.trained = distil(
            problem,
            shortened(problem.network, spared, self._lessons()),
            self._slopes,
            self._lessons(),
            self._deadline.share(_TRAINING_SHARE),
            lambda done, total: self._report(Progress("repair", 1, done, total)),
        )
        changed = f"layer {layer}" if isinstance(layer, int) else "every layer"
        return self._result(*self._proved(shape), "keep", f"the weights of {changed} were changed")

    def _proved(self, shape: Kept | Grown) -> tuple[Network, Certificate]:
        """Leave room inside each limit for rounding, and more if that does not prove."""
        problem, boxes, deadline = self._problem, self.domain.boxes, self._deadline
        self._report(Progress("verify", 1, 0, len(boxes)))
        circuit = shape.circuit(self._slopes, self._margins)
        graph = Graph(shape.network(circuit), problem.spec, _ARITHMETIC)
        stray, row = circuit.rounding(_errors(graph, self._envelope)), None
        # Beside a conflict that was left out, the predicates leave only a clearance.
        most = self._bans.clearance[:, None] / 2 if self.domain.left_out else np.inf
        for factors in shape.room_factors:
            rooms = self._margins + np.minimum(np.outer(stray, factors), most)
            network = shape.network(shape.circuit(self._slopes, rooms))
            if isinstance(problem.options.layer, int):
                network = in_one_layer(problem.network, network)
            graph = Graph(network, problem.spec, _ARITHMETIC)
            found = prove_gates(graph, boxes, deadline)
            if found.proofs and proved_regions(graph, boxes, found.proofs, deadline).all():
                subject = network, problem.spec, problem.layout, _ARITHMETIC
                return network, Certificate.about(*subject, boxes, found.proofs)
            if deadline.passed:
                raise Cannot("the time limit was reached")
            row = found.row
        names = [p.name for p in problem.spec.predicates for _ in p.clauses]
        name = "the spec" if row is None else names[graph.clause_of[graph.option_of[row]]]
        raise Cannot(
            f"{name} could not be proved, as float32 may round an output by {stray.max():.2g} on "
            "this envelope; widen the predicate, give the signals limits, or lower the input limit"
        )

    def _result(self, network: Network, proof: Certificate, shape: str, done: str) -> RepairResult:
        original, layer = self._problem.network, self._problem.options.layer
        change = network.parameters() - original.parameters() if shape == "keep" else None
        but = ", except where the predicates conflict" if self.domain.left_out else ""
        return RepairResult(
            status=RepairStatus.REPAIRED,
            reason=f"{done}, and the spec is proved on the whole envelope{but}",
            network=network,
            certificate=proof,
            shape=shape,
            left_out=self.domain.left_out,
            layer=layer if isinstance(layer, int) else None,
            delta=None if change is None else float(np.abs(change).max()),
        )


def _errors(graph: Graph, envelope: Boxes) -> list[Floats]:
    """Return the rounding error that the checker allows for, at each node of each layer."""
    with np.errstate(all="ignore"):
        return [error[0] for error in tighten(graph, Cases.of(graph, envelope)).error]
