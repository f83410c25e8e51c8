"""The Repair action, with all three nodes."""

import json
import math
from pathlib import Path

import pytest
from action_msgs.msg import GoalStatus
from nnrep_msgs.action import Repair
from nnrep_msgs.srv import GetPolicy, GetReport, SetLimits

from nnrep_core.deadline import Deadline
from nnrep_repair.server.job import Outcome
from nnrep_ros import names
from nnrep_ros.weights import from_weights
from support.example_versions import assert_no_tick_lost, assert_safe
from support.processes import alive, nnrep
from support.rig import MONITOR, REPAIR
from support.waiting import eventually

QUICK = {"radius": 0.01, "time_limit_s": 200.0}


@pytest.fixture
def range_only(tmp_path):
    spec = tmp_path / "spec.yaml"
    spec.write_text("predicates:\n  cap: ankle <= 11\n")
    return {"spec": spec}


def held_worker(rig):
    """Return the worker that awaits the next goal, stopped so that it cannot finish first."""
    (worker,) = rig.process(REPAIR).children()
    worker.suspend()
    return worker


def report_of(rig, name=""):
    return rig.operator.call(GetReport, names.GET_REPORT, GetReport.Request(report=name))


def limit(rig, expression, loosen=False):
    request = SetLimits.Request(spec=f"predicates:\n  cap: {expression}\n", loosen=loosen)
    answer = rig.operator.call(SetLimits, names.SET_LIMITS, request)
    assert answer.accepted, answer.message


def highest_raw(rig):
    """Return the highest output of the running weights, on all the walk so far."""
    network = from_weights(rig.operator.call(GetPolicy, names.GET_POLICY).weights)[0]
    return network(rig.column("input")).max()


def test_outcomes_match_the_action():
    assert {outcome.name: getattr(Repair.Result, outcome.name) for outcome in Outcome} == {
        outcome.name: outcome.value for outcome in Outcome
    }


def test_a_dry_run_waits_for_approval_and_then_cures_all_three_predicates(start):
    # Time stands still while the walk pauses for the repair.
    rig = start(policy={"use_sim_time": True}, monitor={}, repair={})
    before = rig.walk(30)
    counts = rig.status(MONITOR)
    assert counts.count("violations") > 0.05 * before.ticks
    assert all(counts.count(f"violations.{name}") for name in ("range", "rate", "keep_out"))
    feedback = []
    result = rig.repair(dry_run=True, feedback=feedback, time_limit_s=200.0)
    assert (result.outcome, result.version) == (Outcome.AWAITING_APPROVAL, 1), result.reason
    assert {"repair", "verify", "trial"} <= {progress.phase for progress in feedback}
    figures, shown = result.figures, rig.status(REPAIR).values
    assert figures.violation_rate_after == 0 < figures.violation_rate_before
    assert 0 < figures.drift < figures.drift_p99 <= figures.drift_max and figures.coverage >= 0.99
    assert result.method == shown["method"] == "everywhere" and result.shape in ("keep", "grow")
    assert (shown["awaiting_approval"], shown["awaiting_report"]) == ("True", result.report)
    assert rig.running().version == 1 and "Not swapped" in Path(result.report).read_text()
    approved = nnrep("live", "approve", "--wait", 60)
    assert (approved.returncode, approved.stdout) == (0, "version 2 is running\n")
    assert "Swapped in as version 2" in Path(result.report).read_text()
    assert json.loads(rig.history()[-1].figures)["regions"] == result.figures.regions > 0
    assert not rig.trigger(names.APPROVE).success
    after = rig.walk(15)
    assert rig.status(MONITOR).count("violations") == counts.count("violations") and after.ticks
    assert_no_tick_lost(rig, 4500)
    assert_safe(rig)
    stored = rig.folder / "versions" / "000002"
    files = [stored / name for name in ("certificate.json", "network.safetensors")]
    assert (
        nnrep(
            "check", *files, "--spec", stored / "spec.yaml", "--layout", stored / "layout.yaml"
        ).returncode
        == 0
    )


