"""The commands go on when the policy node dies or hangs. bench/ros/takeovers.py times it."""

import math
import time

import numpy as np
import pytest

from nnrep import example
from support.example_versions import assert_safe
from support.processes import nnrep
from support.rig import POLICY, WATCHDOG, imu
from support.waiting import eventually

LIMBS = ("femur", "shin")
HANGS = {"watchdog.hung_after_s": 1.5, "watchdog.restart_after_s": 600.0}


def stand_ins(rig):
    """Return the watchdog's commands, in degrees."""
    return [math.degrees(step.command[0]) for step in rig.witness.steps[:] if not step.sequence]


def walk_until_the_network_runs(rig):
    seen = len(rig.witness.policy_steps)
    with rig.walking():
        eventually(lambda: len(rig.witness.policy_steps) > seen + 20)
    eventually(lambda: rig.status().values["watchdog"] != "commanding")


def test_it_eases_to_neutral_after_a_kill_and_hands_back_without_a_jump(start):
    rig = start(policy={"neutral_rad": -0.2, "ease_rate_rad_s": 100.0}, watchdog={})
    rig.walk(1.4)
    assert not stand_ins(rig)
    last_deg = rig.commands_deg()[-1]
    rig.kill(POLICY)
    eventually(lambda: len(stand_ins(rig)) > 30)
    assert stand_ins(rig)[0] == last_deg > -8
    assert stand_ins(rig)[-1] == pytest.approx(math.degrees(-0.2))
    assert rig.status(WATCHDOG).level == "ERROR"
    rig.restart(POLICY)
    assert "the watchdog is commanding" in rig.status().message
    walk_until_the_network_runs(rig)
    assert rig.status(WATCHDOG).level == "OK" and rig.status(WATCHDOG).count("takeovers") == 1
    assert_safe(rig, start_deg=math.degrees(-0.2))


@pytest.mark.parametrize("watchdog", [{}, None], ids=["with a watchdog", "alone"])
def test_a_hung_node_that_wakes_publishes_nothing_stale(start, watchdog):
    rig = start(policy={**HANGS, "stale_after_s": 2.0}, watchdog=watchdog)
    rig.send((limb, imu(1 + n / 100, n / 300, 1 / 3)) for n in range(40) for limb in LIMBS)
    before = rig.status()
    rig.process(POLICY).suspend()
    for n in range(40, 140):
        for limb in LIMBS:
            rig.publisher(limb).publish(imu(1 + n / 100, n / 300, 1 / 3))
    time.sleep(2.5)
    eventually(lambda: watchdog is None or len(stand_ins(rig)) > 10)
    rig.process(POLICY).resume()
    eventually(lambda: rig.status().count("shin.received") == 140)
    assert rig.status().count("policy_ticks") == before.count("policy_ticks") > 0
    assert rig.status().count("hangs") > before.count("hangs")
    walk_until_the_network_runs(rig)
    assert_safe(rig)


def test_it_keeps_to_limits_that_were_changed_while_walking(start):
    rig = start(policy={"neutral_rad": 0.3, "ease_rate_rad_s": 100.0}, watchdog={})
    rig.walk(0.5)
    assert rig.operator.set_limits(example.SPEC.read_text().replace("<= 24", "<= 5")).accepted
    rig.kill(POLICY)
    eventually(lambda: len(stand_ins(rig)) > 30)
    assert stand_ins(rig)[-1] == pytest.approx(5) and rig.witness.steps[-1].version == 2
    assert_safe(rig, start_deg=math.degrees(0.3))


def test_a_node_that_stays_hung_is_ended(start):
    rig = start(policy={**HANGS, "watchdog.restart_after_s": 2.0}, watchdog={})
    rig.walk(0.5)
    rig.process(POLICY).suspend()
    assert [node.name for node in eventually(rig.stack.ended)] == [POLICY]
    assert stand_ins(rig) and "still hangs" in eventually(lambda: rig.log)


def test_deactivating_is_no_failure_and_outlasts_a_restart(start):
    rig = start(watchdog={})
    rig.walk(0.5)
    assert rig.change_state("deactivate")
    rig.restart(POLICY)
    assert rig.status().message == "inactive"
    status = rig.status(WATCHDOG)
    assert (status.count("takeovers"), status.count("ticks")) == (0, 0)


def test_its_own_death_and_hang_are_reported_and_mended(start):
    rig = start(policy={"watchdog.restart_after_s": 3.0, "on_dropout": "hold"}, watchdog={})
    rig.walk(0.7)
    rig.process(WATCHDOG).suspend()
    eventually(lambda: "the watchdog has ended or hangs" in rig.status().message)
    assert rig.walk(0.7).ticks == 70
    assert [node.name for node in eventually(rig.stack.restart_ended)] == [WATCHDOG]
    rig.wait_for_watchdog()
    assert rig.status().count("watchdog_losses") == 1 and rig.status().level == "OK"
    last_deg = rig.commands_deg()[-1]
    rig.kill(POLICY)
    eventually(lambda: len(stand_ins(rig)) > 10)
    rig.kill(WATCHDOG)
    rig.stack.start(WATCHDOG)  # with no policy node to tell it anything
    rig.wait_for_watchdog()
    seen = len(stand_ins(rig))
    eventually(lambda: len(stand_ins(rig)) > seen + 10)
    np.testing.assert_allclose(stand_ins(rig), last_deg)


def test_a_second_policy_node_for_one_ankle_is_refused(start, tmp_path):
    start()
    run = nnrep("up", "--nodes", "policy", "--state", tmp_path / "second", timeout_s=60)
    assert run.returncode == 2 and "already commands this ankle" in run.stderr
