"""Repair a network until the spec is proved on whole regions: balls, a cover, or given boxes."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from nnrep_core.arrays import Floats
from nnrep_core.boxes import Boxes
from nnrep_core.deadline import Deadline
from nnrep_core.errors import InputError
from nnrep_core.guard import Guard
from nnrep_core.network import Network
from nnrep_core.progress import Report
from nnrep_core.rollout import roll_out
from nnrep_core.samples import Samples
from nnrep_repair.descent.layer_problem import LayerProblem, layer_problems
from nnrep_repair.descent.loop_batches import loop_starts
from nnrep_repair.descent.trainer import Trainer
from nnrep_repair.descent.window_batches import Style
from nnrep_repair.miqp.lower_bound import lower_bound
from nnrep_repair.problem import Problem
from nnrep_repair.regions.certifier import Certifier
from nnrep_repair.regions.cover import Cover, Goal, boxes_of, natural_reach
from nnrep_repair.regions.probing import dead_ends, draw
from nnrep_repair.regions.rounds import FEW_INPUTS, Rounds
from nnrep_repair.result import RepairResult, RepairStatus
from nnrep_repair.samples.search import select_nodes

# A box reaches off the walking's own directions, where without the ridge weights would explode.
# The closed loop's gradient is steep and noisy: given more weight, it drowns out the bounds.
STYLE = Style(room=0.03, price=3.0, jitter=0.0, ridge=3.0, loop_price=0.125)
_STEPS = 3000
_LEAST_WINDOWS, _STAND_IN_SAMPLES = 4000, 64
_LONGEST_RUN = 500  # ticks of a closed loop; the runs go side by side
_AROUND = 100_000
_RARE = 0.01
_LARGEST_RADIUS = 1e9
_WIDTHS_ON_TRIAL = (1.5, 0.5)  # times the padding that a gait's cover needs for further strides
_NEAR = 0.1  # in units of each input's natural reach

Solver = Callable[[LayerProblem, Goal, Certifier, Deadline], RepairResult | None]


def candidates(
    asked: Problem, deadline: Deadline, report: Report, solver: Solver | None = None
) -> Iterator[RepairResult]:
    """Yield proved repairs, the widest first, or else why there is none.

    They are found by descent, unless a `solver` is given.
    """
    certifier, goal = Certifier(asked, report), _goal(asked)
    posed = layer_problems(_with_stand_ins(asked, boxes_of(goal) + certifier.earlier, not solver))
    if not asked.walking and (same := certifier.unchanged(posed[0], goal, deadline.share(0.2))):
        yield same
        return
    if _impossible(posed, goal):
        reason = "no allowed change of the weights makes the spec hold on all of the regions"
        yield RepairResult(status=RepairStatus.INFEASIBLE, reason=reason)
        return
    found = False
    for problem in _worth_training(asked, posed, deadline):
        rows = problem.rows.on_usual_side(problem.windows, problem.targets.T, _RARE)
        solved = [solver(problem, goal, certifier, deadline)] if solver else None
        for result in solved or _trained(replace(problem, rows=rows), goal, certifier, deadline):
            if result:
                found = True
                yield result
            if deadline.passed:
                break
        if deadline.passed:
            break
    if not found:
        yield certifier.unknown(deadline)


def _trained(
    problem: LayerProblem, goal: Goal, certifier: Certifier, deadline: Deadline
) -> Iterator[RepairResult | None]:
    """A walk has a trial, so narrower covers follow, and then repairs without earlier regions."""
    asked, earlier = certifier.asked, certifier.earlier
    plans: list[tuple[Goal, float, Boxes]] = [(goal, float(asked.options.cover), earlier)]
    if asked.walking and asked.options.cover:
        reach = natural_reach(problem.windows, asked.layout)
        near = Cover.of(problem.x, reach).padded(_NEAR * reach)
        plans = [*((goal, width, earlier) for width in _WIDTHS_ON_TRIAL), (near, 0.0, earlier)]
    if asked.walking and len(earlier):
        plans.append((*plans[-1][:2], earlier[:0]))
    for index, (goal, width, defended) in enumerate(plans, 1):
        style = replace(STYLE, within=None if len(asked.samples) else asked.regions)
        trainer = Trainer(problem, asked.layout, style, asked.options.seed)
        rounds, steps = Rounds(trainer, certifier, defended), _STEPS
        share = deadline if index == len(plans) else deadline.share(0.7)
        if asked.walking:
            trainer.windows.require(problem.x)
        if width and len(loop_starts(asked.layout, _walk(asked))):
            # The repair changes the commands that are fed back, and so what the cover must hold.
            first = _gait(asked, problem, problem.network, width)
            rounds.rehearse(first, steps // 3, share.share(0.3))
            goal, steps = _gait(asked, problem, trainer.network, width), 2 * steps // 3
        elif width and asked.walking:
            goal = _gait(asked, problem, problem.network, width)
        yield rounds.prove(goal, steps, share)


def _walk(asked: Problem) -> Floats:
    return ((asked.walking and asked.reference) or asked.samples).x


def _gait(asked: Problem, problem: LayerProblem, network: Network, width: float) -> Cover:
    """Cover the samples and the walk, also as it goes on the network's own guarded commands."""

    def possible(x: Floats) -> Floats:
        x = x[np.isfinite(x).all(axis=1)]
        return x[problem.rows.satisfiable(x, network(x).T)]

    x, layout, more = _walk(asked), asked.layout, problem.x if asked.walking else problem.x[:0]
    if layout is not None and layout.feedback:
        guard = Guard(asked.spec, network.output_size, layout)
        own = roll_out(network, layout, x, guard=guard, longest=_LONGEST_RUN).x
        more = np.vstack([more, possible(own)])
    cover = Cover.of_gait(possible(x) if asked.walking else x, natural_reach(x, layout), more)
    return cover.padded(width * cover.padding)


