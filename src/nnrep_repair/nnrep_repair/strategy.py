"""Which methods run, and in what order: the search, then the MIQP to refine it or to stand in."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from nnrep_core.deadline import Deadline
from nnrep_core.layout import Layout
from nnrep_core.progress import Report
from nnrep_repair.confirm import holds_when_rounded
from nnrep_repair.descent.layer_problem import LayerProblem
from nnrep_repair.lower_bound import lower_bound
from nnrep_repair.miqp.exact import solve_exactly
from nnrep_repair.miqp.witnesses import witnesses_are_infeasible
from nnrep_repair.options import RepairOptions
from nnrep_repair.samples.feedback import has_loop
from nnrep_repair.samples.nearby import ROOM
from nnrep_repair.samples.search import Found, Search
from nnrep_repair.samples.steering import Steering
from nnrep_verify.solvers.solver import Solver

# How long the MIQP runs when the user sets no limit.
_COLD_S, _FALLBACK_S, _REFINEMENT_S = 600.0, 60.0, 5.0
# Windows times nodes up to which refinement pays: unasked, and when the user allows time.
_TINY, _SMALL = 100, 2000
_CLOSED_GAP = 1e-6


@dataclass(frozen=True, eq=False)
class Attempt:
    """The repair, if any, and a lower bound for its layer; without a repair, for every layer."""

    found: Found | None
    bound: float
    trouble: str = ""  # why the work stopped short


def attempt(
    problems: Sequence[LayerProblem],
    layout: Layout | None,
    options: RepairOptions,
    deadline: Deadline,
    report: Report,
) -> Attempt:
    first = problems[0]
    if first.objective(first.network) == 0 and _needs_nothing(first):
        return Attempt(Found(first, first.network), 0.0)
    bounds = {problem: 0.0 if deadline.passed else lower_bound(problem) for problem in problems}
    bounds = {problem: bound for problem, bound in bounds.items() if math.isfinite(bound)}
    if not bounds:
        return Attempt(None, math.inf)
    solver = Solver(options.solver, options.seed, report)

    def within(seconds: float) -> Deadline:
        return Deadline.after(seconds) if options.time_limit_s is None else deadline.share(0.95)

    if options.method == "miqp":
        return _by_miqp(bounds, solver, within(_COLD_S))
    steering = None
    if _steers(first, layout, options):
        room = ROOM if options.margin is None else 0.0
        steering = Steering(layout=layout, room=room, seed=options.seed, report=report)
    search = Search(steering=steering, report=report)
    if (found := search.run(list(bounds), deadline)) is None:
        return _by_miqp(bounds, solver, within(_FALLBACK_S))
    problem = found.problem
    size = len(problem.windows) * sum(problem.network.widths[problem.layer :])
    closed = found.objective <= (1 + _CLOSED_GAP) * bounds[problem]
    if steering or closed or size > (_TINY if options.time_limit_s is None else _SMALL):
        return Attempt(
            found, bounds[problem], "the time limit shortened it" if found.hurried else ""
        )
    exact = solve_exactly(problem, solver, within(_REFINEMENT_S), found.network)
    refined = Found(problem, exact.network or found.network)
    return Attempt(refined, max(bounds[problem], exact.bound), exact.trouble)


def _needs_nothing(problem: LayerProblem) -> bool:
    network, spec = problem.network, problem.spec
    return bool(holds_when_rounded(network, spec, problem.windows, problem.margin).all())


def _steers(problem: LayerProblem, layout: Layout | None, options: RepairOptions) -> bool:
    """Tell whether the user wants good walking, rather than a stated objective minimised."""
    if options.loss_weight is not None:
        return False
    has_reference = len(problem.windows) > problem.sample_count
    has_feedback = layout is not None and has_loop(layout, problem.windows)
    return options.margin != 0 or has_reference or has_feedback


def _by_miqp(bounds: dict[LayerProblem, float], solver: Solver, deadline: Deadline) -> Attempt:
    """Take the layers in turn, until one is repaired or all are shown to be beyond repair."""
    least, trouble = math.inf, ""
    for done, (problem, bound) in enumerate(bounds.items()):
        if deadline.passed:
            return Attempt(None, 0.0, "the time limit came first")
        share = deadline if done + 1 == len(bounds) else deadline.share(0.6)
        if witnesses_are_infeasible(problem, solver, share.share(0.5)):
            continue
        exact = solve_exactly(problem, solver, share)
        if exact.network is not None:
            return Attempt(Found(problem, exact.network), max(bound, exact.bound), exact.trouble)
        least, trouble = min(least, max(bound, exact.bound)), trouble or exact.trouble
    return Attempt(None, least, trouble)
