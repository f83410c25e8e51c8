"""`nnrep up` and `nnrep replay`, as a user runs them."""

import json
import os
import signal
from contextlib import closing

import psutil
import pytest

from nnrep import example
from nnrep.cli import main
from nnrep.system.client import Operator
from nnrep.system.witness import Witness
from nnrep_core.formats.networks import write_network
from support.policies import random_network
from support.processes import NNREP, alive, child_named, nnrep, running
from support.waiting import eventually


def test_it_stays_on_loopback_restarts_every_node_and_leaves_nothing_behind(tmp_path, domain):
    with running([*NNREP, "up"], tmp_path / "log", until="ready", cwd=tmp_path) as up:
        nodes = up.children()
        addresses = {c.laddr.ip for node in [up, *nodes] for c in node.net_connections("inet")}
        assert len(nodes) == 4 and addresses == {"127.0.0.1"}
        for module in ("nnrep_monitor", "nnrep_policy_node.main", "watchdog.main"):
            child_named(up, module).kill()
        eventually(lambda: (tmp_path / "log").read_text().count("starting it again") >= 3)
        status = json.loads(nnrep("live", "status", "--json", "--wait", 60).stdout)
        assert status["nnrep_monitor"]["level"] != "ABSENT"
        assert "/imu/femur is silent" in status["nnrep_policy"]["message"]
        nodes = up.children()
        os.killpg(up.pid, signal.SIGINT)
        assert up.wait(60) == 0 and not any(map(alive, nodes))
    assert (tmp_path / "ros" / "nnrep" / str(domain) / "versions" / "000001").is_dir()


def test_the_nodes_end_when_it_is_killed(tmp_path):
    with running([*NNREP, "up", "--nodes", "monitor"], tmp_path / "log", until="ready") as up:
        (monitor,) = up.children()
        up.kill()
        psutil.wait_procs([monitor], 5)
        eventually(lambda: not alive(monitor))


@pytest.mark.parametrize(
    "flag, text, cause",
    [
        ("--network", None, "network takes 40 inputs, but the layout gives 50"),
        ("--spec", "predicates:\n  cap: ankle <= (\n", "line 2, predicate 'cap'"),
        ("--params", "/**:\n  ros__parameters:\n    on_dropout: fall\n", "one of neutral, hold"),
        ("--params", "/**:\n  ros__parameters:\n    neutral_rad: 0,1\n", "of type float"),
        ("--params", "on_dropout: hold\n", "has no ros__parameters"),
    ],
)
def test_a_mistake_stops_it_with_the_cause(tmp_path, flag, text, cause):
    path = tmp_path / ("given.yaml" if text else "given.onnx")
    path.write_text(text) if text else write_network(random_network(40, 4, 1), path)
    files = {"--network": example.POLICY, "--layout": example.LAYOUT, "--spec": example.SPEC}
    words = [word for pair in {**files, flag: path}.items() for word in pair]
    run = nnrep("up", "--nodes", "policy", *words)
    assert run.returncode == 2 and cause in run.stderr and "Traceback" not in run.stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_flags_outrank_every_section_of_the_parameter_file(tmp_path, encoding):
    sections = ("/**", "nnrep_monitor", "/nnrep_monitor", "/**/nnrep_monitor")
    text = "".join(f"{name}:\n  ros__parameters:\n    buffer: from_file\n" for name in sections)
    (tmp_path / "mine.yaml").write_text(text, encoding=encoding)
    words = ["up", "--nodes", "monitor", "--params", "mine.yaml", "--state", "chosen"]
    with running([*NNREP, *words], tmp_path / "log", until="ready", cwd=tmp_path):
        assert (tmp_path / "chosen" / "buffer").is_dir() and not (tmp_path / "from_file").exists()


def test_the_same_bag_gives_the_same_commands_at_any_speed(tmp_path):
    assert main(["convert", "--simulate", "4", "--out", str(tmp_path / "walk")]) == 0
    commands = []
    for speed in ("2", "max"):
        leg = ["--namespace", f"at_{speed}"]
        up = [*NNREP, "up", "--nodes", "policy", "--use-sim-time", *leg]
        with running(up, tmp_path / "log", until="ready"), closing(Operator(leg[1])) as operator:
            witness = Witness(operator)
            run = nnrep("replay", tmp_path / "walk", "--speed", speed, "--clock", *leg)
            assert run.returncode == 0 and "800 received, 0 refused" in run.stdout
            witness.catch_up()
            commands.append(witness.commands)
    assert len(commands[0]) == 391 and commands[0] == commands[1]


def test_a_replay_pauses_for_a_repair_and_plays_the_rest(start, tmp_path):
    (tmp_path / "lax.yaml").write_text("predicates:\n  cap: ankle <= 90\n")
    rig = start(policy={"spec": tmp_path / "lax.yaml"}, monitor={}, repair={})
    assert main(["convert", "--simulate", "2", "--out", str(tmp_path / "walk")]) == 0
    run = nnrep("replay", tmp_path / "walk", "--speed", "max", "--repair-at", 1)
    assert run.returncode == 0 and "meets the spec on all 91 windows" in run.stdout
    assert rig.status().count("policy_ticks") == 191
