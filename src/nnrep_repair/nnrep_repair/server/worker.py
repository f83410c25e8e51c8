"""The child process: repair, prove and try a policy on a buffer's segments, then draw a report.

It is started before its goal, so that all it needs for the usual repair is loaded by then.
"""

import gc
import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from zipfile import BadZipFile

import numpy as np
import scipy.optimize  # noqa: F401 (loaded ahead of the goal)

import nnrep_repair.everywhere.method  # noqa: F401
from nnrep_core.arrays import Floats
from nnrep_core.bag.buffer import read_segments
from nnrep_core.bag.segments import WALKING
from nnrep_core.boxes import Boxes
from nnrep_core.certificate import Certificate
from nnrep_core.deadline import Deadline
from nnrep_core.errors import InputError
from nnrep_core.formats.state_dict import from_safetensors, to_safetensors
from nnrep_core.network import Network
from nnrep_core.policy import Policy
from nnrep_core.progress import Progress
from nnrep_core.samples import Samples
from nnrep_repair.options import RepairOptions
from nnrep_repair.problem import Problem
from nnrep_repair.repair import repair
from nnrep_repair.report.claims import claim
from nnrep_repair.report.page import render_report
from nnrep_repair.result import RepairResult
from nnrep_repair.server import job
from nnrep_repair.server.job import Finding, Job, Outcome
from nnrep_repair.trial.judge import TrialLimits
from nnrep_ros.child import become_child

# The newest are used, so that a longer walk costs no more time.
_MOST_WALKING, _MOST_VIOLATIONS = 12_000, 4000
_MOST_CERTIFICATE_BYTES = 9_000_000


def main() -> None:
    """Send progress and the finding; then, if it came to a repair, its report, bare and drawn."""
    from_safetensors(to_safetensors(Network([[[1.0]]], [[0.0]])))  # so that its imports are done
    gc.disable()  # until the buffer is decoded, which makes many objects and no cycle
    try:
        files, pipe = become_child()
    except BadZipFile:  # the server died before it had a goal
        return

    def send(message: Progress | Finding) -> None:
        pipe.write(job.to_line(message))
        pipe.flush()

    running, order = Policy.from_files(files), Job(**json.loads(files[job.JOB]))
    problem, needed = _problem(running, order, files)
    gc.freeze()
    gc.enable()
    walking = (problem.reference or problem.samples).x
    counts = {"violations": len(problem.samples), "walking": len(problem.reference or ())}
    if not needed:
        reason = f"the running policy meets the spec on all {len(walking)} windows in the buffer"
        reason = reason if len(walking) else "the buffer holds nothing recorded with this layout"
        send(Finding(Outcome.NOTHING_TO_REPAIR, reason, figures={**counts, "violations": 0}))
        return
    try:
        result = repair(problem, send, limits=TrialLimits(**order.trial), running=running.network)
    except InputError as error:
        send(Finding(Outcome.REFUSED, str(error), figures={**counts}))
        return
    send(finding := _finding(running, result, counts))
    for plots in (False, True):
        spec, layout = problem.spec, problem.layout
        page = render_report(problem.network, result, spec, layout, walking, job.DECISION, plots)
        send(Finding(finding.outcome, finding.reason, files={job.REPORT: page.encode()}))


def _problem(running: Policy, order: Job, files: Mapping[str, bytes]) -> tuple[Problem, bool]:
    """Pose the running spec for the line's first weights, and tell whether a repair is needed."""
    segments = [
        (name.endswith(f"/{WALKING}"), data)
        for name, data in files.items()
        if name.startswith(f"{job.SEGMENT}/")
    ]
    stored = read_segments(segments, running.layout, _MOST_WALKING)
    first, spec = from_safetensors(files[job.FIRST]), running.spec
    walking = np.vstack([stored.violations[:0], *stored.walking])
    # Judged afresh, since the buffer spans versions and specs.
    x = np.vstack([stored.violations, walking])
    violating = ~spec.holds(x, running.network(x))
    needed = bool(violating.any())
    if first.digest != running.network.digest:
        violating |= ~spec.holds(x, first(x))
    # Without a proof, a repair for earlier limits is outdated, and "everywhere" has work to do.
    if not (proof := running.certificate) and len(walking):
        needed |= first.digest != running.network.digest or order.options["everywhere"]
    problem = Problem(
        network=first,
        spec=spec,
        layout=running.layout,
        samples=Samples(_distinct(x[violating])),
        reference=Samples(walking),
        previous=Certificate.from_json(proof.decode()) if proof else None,
        options=RepairOptions(**order.options, time_limit_s=Deadline(order.deadline_s).remaining_s),
        envelope=Boxes(*np.array(order.envelope)[:, None]) if order.envelope[0] else None,
        walking=True,
        most_certificate_bytes=_MOST_CERTIFICATE_BYTES,
    )
    return problem, needed


def _distinct(x: Floats) -> Floats:
    """Drop repeats and keep the order. Of too many, take an even choice."""
    kept = np.array(list({row.tobytes(): index for index, row in enumerate(x)}.values()), dtype=int)
    return np.asarray(x[kept[:: 1 + len(kept) // _MOST_VIOLATIONS]])


def _finding(running: Policy, result: RepairResult, counts: Mapping[str, int]) -> Finding:
    figures = {**counts, "layer": result.layer, "delta": result.delta}
    figures["seconds"] = result.solve_seconds
    if result.network is None or result.certificate is None or (trial := result.trial) is None:
        return Finding(Outcome[result.status.name], result.reason, figures=figures)
    figures |= {name: value for name, value in asdict(trial).items() if isinstance(value, float)}
    figures |= {"drift": trial.own.mean, "drift_p99": trial.own.p99, "drift_max": trial.own.most}
    figures["regions"] = len(result.certificate.regions)
    proof = result.certificate.to_json().encode()
    files = replace(running, network=result.network, certificate=proof).to_files()
    outcome = Outcome.AWAITING_APPROVAL if trial.passed else Outcome.BLOCKED
    words = {"proved": claim(result), "method": result.method or "", "shape": result.shape or ""}
    return Finding(outcome, trial.reason, words, figures, files)
