"""The launch files, under the real `launch` and `launch_ros`."""

import os
import re
import signal
import sys
from contextlib import closing

import pytest

from nnrep.cli import main
from nnrep.system.client import Operator
from nnrep_ros import names
from support.processes import alive, child_named, running
from support.shared import ROOT
from support.waiting import eventually

pytest.importorskip("launch_ros", reason="launch_ros comes only with an official ROS 2 install")

_LAUNCH = """
import sys
from launch import LaunchService
from launch.actions import IncludeLaunchDescription
service = LaunchService()
pairs = [word.split(":=") for word in sys.argv[2:]]
service.include_launch_description(IncludeLaunchDescription(sys.argv[1], launch_arguments=pairs))
sys.exit(service.run())
"""


@pytest.fixture
def launch(tmp_path):
    prefixes = os.pathsep.join(filter(None, [os.environ.get("AMENT_PREFIX_PATH"), sys.prefix]))

    def launch(file, *arguments, until):
        command = [sys.executable, "-c", _LAUNCH, ROOT / "launch" / file, *arguments]
        environment = {**os.environ, "AMENT_PREFIX_PATH": prefixes, "PYTHONUNBUFFERED": "1"}
        return running(command, tmp_path / "log", until, cwd=tmp_path, env=environment)

    return launch


def test_the_robot_file_respawns_every_node(launch, tmp_path):
    arguments = ["namespace:=left", "state:=kept", "shin_topic:=/other"]
    with (
        launch("robot.launch.py", *arguments, until="running version 1") as launcher,
        closing(Operator("left", timeout_s=60)) as operator,
    ):
        assert "/left/imu/femur is silent; /other is" in operator.status(names.POLICY_NODE).message
        assert operator.status(names.REPAIR_SERVER).message == "idle"

        def started(name):
            log = (tmp_path / "log").read_text()
            return re.findall(rf"\[{name}-\d+\]: process started with pid \[(\d+)\]", log)

        for name in ("monitor", "policy_node", "watchdog"):
            os.kill(int(started(name)[0]), signal.SIGKILL)
            eventually(lambda name=name: len(started(name)) == 2)
        eventually(lambda: (tmp_path / "log").read_text().count("running version 1") == 2)
        assert operator.status(names.WATCHDOG).count("version") == 1
        nodes = launcher.children()
        os.killpg(launcher.pid, signal.SIGINT)
        launcher.wait(60)
        assert not any(map(alive, nodes)) and (tmp_path / "kept" / "versions").is_dir()


def test_a_mistake_at_the_start_ends_the_launch(launch):
    with launch("robot.launch.py", "spec:=absent.yaml", until="absent.yaml") as launcher:
        nodes = launcher.children()
        launcher.wait(60)
        assert not any(map(alive, nodes))


def test_the_robot_file_can_start_the_console(launch):
    arguments = ["nodes:=policy", "console:=true", "console_port:=0"]
    with launch("robot.launch.py", *arguments, until="http://127.0.0.1:") as launcher:
        assert child_named(launcher, "console")


def test_the_replay_file_plays_a_whole_bag(launch, tmp_path):
    assert main(["convert", "--simulate", "3", "--out", str(tmp_path / "walk")]) == 0
    with launch("replay.launch.py", "bag:=walk", "speed:=max", until="guarded") as launcher:
        assert "600 received, 0 refused" in (tmp_path / "log").read_text()
        os.killpg(launcher.pid, signal.SIGINT)
        assert launcher.wait(60) == 0
