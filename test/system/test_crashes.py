"""Control goes on, whatever becomes of the other nodes or the disk."""

import subprocess

import numpy as np
import pytest
from rosbags.highlevel import AnyReader

from nnrep_core.bag.buffer import read_buffer
from nnrep_repair.server.job import Outcome
from support.example_versions import assert_no_tick_lost, assert_safe, shifted
from support.processes import alive
from support.rig import MONITOR, REPAIR
from support.waiting import eventually


def test_killing_the_monitor_costs_no_tick_and_the_buffer_reopens(start):
    rig = start(monitor={})
    rig.walk(12)
    eventually(lambda: rig.status(MONITOR).count("buffer_steps") == 1191)
    rig.walk(0.5)
    eventually(lambda: rig.status(MONITOR).count("steps_judged") == 1241)
    rig.kill(MONITOR)
    with AnyReader([rig.folder / "buffer"]) as bag:
        kept = [
            bag.deserialize(data, connection.msgtype)
            for connection, _, data in bag.messages()
            if connection.topic == "/nnrep/steps"
        ]
    assert len(kept) >= 1191
    np.testing.assert_array_equal([step.input for step in kept], rig.column("input")[: len(kept)])
    rig.walk(0.5)
    rig.restart(MONITOR)
    rig.wait_for_monitor()
    eventually(lambda: rig.walk(0.1) and rig.status(MONITOR).count("buffer_steps") > 1300)
    runs = read_buffer(rig.folder / "buffer").walking
    assert len(runs) == 2 and len(runs[0]) == 1241  # the unsynced ones from the journal
    assert_no_tick_lost(rig, rig.status().count("femur.received"))


def test_a_killed_monitors_journal_is_recovered_on_reopening(start):
    rig = start(monitor={"sync_period_s": 1})
    rig.walk(1)
    eventually(lambda: rig.status(MONITOR).count("steps_judged") == 91)
    rig.restart(MONITOR)
    assert rig.status(MONITOR).count("buffer_steps") == 91
    (run,) = read_buffer(rig.folder / "buffer").walking
    assert len(run) == 91


def test_killing_the_repair_server_ends_its_worker_and_costs_no_tick(start):
    rig = start(monitor={}, repair={})
    rig.walk(5)
    feedback = []
    rig.send_goal(feedback=feedback)
    eventually(lambda: "repair" in {progress.phase for progress in feedback})
    (worker,) = rig.process(REPAIR).children()
    rig.kill(REPAIR)
    rig.walk(1)
    eventually(lambda: not alive(worker))
    rig.restart(REPAIR)
    assert rig.repair(layer=9).outcome == Outcome.REFUSED
    assert_no_tick_lost(rig, 600)


@pytest.fixture
def small_disk(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=1m", "tmpfs", disk]
    if subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("mounting a small file system needs root")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def test_a_full_disk_is_reported_and_control_goes_on(small_disk, start):
    rig = start(
        policy={"store": small_disk / "versions"}, monitor={"buffer": small_disk / "buffer"}
    )
    rig.walk(1)
    with pytest.raises(OSError, match="No space"):
        (small_disk / "filler").write_bytes(bytes(2 << 20))
    rig.walk(3)
    eventually(lambda: "No space left" in rig.status(MONITOR).message)
    refused = rig.swap(*shifted(0.01))
    assert not refused.accepted and "No space left" in refused.message
    (small_disk / "filler").unlink()
    rig.walk(1)
    eventually(lambda: rig.status(MONITOR).count("buffer_steps") == 491)
    assert rig.status(MONITOR).level == "OK" and rig.swap(*shifted(0.01)).accepted
    assert_no_tick_lost(rig, 500)
    assert_safe(rig)


def test_a_replay_in_real_time_does_not_stop_for_the_monitor(start, monkeypatch):
    rig = start(monitor={})
    asked, status = [], rig.operator.status
    player = rig.player
    monkeypatch.setattr(
        rig.operator, "status", lambda node, *rest: asked.append(node) or status(node, *rest)
    )
    rig.walk(3, speed=1, stop=lambda: MONITOR in asked)
    assert player.sent == {"femur": 300, "shin": 300}
