"""Repair one layer of a network so that a spec holds on samples, and certify it."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace

from threadpoolctl import threadpool_limits

from nnrep_core.boxes import Boxes
from nnrep_core.certificate import Certificate
from nnrep_core.deadline import Deadline
from nnrep_core.layout import Layout
from nnrep_core.network import Network
from nnrep_core.progress import Report, silent
from nnrep_core.samples import Samples
from nnrep_core.spec import Spec
from nnrep_repair.lower_bound import lower_bound
from nnrep_repair.options import RepairOptions
from nnrep_repair.posing import pose
from nnrep_repair.problem import Problem
from nnrep_repair.result import RepairResult, RepairStatus
from nnrep_repair.samples.selection import select_nodes
from nnrep_repair.strategy import Attempt, attempt
from nnrep_verify.verifier import verify


def repair(
    network: Network,
    spec: Spec,
    samples: Samples,
    *,
    layout: Layout | None = None,
    reference: Samples | None = None,
    options: RepairOptions = RepairOptions(),  # noqa: B008 (frozen)
    regions: Boxes | None = None,
    previous: Certificate | None = None,
    report: Report = silent,
) -> RepairResult:
    """Change one layer so that the spec holds on every sample; raise InputError on bad input.

    `reference` holds more windows whose behaviour is to be kept. With a radius or cover in the
    options, with `regions`, or with a `previous` certificate to keep, whole regions are proved.
    An exception raised by `report` cancels the work.
    """
    options.require_fits(network)
    if layout is not None:
        layout.require_fits(network)
    if options.radius is not None or options.cover or regions is not None or previous is not None:
        # Region repair builds on this package's parts, and most repairs never need it.
        from nnrep_repair.regions.loop import repair_regions

        return repair_regions(
            network,
            spec,
            samples,
            layout=layout,
            reference=reference,
            options=options,
            regions=regions,
            previous=previous,
            report=report,
        )
    started_s, deadline = time.monotonic(), Deadline.after(options.time_limit_s)
    # The matrices are too small to gain from threads, and one thread always sums in one order.
    with threadpool_limits(1):
        problems = pose(network, spec, samples, reference, options)
        if options.select_nodes is not None:
            problems = [select_nodes(problems[0], options.select_nodes, deadline.share(0.3))]
        outcome = attempt(problems, layout, options, deadline, report)
        if options.select_nodes is not None and math.isinf(outcome.bound):
            outcome = _for_any_selection(problems[0])
    solve_seconds = time.monotonic() - started_s
    return replace(_result(outcome, problems, layout, report), solve_seconds=solve_seconds)


def _for_any_selection(selected: Problem) -> Attempt:
    """That the selected nodes admit no repair proves nothing about the others."""
    whole = selected.on_layer(selected.layer)
    bound = lower_bound(whole) if _is_partial(selected) else math.inf
    return Attempt(None, bound, f"{_impossible([selected])}, but other nodes may; select more")


def _result(
    outcome: Attempt, problems: list[Problem], layout: Layout | None, report: Report
) -> RepairResult:
    if outcome.found is None:
        if math.isinf(outcome.bound):
            return RepairResult(status=RepairStatus.INFEASIBLE, reason=_impossible(problems))
        reason = f"no repair was found: {outcome.trouble}"
        return RepairResult(status=RepairStatus.UNKNOWN, reason=reason, lower_bound=outcome.bound)
    problem, network = outcome.found.problem, outcome.found.network
    boxes = Boxes.around(problem.x, 0.0)
    proof = verify(network, problem.spec, boxes, layout=layout, report=report)
    if not proof.safe.all():
        reason = f"a repair was found but not proved: {proof.reason}"
        return RepairResult(status=RepairStatus.UNKNOWN, reason=reason)
    delta, objective = problem.delta(network), problem.objective(network)
    done = f"layer {problem.layer} was repaired" if delta else "no weight had to change"
    reason = f"{done}, and the spec holds on all {len(boxes):,} samples"
    return RepairResult(
        status=RepairStatus.REPAIRED,
        reason=f"{reason} ({outcome.trouble})" if outcome.trouble else reason,
        network=network,
        certificate=proof.certificate,
        layer=problem.layer,
        nodes=tuple(problem.nodes.tolist()) if _is_partial(problem) else None,
        delta=delta,
        objective=objective,
        # A solver's bound can pass the objective by its tolerance.
        lower_bound=min(outcome.bound, objective),
    )


def _is_partial(problem: Problem) -> bool:
    return len(problem.nodes) < len(problem.original)


def _impossible(problems: list[Problem]) -> str:
    first = problems[0]
    where = f"layer {first.layer}" if len(problems) == 1 else "any one layer"
    nodes = f"nodes {first.nodes.tolist()} of " if _is_partial(first) else ""
    cap = f" by at most {first.max_delta:g}" if math.isfinite(first.max_delta) else ""
    margin = f" with a margin of {first.margin:g}" if first.margin else ""
    return f"no change of {nodes}{where}{cap} makes the spec hold on every sample{margin}"


def candidates(problem: Problem, deadline: Deadline, report: Report) -> Iterator[RepairResult]:
    if problem.options.everywhere:
        yield RepairResult(status=RepairStatus.UNKNOWN, reason="this method is not installed")
        return
    limit_s = None if problem.options.time_limit_s is None else deadline.remaining_s
    yield repair(
        problem.network,
        problem.spec,
        problem.samples,
        layout=problem.layout,
        reference=problem.reference,
        options=replace(problem.options, time_limit_s=limit_s),
        regions=problem.regions,
        previous=None if problem.walking else problem.previous,
        report=report,
    )
