"""Swaps, refusals, rollback, probation and restarts, on the real policy node."""

import json
import zlib
from array import array
from dataclasses import replace

import numpy as np
import pytest
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from nnrep_msgs.srv import Swap

from nnrep_core.boxes import Boxes
from nnrep_core.certificate import Certificate
from nnrep_ros import names
from nnrep_ros.weights import from_weights
from support.example_versions import (
    NETWORK,
    assert_no_tick_lost,
    assert_safe,
    certified,
    limits_text,
    shifted,
    sleeper,
)
from support.policies import random_network
from support.processes import nnrep
from support.rig import POLICY
from support.waiting import eventually


def test_swaps_and_rollbacks_fall_between_ticks(start):
    rig = start(policy={"probation.duration_s": 0, "swap.max_rise": 1.0})
    networks, rows = {1: NETWORK}, rig.walk(1).samples // 2
    for version, degrees in ((2, 0.25), (3, -0.25)):
        networks[version] = shifted(degrees)[0]
        future = rig.begin_swap(*shifted(degrees))
        rows += rig.walk(speed=2, stop=future.done).samples / 2 + rig.walk(0.5).samples / 2
        assert (future.result().accepted, future.result().version) == (True, version)
    assert rig.trigger(names.ROLLBACK).success
    rows += rig.walk(0.5).samples / 2
    assert_no_tick_lost(rig, int(rows))
    assert_safe(rig)
    for step in rig.witness.steps:
        assert list(step.raw_output) == networks[step.version](step.input).tolist()
    versions = rig.column("version")
    assert versions[np.diff(versions, prepend=0) != 0].tolist() == [1, 2, 3, 2]
    log = [(event.action, event.version, event.parent) for event in rig.history()]
    assert log == [("start", 1, 0), ("swap", 2, 1), ("swap", 3, 2), ("rollback", 2, 1)]
    maps = "".join(region.path for region in rig.process(POLICY).memory_maps())
    assert not any(name in maps for name in ("torch", "pyscipopt", "gurobi", "onnx", "highs"))


def test_a_bad_swap_is_refused_with_its_cause_and_nothing_changes(start):
    rig = start()
    network, certificate = shifted(0.25)
    honest = Certificate.from_json(certificate.decode())
    # Its hashes and checksum are right, but the proof does not reach that far.
    boastful = replace(honest, regions=Boxes.around(honest.regions.lower, 5.0)).to_json().encode()
    causes = {
        "network takes 40 inputs, but the layout gives 50": (random_network(40, 4, 1), certificate),
        "no certificate": (network, b""),
        "malformed": (network, b"{"),
        "network": (shifted(-0.25)[0], certificate),
        "region": (network, boastful),
    }
    requests = {cause: rig.swap_request(*swap) for cause, swap in causes.items()}
    requests["version 7"] = rig.swap_request(network, certificate, base_version=7)
    requests["limit of 4096"] = rig.swap_request(network, certificate, reason="x" * 5000)
    for cause, field, value in [
        ("limit is 32 MiB", "certificate", array("B", bytes(33 << 20))),
        ("limit of 128 MiB", "certificate", array("B", zlib.compress(bytes(129 << 20), 1))),
        ("NaN", "parameters", array("f", [np.nan] * len(network.parameters()))),
        ("parameters", "widths", [50, 4_000_000_000, 1]),
    ]:
        requests[cause] = rig.swap_request(network, certificate)
        setattr(requests[cause].weights, field, value)
    for cause, request in requests.items():
        answer = rig.operator.call(Swap, names.SWAP, request)
        assert (answer.accepted, answer.version) == (False, 1) and cause in answer.message
    assert "no parent" in rig.trigger(names.ROLLBACK).message
    rig.walk(1)
    np.testing.assert_allclose(rig.column("raw_output"), NETWORK(rig.column("input")))
    assert len(rig.history()) == 1


def test_the_node_refuses_weights_that_do_worse_on_its_recent_windows(start):
    rig = start()
    rig.walk(4)
    answer = rig.swap(sleeper(), certified(sleeper()))
    assert (answer.accepted, answer.version) == (False, 1) and "recent ticks" in answer.message
    assert rig.swap(*shifted(0.01)).accepted
    answer = rig.operator.policy()
    assert from_weights(answer.first_weights)[0].digest == NETWORK.digest
    assert np.allclose([answer.envelope_lower[-1], answer.envelope_upper[-1]], [-14, 24])