def test_goals_that_end_without_a_swap(start):
    rig = start(monitor={}, repair={})
    handle = rig.send_goal()
    empty = rig.operator.result(handle)
    assert (empty.outcome, empty.reason) == (
        Outcome.NOTHING_TO_REPAIR,
        "the buffer is empty; walk first",
    )
    eventually(lambda: handle.status == GoalStatus.STATUS_SUCCEEDED)
    rig.walk(10)
    for cause, fields in {
        "layer": {"layer": 9},
        "did you mean 'regions'": {"method": "region"},
        "everywhere and a radius": {"method": "everywhere", "radius": 0.1},
        "radius": {"radius": math.nan},
        "time_limit_s": {"time_limit_s": -1.0},
    }.items():
        refused = rig.repair(**fields)
        assert refused.outcome == Outcome.REFUSED and cause in refused.reason

    held_worker(rig)
    late = rig.repair(time_limit_s=0.2)
    assert late.outcome == Outcome.UNKNOWN and "time limit" in late.reason

    worker, handle = held_worker(rig), rig.send_goal()
    assert not rig.send_goal().accepted
    assert rig.operator.cancel(handle, Deadline.after(60))
    assert rig.operator.result(handle).outcome == Outcome.CANCELLED
    eventually(lambda: handle.status == GoalStatus.STATUS_CANCELED)
    assert not worker.is_running()

    worker, handle = held_worker(rig), rig.send_goal()
    eventually(lambda: rig.status(REPAIR).values["phase"] == "fetch")
    worker.kill()
    rig.walk(1)
    died = rig.operator.result(handle)
    assert died.outcome == Outcome.UNKNOWN and "died" in died.reason
    assert rig.running().version == 1
    assert_no_tick_lost(rig, 1100)

    # A worker that died while it waited is replaced.
    (worker := held_worker(rig)).kill()
    eventually(lambda: not alive(worker))
    assert rig.repair(dry_run=True, time_limit_s=200.0).outcome == Outcome.AWAITING_APPROVAL


def test_each_repair_builds_the_running_limits_into_the_first_weights(start, range_only):
    rig = start(policy={**range_only, "use_sim_time": True}, monitor={}, repair={})
    rig.walk(12)
    assert not report_of(rig).report and highest_raw(rig) > 11.5
    overtaken = rig.repair(dry_run=True, time_limit_s=200.0)
    assert overtaken.outcome == Outcome.AWAITING_APPROVAL, overtaken.reason
    limit(rig, "ankle <= 9")
    eventually(lambda: rig.status(REPAIR).values["awaiting_approval"] == "False")
    assert not rig.trigger(names.APPROVE).success and rig.running().version == 2

    # All the walking was buffered under the earlier limit.
    tight = rig.repair(time_limit_s=200.0)
    assert (tight.outcome, tight.version) == (Outcome.SWAPPED, 3), tight.reason
    assert "Swapped in as version 3" in Path(tight.report).read_text()
    assert highest_raw(rig) <= 9
    newest = report_of(rig)
    assert newest.report == tight.report and "data:image/png" in newest.html
    assert "Not swapped" in report_of(rig, overtaken.report).html
    for foreign in (rig.folder / "nodes.log", "../nodes.log", "*"):
        assert not report_of(rig, str(foreign)).html
    assert rig.repair().outcome == Outcome.NOTHING_TO_REPAIR

    limit(rig, "ankle <= 11", loosen=True)
    assert rig.repair(time_limit_s=200.0).outcome == Outcome.SWAPPED
    assert 10.5 < highest_raw(rig) <= 11


def test_a_narrow_proof_is_swapped_only_on_request_and_with_a_warning(start, range_only):
    rig = start(policy={**range_only, "use_sim_time": True}, monitor={}, repair={})
    rig.walk(8)
    exact = nnrep("live", "repair", "--method=miqp", "--layer=4", "--dry-run", "--json")
    assert json.loads(exact.stdout)["method"] == "miqp", exact.stdout + exact.stderr
    result = rig.repair(**QUICK)
    assert (result.outcome, result.method) == (Outcome.SWAPPED, "regions"), result.reason
    assert result.figures.coverage < 0.5 and "but only" in result.reason
    assert "proves little" in rig.status(REPAIR).message


def test_a_repair_that_fails_its_trial_is_not_swapped(start, range_only):
    rig = start(policy=range_only, monitor={}, repair={"trial.max_drift_share": 1e-9})
    rig.walk(8)
    result = rig.repair(method="everywhere", time_limit_s=200.0)
    assert result.outcome == Outcome.BLOCKED and "drifts" in result.reason
    assert rig.running().version == 1 and "Not swapped" in Path(result.report).read_text()


def test_automatic_repair_waits_for_its_count_and_coverage_follows(start, range_only):
    rig = start(
        policy=range_only, monitor={}, repair={"auto_repair_after": 120, "time_limit_s": 25}
    )
    eventually(lambda: rig.operator.node.count_subscribers(names.VIOLATIONS))
    while rig.status(MONITOR).count("violations") < 60:
        rig.walk(0.5)
    assert rig.status(REPAIR).count("goals") == 0
    rig.walk(
        speed=4, stop=lambda: rig.witness.steps[-1].version == 2 or len(rig.witness.steps) > 3000
    )
    eventually(lambda: rig.status(REPAIR).values["last_outcome"], 120)
    assert rig.running().version == 2
    eventually(lambda: rig.walk(0.1) and rig.status(MONITOR).count("coverage_ticks") > 200)
    assert float(rig.status(MONITOR).values["coverage_share"]) >= 0.99
