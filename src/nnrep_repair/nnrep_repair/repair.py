"""The front door of the command, the Python API and the server: a problem in, a result out."""

import importlib
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from nnrep_core.arrays import Floats
from nnrep_core.deadline import Deadline
from nnrep_core.envelope import envelope
from nnrep_core.errors import InputError
from nnrep_core.guard import Guard
from nnrep_core.network import Network
from nnrep_core.progress import Progress, Report, silent
from nnrep_core.samples import Samples
from nnrep_repair.options import RepairOptions
from nnrep_repair.problem import Problem
from nnrep_repair.result import RepairResult, RepairStatus
from nnrep_repair.trial.holdout import hold_out
from nnrep_repair.trial.judge import Judge, TrialLimits

_LARGEST = 1e15  # whose square is still a float32
_MIQP_VIOLATIONS, _MIQP_WALKING = 40, 80  # the exact program has a binary for each node and window


def repair(
    problem: Problem,
    report: Report = silent,
    *,
    limits: TrialLimits = TrialLimits(),  # noqa: B008 (frozen)
    running: Network | None = None,
) -> RepairResult:
    """Return the first proved repair that passes its trial, or else the one that drifts least.

    Repairs of a walk, and those proved everywhere, have a trial. It counts violations against the
    `running` network, by default the problem's. An exception raised by `report` cancels the work.
    """
    started_s, deadline = time.monotonic(), Deadline.after(problem.options.time_limit_s)
    _require_valid(problem)
    options = problem.options
    if problem.envelope is None and _plans(problem)[0][0] == "everywhere":
        box = envelope(problem.spec, problem.layout, input_limit=options.input_limit)
        problem = replace(problem, envelope=box)
    # The matrices are too small to gain from threads, and one thread always sums in one order.
    with threadpool_limits(1):
        judge = None
        if problem.walking or options.everywhere:
            problem, unseen = hold_out(problem, limits.held_out)
            judge = Judge(problem, unseen, limits, running)
        result = _choose(_candidates(problem, deadline, report), judge, report)
    return replace(result, solve_seconds=time.monotonic() - started_s)


def _choose(found: Iterator[RepairResult], judge: Judge | None, report: Report) -> RepairResult:
    failed, tried = [], list[tuple[float, RepairResult]]()
    for result in found:
        if (network := result.network) is None or (proof := result.certificate) is None:
            failed.append(result)
            continue
        result = replace(result, shape=result.shape or "keep")
        if judge is None:
            return result
        report(Progress("trial", len(tried) + 1))
        trial = judge.trial(network, proof.regions)
        if trial.passed:
            return replace(result, trial=trial)
        tried.append((np.nan_to_num(trial.drift, nan=np.inf), replace(result, trial=trial)))
    if tried:
        return min(tried, key=lambda pair: pair[0])[1]
    reasons = [f"{r.method}: {r.reason}" if len(failed) > 1 else r.reason for r in failed]
    return replace(failed[-1], reason="; ".join(reasons), method=None)


def _candidates(problem: Problem, deadline: Deadline, report: Report) -> Iterator[RepairResult]:
    """Run the methods in turn. Each is loaded only when its turn comes, as some are large."""
    plans = _plans(problem)
    for number, (method, options) in enumerate(plans, 1):
        share = deadline if number == len(plans) else deadline.share(0.6)
        posed, left_out = replace(problem, options=options), tuple[str, ...]()
        if problem.walking and method != "everywhere":
            posed, left_out = _curable(posed, thin=method == "miqp")
        if left_out and not len(posed.samples):
            reason = "the predicates conflict at every violating window, so no command meets them"
            yield RepairResult(status=RepairStatus.UNKNOWN, reason=reason, method=method)
            continue
        module = importlib.import_module(f"nnrep_repair.{method}.method")
        for found in module.candidates(posed, share, report):
            yield replace(found, method=method, left_out=found.left_out + left_out)


def _plans(problem: Problem) -> list[tuple[str, RepairOptions]]:
    options, walking = problem.options, problem.walking
    shape = "keep" if isinstance(options.layer, int) else options.shape
    everywhere = "everywhere", replace(options, everywhere=True, shape=shape)
    if options.everywhere:
        return [everywhere]
    if options.method == "miqp":
        # The output layer needs no binary for its nodes, so it is solved within a goal's time.
        quick = [problem.network.layer_count] if walking and options.layer is None else []
        return [("miqp", replace(options, layer=layer)) for layer in (*quick, options.layer)]
    if options.cover or options.radius is not None or problem.regions is not None:
        return [("regions", options)]
    if walking:
        return [everywhere, ("regions", replace(options, cover=True))]
    return [("samples" if problem.previous is None else "regions", options)]


def _curable(problem: Problem, thin: bool) -> tuple[Problem, tuple[str, ...]]:
    """Leave the violations at which the predicates conflict to the guard, and say so."""
    network, spec, x = problem.network, problem.spec, problem.samples.x
    curable = spec.holds(x, Guard(spec, network.output_size).apply_all(x, network(x)))
    problem = replace(problem, samples=Samples(x[curable]))
    if thin and problem.reference is not None:
        few, walk = _thinned(x[curable], _MIQP_VIOLATIONS), problem.reference.x
        safe = _thinned(walk[spec.holds(walk, network(walk))], _MIQP_WALKING)
        problem = replace(problem, samples=few, reference=safe, previous=None)
    note = f"{(~curable).sum()} violating windows at which the predicates conflict"
    return problem, () if curable.all() else (note,)


def _thinned(x: Floats, most: int) -> Samples:
    return Samples(x[np.linspace(0, len(x) - 1, min(most, len(x))).astype(int)])


def _require_valid(problem: Problem) -> None:
    network = problem.network
    problem.options.require_fits(network)
    if problem.layout is not None:
        problem.layout.require_fits(network)
    for name, given in (("samples", problem.samples), ("reference windows", problem.reference)):
        if given is not None:
            _require_numbers(given.x, (len(given), network.input_size), f"the {name}")
        if given is not None and given.y is not None:
            shape = (len(given), network.output_size)
            _require_numbers(given.y, shape, f"the targets of the {name}")


def _require_numbers(values: Floats, shape: tuple[int, int], name: str) -> None:
    if values.shape != shape:
        raise InputError(f"{name} have shape {values.shape}, but the network needs {shape}")
    if len(bad := np.flatnonzero(~(np.abs(values) <= _LARGEST).all(axis=1))):
        raise InputError(
            f"{name} hold NaN or a value beyond {_LARGEST:g} in row {bad[0]}; remove that row"
        )