def test_probation_outlasts_a_swap_while_inactive_a_deactivation_and_a_restart(start):
    rig = start()

    def change(transition):
        request = ChangeState.Request(transition=Transition(id=transition))
        assert rig.operator.call(ChangeState, f"{POLICY}/change_state", request).success

    change(Transition.TRANSITION_DEACTIVATE)
    assert rig.swap(sleeper(), certified(sleeper())).accepted  # there is no window to replay yet
    change(Transition.TRANSITION_ACTIVATE)
    rig.walk(1)
    change(Transition.TRANSITION_DEACTIVATE), change(Transition.TRANSITION_ACTIVATE)
    assert rig.status().values["probation"] == "True"
    assert_safe(rig)
    rig.restart(POLICY)
    assert (rig.status().count("version"), rig.status().values["probation"]) == (2, "True")
    eventually(
        lambda: rig.status().count("femur.publishers") and rig.status().count("shin.publishers")
    )
    eventually(lambda: rig.walk(1) and rig.running().version == 1)
    assert "probation failed: violations rose" in rig.history()[-1].reason


def test_limits_change_during_a_walk_and_the_monitor_follows(start, tmp_path):
    rig, spec = start(monitor={}), tmp_path / "spec.yaml"

    def limits(*flags, **changes):
        spec.write_text(limits_text(**changes))
        done = nnrep("live", "limits", spec, "--json", "--wait", 60, *flags)
        return done.returncode, json.loads(done.stdout or "{}")

    rig.walk(6)
    eventually(lambda: rig.status(names.MONITOR).count("buffer_steps") == 591)
    above = (rig.commands_deg() > 6).mean()
    status, preview = limits("--dry-run", range="-14 <= ankle <= 6")
    assert (status, preview["version"], preview["ticks"], preview["unit"]) == (0, 1, 591, "deg")
    assert above - 0.03 < preview["share"] < above + preview["share_now"]
    assert preview["change_max"] == pytest.approx(rig.commands_deg().max() - 6, abs=0.1)
    assert limits(range="-14 <= ankle <= 6")[1]["version"] == 2
    before = len(rig.witness.commands)
    rig.walk(3)
    assert rig.commands_deg()[before + 10 :].max() <= 6
    assert np.abs(np.diff(rig.commands_deg())).max() <= 2
    eventually(lambda: rig.status(names.MONITOR).count("violations.range") > 20)
    assert limits(range="6 <= ankle <= -14")[0] == 2
    status, answer = limits()
    assert (status, answer["looser"], answer["version"]) == (1, True, 2)
    assert "never loosens" in rig.trigger(names.ROLLBACK).message
    for cause, fields in {
        "edited on version 1": {"spec": limits_text(), "base_version": 1},
        "limit of 65536": {"spec": "#" * 70_000},
        "unknown name": {"spec": limits_text(range="knee <= 1")},
    }.items():
        answer = rig.operator.set_limits(**fields, loosen=True)
        assert (answer.accepted, answer.version) == (False, 2) and cause in answer.message
    assert rig.operator.set_limits(limits_text(), loosen=True, reason="too tight").version == 3
    assert rig.operator.set_limits(limits_text()).version == 3
    log = [(event.action, event.reason) for event in rig.history()[1:]]
    assert log == [("limits", "tightened: range is -14 <= ankle <= 6"), ("limits", "too tight")]
    assert_no_tick_lost(rig, 900)


def test_a_restart_resumes_the_last_good_version_and_refuses_a_damaged_one_loudly(start):
    rig = start()
    assert rig.swap(*shifted(0.25)).accepted and rig.swap(*shifted(-0.25)).accepted
    rig.restart(POLICY)
    assert rig.status().count("version") == 3
    weights = rig.folder / "versions" / "000003" / "network.safetensors"
    weights.write_bytes(weights.read_bytes()[:-1] + b"\x01")
    rig.restart(POLICY)
    status = rig.status()
    assert (status.level, status.count("version")) == ("ERROR", 2)
    assert "version 3 is damaged" in status.message and "version 3 is damaged" in rig.log
    events = json.loads(nnrep("live", "history", "--json", "--wait", 60).stdout)["events"]
    assert (events[-1]["action"], events[-1]["version"]) == ("fallback", 2)


def test_two_legs_keep_apart(start):
    left, right = (start(leg, namespace=leg, monitor={}) for leg in ("left", "right"))
    assert left.swap(*shifted(0.25)).accepted
    left.walk(2), right.walk(1)
    assert (len(left.witness.commands), len(right.witness.commands)) == (191, 91)
    assert (set(left.column("version")), set(right.column("version"))) == ({2}, {1})
    eventually(lambda: left.status(names.MONITOR).count("steps_judged") == 191)
    eventually(lambda: right.status(names.MONITOR).count("steps_judged") == 91)
