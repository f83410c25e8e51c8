"""The paper's method: the exact program on the samples, and for regions its loop around that."""

from collections.abc import Iterator

from nnrep_core.deadline import Deadline
from nnrep_core.errors import InputError
from nnrep_core.progress import Report, silent
from nnrep_repair.descent.layer_problem import LayerProblem
from nnrep_repair.miqp.exact import refusal
from nnrep_repair.problem import Problem
from nnrep_repair.regions import method as regions
from nnrep_repair.regions.certifier import Certifier
from nnrep_repair.regions.cover import Goal, boxes_of
from nnrep_repair.result import RepairResult
from nnrep_repair.samples import method as samples

_ROUNDS = 50


def candidates(problem: Problem, deadline: Deadline, report: Report) -> Iterator[RepairResult]:
    if refused := refusal(problem.network):
        raise InputError(f"{refused}; use another method")
    options = problem.options
    if options.radius is not None or options.cover or problem.regions or problem.previous:
        return regions.candidates(problem, deadline, report, counterexample_loop)
    return samples.candidates(problem, deadline, report)


def counterexample_loop(
    problem: LayerProblem, goal: Goal, certifier: Certifier, deadline: Deadline
) -> RepairResult | None:
    """Repair on points, verify, add the counterexamples, and repeat."""
    boxes, grown = boxes_of(goal), problem
    for _ in range(_ROUNDS):
        certifier.tell("repair", 0, grown.sample_count)
        network = samples.attempt(certifier.asked, [grown], deadline, silent).network
        if network is None or deadline.passed:
            break
        found = certifier.end_round(network, boxes, deadline.share(0.5), None)
        if not len(found.counterexamples):
            return certifier.complete(problem, network, boxes, found, deadline)
        grown = grown.with_samples(found.counterexamples)
    return None
