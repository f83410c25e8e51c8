"""Which solvers run, and in what order: the search, then the MIQP to refine it or to stand in."""

import math
from collections.abc import Iterator
from dataclasses import replace

from nnrep_core.boxes import Boxes
from nnrep_core.deadline import Deadline
from nnrep_core.progress import Report
from nnrep_repair.descent.layer_problem import LayerProblem, layer_problems
from nnrep_repair.descent.rounding import holds_when_rounded
from nnrep_repair.miqp.exact import Attempt, solve_any, solve_exactly
from nnrep_repair.miqp.lower_bound import lower_bound
from nnrep_repair.problem import Problem
from nnrep_repair.result import RepairResult, RepairStatus
from nnrep_repair.samples.search import Search, select_nodes
from nnrep_verify.solvers.solver import Solver
from nnrep_verify.verifier import verify

# How long the MIQP runs when the user sets no limit.
_ALONE_S, _FALLBACK_S, _REFINEMENT_S = 600.0, 60.0, 5.0
# Windows times nodes up to which refinement pays: unasked, and when the user allows time.
_TINY, _SMALL = 100, 2000
_CLOSED_GAP = 1e-6


def candidates(problem: Problem, deadline: Deadline, report: Report) -> Iterator[RepairResult]:
    """Yield a repair that is proved on every sample, or else why there is none."""
    posed, options = layer_problems(problem), problem.options
    if options.select_nodes is not None:
        posed = [select_nodes(posed[0], options.select_nodes, deadline.share(0.3))]
    found = attempt(problem, posed, deadline, report)
    if found.network is None:
        yield _failure(problem, posed, found)
        return
    boxes = Boxes.around(found.problem.x, 0.0)
    proof = verify(found.network, problem.spec, boxes, layout=problem.layout, report=report)
    if proof.certificate is None or not proof.safe.all():
        reason = f"a repair was found but not proved: {proof.reason}"
        yield RepairResult(status=RepairStatus.UNKNOWN, reason=reason)
        return
    claim = f"the spec holds on all {len(boxes):,} samples"
    claim += f" ({found.trouble})" if found.trouble else ""
    yield found.problem.result(found.network, proof.certificate, claim, found.bound)


def attempt(
    asked: Problem, posed: list[LayerProblem], deadline: Deadline, report: Report
) -> Attempt:
    """Repair one of the layers. Without a repair, the bound holds for all of them."""
    first, network, options = posed[0], asked.network, asked.options
    if (
        not first.objective(network)
        and holds_when_rounded(network, first.rows.spec, first.windows).all()
    ):
        return Attempt(first, network, 0.0)
    bounds = {each.layer: 0.0 if deadline.passed else lower_bound(each) for each in posed}
    if not (posed := [each for each in posed if math.isfinite(bounds[each.layer])]):
        return Attempt(first, None, math.inf)
    solver, search = Solver(options.solver, options.seed, report), Search(asked, report)

    def within(seconds: float) -> Deadline:
        return Deadline.after(seconds) if math.isinf(deadline.at_s) else deadline.share(0.95)

    if options.method == "miqp":
        return solve_any(posed, solver, within(_ALONE_S))
    if (searched := search.run(posed, deadline)) is None:
        return solve_any(posed, solver, within(_FALLBACK_S))
    problem, network, hurried = searched
    found = Attempt(
        problem, network, bounds[problem.layer], "the time limit shortened it" * hurried
    )
    size = len(problem.windows) * sum(network.widths[problem.layer or 1 :])
    if search.trains or size > (_TINY if options.time_limit_s is None else _SMALL):
        return found
    if problem.objective(network) <= (1 + _CLOSED_GAP) * found.bound:
        return found
    return solve_exactly(problem, solver, within(_REFINEMENT_S), network)


def _failure(asked: Problem, posed: list[LayerProblem], found: Attempt) -> RepairResult:
    first, bound, trouble = posed[0], found.bound, found.trouble
    if math.isinf(bound):
        alone = f"layer {first.layer}" if first.layer else "the weights"
        where = "any one layer" if len(posed) > 1 else alone
        nodes = "" if first.nodes is None else f"nodes {first.nodes.tolist()} of "
        cap = f" by at most {first.max_delta:g}" if math.isfinite(first.max_delta) else ""
        margin = f" with a margin of {asked.options.margin:g}" if asked.options.margin else ""
        trouble = f"no change of {nodes}{where}{cap} makes the spec hold on every sample{margin}"
        # That the selected nodes admit no repair proves nothing about the others.
        if nodes and asked.options.select_nodes is not None:
            bound = lower_bound(replace(first, nodes=None))
        if math.isinf(bound):
            return RepairResult(status=RepairStatus.INFEASIBLE, reason=trouble)
        trouble += ", but other nodes may; select more"
    reason = f"no repair was found: {trouble}"
    return RepairResult(status=RepairStatus.UNKNOWN, reason=reason, lower_bound=bound)