def _goal(asked: Problem) -> Goal:
    """Return the samples' cover, or else the regions and the samples' balls."""
    x, options, regions = asked.samples.x, asked.options, asked.regions
    inputs = asked.network.input_size
    radius = np.asarray(0.0 if options.radius is None else options.radius, dtype=np.float64)
    if radius.shape not in ((), (inputs,)):
        raise InputError(f"the radius has {radius.size} values, but the network {inputs} inputs")
    if not ((radius >= 0) & (radius <= _LARGEST_RADIUS)).all():
        raise InputError(f"a radius must lie between 0 and {_LARGEST_RADIUS:g}")
    if options.cover and (regions is not None or not len(x)):
        raise InputError("a cover encloses samples; give samples, and no regions of your own")
    if options.cover:
        return Cover.of_gait(x, natural_reach(x, asked.layout))
    if asked.walking and len(x) and options.method != "miqp":  # hulls keep the certificate small
        hulls = Cover.of(x, natural_reach(_walk(asked), asked.layout))
        return hulls.padded(np.broadcast_to(radius, inputs), firm=True)
    balls = Boxes.around(x, radius)
    return balls if regions is None else regions + balls


def _with_stand_ins(asked: Problem, boxes: Boxes, fill: bool) -> Problem:
    """Draw samples if there are none, and windows if too few would keep the behaviour."""
    rng, samples, given = np.random.default_rng(asked.options.seed), asked.samples, asked.reference
    if not len(samples) and asked.regions:
        samples = Samples(draw(asked.regions, _STAND_IN_SAMPLES, rng))
        if fill and not given and asked.network.input_size <= FEW_INPUTS:
            # Normalised inputs share a range, and the regions' extremes hint at it.
            ends = np.abs([boxes.lower, boxes.upper]).max(axis=(0, 1))
            ends = np.maximum(ends, np.median(ends))
            around = rng.uniform(-ends, ends, (_AROUND, ends.size))
            given = Samples(np.vstack([around, draw(boxes, _AROUND // 4, rng)]))
    if fill and len(samples) and (lacking := _LEAST_WINDOWS - len(samples) - len(given or ())) > 0:
        x = draw(boxes, lacking, rng)
        y = None if given is None or given.y is None else np.vstack([given.y, asked.network(x)])
        given = Samples(x if given is None else np.vstack([given.x, x]), y)
    return replace(asked, samples=samples, reference=given)


def _impossible(posed: list[LayerProblem], goal: Goal) -> bool:
    """Tell whether the samples, or corners where predicates conflict, rule out every layer."""
    if isinstance(goal, Boxes):
        corners = dead_ends(Trainer(posed[0], None, STYLE, 0), goal, 1e-6)[0]
        posed = [problem.with_samples(corners) for problem in posed]
    return all(math.isinf(lower_bound(problem)) for problem in posed)


def _worth_training(
    asked: Problem, posed: list[LayerProblem], limit: Deadline
) -> list[LayerProblem]:
    """Return the problems of the first and the last hidden layer, the more promising first.

    The first layer alone can stop a box from spreading as it enters, so it drifts least, unless
    there are so few inputs that it has hardly any weights.
    """
    if asked.options.select_nodes is not None:
        return [select_nodes(posed[0], asked.options.select_nodes, limit.share(0.3))]
    both = list(dict.fromkeys([min(posed, key=lambda problem: problem.layer or 0), posed[0]]))
    return both if asked.network.input_size > FEW_INPUTS else both[::-1]
