"""Repair the running policy from what the monitor recorded, as widely as time and trial allow."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

from threadpoolctl import threadpool_limits

from nnrep_core.arrays import Floats
from nnrep_core.certificate import Certificate
from nnrep_core.deadline import Deadline
from nnrep_core.errors import InputError
from nnrep_core.layout import Layout
from nnrep_core.network import Network
from nnrep_core.progress import Report, silent
from nnrep_core.samples import Samples
from nnrep_core.spec import Spec
from nnrep_repair.field.climb import FieldRepair, climb
from nnrep_repair.field.holdout import hold_out
from nnrep_repair.field.trial import TrialLimits, TrialRun
from nnrep_repair.field.widening import Ladder
from nnrep_repair.options import RepairOptions
from nnrep_repair.posing import pose
from nnrep_repair.problem import Problem
from nnrep_repair.regions.certifier import Certifier
from nnrep_repair.regions.request import earlier_regions, worth_training
from nnrep_repair.regions.rounds import Rounds
from nnrep_repair.regions.tally import Tally
from nnrep_repair.regions.target_spec import satisfiable
from nnrep_repair.regions.trainer import Trainer
from nnrep_repair.result import RepairResult, RepairStatus

DEFAULT_TIME_LIMIT_S = 60.0
MOST_CERTIFICATE_BYTES = 9_000_000
_OPTIONS, _LIMITS = RepairOptions(), TrialLimits()


def repair_recording(
    network: Network,
    spec: Spec,
    layout: Layout,
    *,
    walking: Sequence[Floats],
    violations: Floats,
    options: RepairOptions = _OPTIONS,
    limits: TrialLimits = _LIMITS,
    previous: Certificate | None = None,
    report: Report = silent,
) -> FieldRepair:
    """Return the widest proved repair that passes its trial, or else a narrow one that fails.

    `walking` holds runs of consecutive windows, each (n, inputs); `violations` is (n, inputs).
    """
    limit_s = DEFAULT_TIME_LIMIT_S if options.time_limit_s is None else options.time_limit_s
    tally, deadline = Tally(report), Deadline.after(limit_s).share(0.97)
    options.require_fits(network)
    layout.require_fits(network)
    if not len(violations):
        raise InputError("the recording has no violations, so there is nothing to repair")
    certifier = Certifier(spec, layout, earlier_regions(previous, network), MOST_CERTIFICATE_BYTES)
    with threadpool_limits(1):
        for windows in filter(len, (violations, *walking)):
            pose(network, spec, Samples(windows), None, options)  # refuses NaN and wrong widths
        possible = satisfiable(spec, violations, network(violations))
        if not possible.any():
            reason = "the predicates conflict at every violating window, so no command meets them"
            return FieldRepair(RepairResult(status=RepairStatus.UNKNOWN, reason=reason))
        note = f"; left out {(~possible).sum()} violating windows where the predicates conflict"
        note = "" if possible.all() else note
        holdout = hold_out(walking, violations[possible], layout, limits.held_out)
        posed = pose(network, spec, Samples(holdout.violations), Samples(holdout.repair), options)
        problems = worth_training(posed, options, deadline)
        before_s = time.monotonic()
        trial_run = TrialRun(network, spec, layout, holdout.trial, limits)
        # The last trial must fit in too, and takes about as long as this first replay did.
        deadline = Deadline(deadline.at_s - 2 * (time.monotonic() - before_s))
        best = None
        for problem, defend, widen in _plans(problems, options, previous):
            if deadline.passed or (best and best.swappable):
                break
            trainer = Trainer(problem, layout, seed=options.seed)
            trainer.require(problem.x)  # so that the first rung seldom needs a second round
            ladder = Ladder(trainer, holdout.repair, layout, options, widen=widen)
            rounds = Rounds(trainer, certifier, tally, defend)
            if (found := climb(ladder, rounds, trial_run, note, deadline)) and (
                found.swappable or best is None
            ):
                best = found
    if best is None:
        return FieldRepair(tally.unknown(deadline))
    return replace(best, result=tally.stamped(best.result))


def _plans(
    problems: list[Problem], options: RepairOptions, previous: Certificate | None
) -> Iterator[tuple[Problem, bool, bool]]:
    """Yield (layer's problem, train for earlier regions, widen): each may be what fails a trial."""
    for problem in problems:
        yield problem, True, True
        if previous is not None:
            yield problem, False, True
        if options.radius is None and not options.cover:
            yield problem, False, False
