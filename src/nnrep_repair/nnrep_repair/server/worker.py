"""The child process: repair, prove and try a policy on a buffer's segments, then draw a report."""

import json
import time
from collections.abc import Mapping

import numpy as np

from nnrep_core.arrays import Floats
from nnrep_core.bag.buffer import StoredSteps, read_segments
from nnrep_core.bag.segments import WALKING
from nnrep_core.certificate import Certificate
from nnrep_core.errors import InputError
from nnrep_core.policy import Policy
from nnrep_core.progress import Progress, Report
from nnrep_repair.field.climb import FieldRepair
from nnrep_repair.field.recording import repair_recording
from nnrep_repair.field.trial import TrialLimits
from nnrep_repair.options import RepairOptions
from nnrep_repair.result import RepairStatus
from nnrep_repair.server.job import DECISION, JOB, REPORT, SEGMENT, Finding, Job, Outcome, to_line
from nnrep_ros.child import become_child

MAX_WALKING = 30_000


def main() -> None:
    """Send progress, then the finding, and then, if there was a repair, a finding with a report."""
    files, pipe = become_child()

    def send(message: Progress | Finding) -> None:
        pipe.write(to_line(message))
        pipe.flush()

    policy, job = Policy.from_files(files), Job(**json.loads(files[JOB]))
    stored = _stored(files, policy)
    walking = np.vstack([stored.violations[:0], *stored.walking])
    violations = _violating(policy, np.vstack([stored.violations, walking]))
    counts: dict[str, float | None] = {"violations": len(violations), "walking": len(walking)}
    if not len(violations):
        seen = len(walking) + len(stored.violations)
        reason = f"the running policy meets the spec on all {seen} windows in the buffer"
        reason = reason if seen else "the buffer holds nothing recorded with this layout"
        send(Finding(Outcome.NOTHING_TO_REPAIR, reason, figures=counts))
        return
    try:
        repair = _repair(policy, stored, violations, job, send)
    except InputError as error:
        send(Finding(Outcome.REFUSED, str(error), figures=counts))
        return
    finding = _finding(policy, repair, counts)
    send(finding)
    from nnrep_repair.report.page import render_report  # matplotlib is slow to load

    trial = {"trial": repair.trial.reason} if repair.trial else {}
    page = render_report(
        policy.network, repair.result, policy.spec, policy.layout, walking, DECISION, trial
    )
    send(Finding(finding.outcome, finding.reason, files={REPORT: page.encode()}))


def _stored(files: Mapping[str, bytes], policy: Policy) -> StoredSteps:
    segments = [
        (name.endswith(f"/{WALKING}"), data)
        for name, data in files.items()
        if name.startswith(f"{SEGMENT}/")
    ]
    return read_segments(segments, policy.layout, MAX_WALKING)


def _violating(policy: Policy, x: Floats) -> Floats:
    """Judge afresh, since the buffer spans versions. Repeats go, and the order stays."""
    x = x[~policy.spec.holds(x, policy.network(x))]
    return np.asarray(x[np.sort(np.unique(x, axis=0, return_index=True)[1])])


def _repair(
    policy: Policy, stored: StoredSteps, violations: Floats, job: Job, report: Report
) -> FieldRepair:
    previous = Certificate.from_json(policy.certificate.decode()) if policy.certificate else None
    left_s = max(1e-3, job.deadline_s - time.monotonic())
    return repair_recording(
        policy.network,
        policy.spec,
        policy.layout,
        walking=stored.walking,
        violations=violations,
        options=RepairOptions(layer=job.layer, radius=job.radius, time_limit_s=left_s),
        limits=TrialLimits(**job.trial),
        previous=previous,
        report=report,
    )


def _finding(policy: Policy, repair: FieldRepair, counts: dict[str, float | None]) -> Finding:
    result, trial = repair.result, repair.trial
    figures = {**counts, "layer": result.layer, "delta": result.delta}
    figures["seconds"] = result.solve_seconds
    if result.network is None or result.certificate is None or trial is None:
        infeasible = result.status is RepairStatus.INFEASIBLE
        return Finding(
            Outcome.INFEASIBLE if infeasible else Outcome.UNKNOWN, result.reason, "", figures
        )
    figures.update(
        violation_rate_before=trial.violation_rate_before,
        violation_rate_after=trial.violation_rate_after,
        introduced_rate=trial.introduced_rate,
        drift=trial.drift,
        regions=len(result.certificate.regions),
    )
    if not repair.swappable:
        return Finding(Outcome.BLOCKED, trial.reason, repair.proved, figures)
    repaired = Policy(
        result.network, policy.layout, policy.spec, result.certificate.to_json().encode()
    )
    files = repaired.to_files()
    return Finding(Outcome.AWAITING_APPROVAL, trial.reason, repair.proved, figures, files)
