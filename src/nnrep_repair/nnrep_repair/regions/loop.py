"""Repair a network until the spec is proved on whole regions."""

import math

import numpy as np
from threadpoolctl import threadpool_limits

from nnrep_core.arrays import Floats
from nnrep_core.boxes import Boxes
from nnrep_core.certificate import Certificate
from nnrep_core.deadline import Deadline
from nnrep_core.layout import Layout
from nnrep_core.network import Network
from nnrep_core.progress import Report, silent
from nnrep_core.samples import Samples
from nnrep_core.spec import Spec
from nnrep_repair.confirm import holds_when_rounded, outputs
from nnrep_repair.descent.layer_problem import LayerProblem
from nnrep_repair.lower_bound import lower_bound
from nnrep_repair.options import RepairOptions
from nnrep_repair.posing import pose
from nnrep_repair.regions.certifier import Certified, Certifier
from nnrep_repair.regions.cover import Cover, boxes_of
from nnrep_repair.regions.pieces import draw
from nnrep_repair.regions.plain import counterexample_loop, with_samples
from nnrep_repair.regions.probing import dead_ends
from nnrep_repair.regions.request import earlier_regions, goal_of, require_width, worth_training
from nnrep_repair.regions.rounds import Rounds
from nnrep_repair.regions.tally import Tally
from nnrep_repair.regions.trainer import Trainer
from nnrep_repair.result import RepairResult, RepairStatus

_STEPS = 3000
_LEAST_WINDOWS = 4000
_STAND_IN_SAMPLES = 64
_NODES_UNCHANGED = 4096  # over all boxes, to see whether any repair is needed
_OPTIONS = RepairOptions()


def repair_regions(
    network: Network,
    spec: Spec,
    samples: Samples,
    *,
    layout: Layout | None = None,
    reference: Samples | None = None,
    options: RepairOptions = _OPTIONS,
    regions: Boxes | None = None,
    previous: Certificate | None = None,
    report: Report = silent,
) -> RepairResult:
    """Prove the samples' balls or their cover, as the options ask, and any further `regions`.

    With `regions` there need be no samples. What `previous` proved is kept where it can be, and
    the result counts the regions given up.
    """
    tally, deadline = Tally(report), Deadline.after(options.time_limit_s)
    options.require_fits(network)
    certifier = Certifier(spec, layout, earlier_regions(previous, network))
    rng, x = np.random.default_rng(options.seed), samples.x
    if regions is not None:
        require_width(regions, network, "the regions")
        if len(regions) and not len(samples):
            x, samples = regions.lower[:0], Samples(draw(regions, _STAND_IN_SAMPLES, rng))
    # The matrices are too small to gain from threads, and one thread always sums in one order.
    with threadpool_limits(1):
        posed = pose(network, spec, samples, reference, options)
        goal = goal_of(x, layout, options, regions)
        if (lacking := _LEAST_WINDOWS - len(posed[0].windows)) > 0 and options.method == "auto":
            # With so few windows, nothing else would keep the behaviour inside the regions.
            inside = draw(boxes_of(goal) + certifier.earlier, lacking, rng)
            posed = pose(network, spec, samples, _joined(network, reference, inside), options)
        return _solve(posed, goal, certifier, options, tally, deadline)


def _joined(network: Network, reference: Samples | None, x: Floats) -> Samples:
    if reference is None:
        return Samples(x)
    y = None if reference.y is None else np.vstack([reference.y, network(x)])
    return Samples(np.vstack([reference.x, x]), y)


def _solve(
    posed: list[LayerProblem],
    goal: Boxes | Cover,
    certifier: Certifier,
    options: RepairOptions,
    tally: Tally,
    deadline: Deadline,
) -> RepairResult:
    if done := _unchanged(posed[0], goal, certifier, tally, deadline.share(0.2)):
        return tally.repaired(posed[0], done, f"no weight had to change: {done.claim}")
    for index, problem in enumerate(worth_training(posed, options, deadline)):
        trainer = Trainer(problem, certifier.layout, seed=options.seed)
        if not index and _impossible(posed, goal, trainer):
            reason = "no allowed change of the weights makes the spec hold on all of the regions"
            return tally.stamped(RepairResult(status=RepairStatus.INFEASIBLE, reason=reason))
        if options.method == "miqp":
            boxes = boxes_of(goal)
            done = counterexample_loop(problem, boxes, certifier, options, tally, deadline)[1]
        else:
            done = Rounds(trainer, certifier, tally).prove(goal, _STEPS, deadline)
        if done:
            return tally.repaired(
                problem, done, f"layer {problem.layer} was repaired, and {done.claim}"
            )
        if deadline.passed:
            break
    return tally.unknown(deadline)


def _unchanged(
    problem: LayerProblem,
    goal: Boxes | Cover,
    certifier: Certifier,
    tally: Tally,
    deadline: Deadline,
) -> Certified | None:
    """Certify the network as it is, if it meets its targets and a short search proves the goal."""
    network, boxes = problem.network, boxes_of(goal)
    safe = holds_when_rounded(network, problem.spec, problem.x, problem.margin).all()
    # The same outputs, summed in other blocks, may differ in their last digits.
    if not (safe and np.allclose(outputs(network, problem.windows), problem.targets, 1e-9, 1e-12)):
        return None
    found = certifier.verify(network, boxes, deadline, 1 + _NODES_UNCHANGED // len(boxes))
    done = certifier.complete(network, boxes, found, deadline)
    if done is None or done.regions_given_up:
        return None
    tally.end_round(len(boxes), len(boxes), 0)
    return done


def _impossible(posed: list[LayerProblem], goal: Boxes | Cover, trainer: Trainer) -> bool:
    """Tell whether the samples, or corners where predicates conflict, rule out every layer."""
    if isinstance(goal, Boxes):
        corners = dead_ends(trainer, goal, 1e-6 * trainer.room)[0]
        posed = [with_samples(problem, corners) for problem in posed]
    return all(math.isinf(lower_bound(problem)) for problem in posed)
