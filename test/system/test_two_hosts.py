"""The robot and the repair server on two hosts: network namespaces that reach only each other."""

import json
import os
import select
import shutil
import subprocess
from contextlib import ExitStack

import pytest

from nnrep.cli import main
from support.processes import NNREP, child_named, nnrep, running
from support.waiting import eventually


def ip(words):
    return subprocess.run(["ip", *words.split()], capture_output=True).returncode == 0


class Host:
    """Its folder is a private mount, so that no path can carry anything across."""

    def __init__(self, name, folder):
        self.name, self.folder = f"nnrep-{name}-{os.getpid()}", folder
        private = f'mount -t tmpfs tmpfs {folder} && exec "$@"'
        self.prefix = ["ip", "netns", "exec", self.name, "sh", "-c", private, "sh"]
        self.prefix += ["env", "-u", "FASTRTPS_DEFAULT_PROFILES_FILE", "NNREP_NETWORK=open"]
        self.prefix += ["FASTDDS_BUILTIN_TRANSPORTS=UDPv4", "ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET"]

    def up(self, nodes, log, *words):
        command = [*self.prefix, *NNREP, "up", "--nodes", nodes, "--state", self.folder, *words]
        return running(command, log, until="ready")

    def live(self, *words):
        return json.loads(nnrep("live", *words, "--json", "--wait", 90, prefix=self.prefix).stdout)

    def link(self, state):
        assert ip(f"-n {self.name} link set wire {state}")


@pytest.fixture
def hosts(tmp_path):
    (tmp_path / "state").mkdir()
    robot, desk = pair = Host("robot", tmp_path / "state"), Host("desk", tmp_path / "state")
    with ExitStack() as made:
        for host in pair:
            if not (shutil.which("ip") and ip(f"netns add {host.name}")):
                pytest.skip("making network namespaces needs root and iproute2")
            made.callback(ip, f"netns delete {host.name}")
        assert ip(f"-n {robot.name} link add wire type veth peer name wire netns {desk.name}")
        for number, host in enumerate(pair, 1):
            assert ip(f"-n {host.name} address add 192.0.2.{number}/24 dev wire")
            assert ip(f"-n {host.name} link set lo up")
            host.link("up")
        yield pair


def test_a_link_cut_in_mid_swap_leaves_one_whole_version_and_costs_no_tick(hosts, tmp_path):
    robot, desk = hosts
    spec, parameters, bag = tmp_path / "spec.yaml", tmp_path / "parameters.yaml", tmp_path / "walk"
    spec.write_text("predicates:\n  cap: ankle <= 11\n")
    parameters.write_text("/**:\n  ros__parameters: {swap_timeout_s: 5, niceness: 0}\n")
    assert main(["convert", "--simulate", "10", "--out", str(bag)]) == 0

    def walk(*words):
        return nnrep("replay", bag, "--speed", "max", *words, prefix=robot.prefix).stdout

    with (
        robot.up("policy,monitor", tmp_path / "robot.log", "--spec", spec, "--use-sim-time") as up,
        desk.up("repair", tmp_path / "desk.log", "--params", parameters),
    ):
        assert "1600 received" in walk("--stop", 8)
        result = desk.live("repair", "--dry-run", "--radius", 0.01, "--time-limit", 200)
        assert result["outcome"] == "awaiting_approval", result
        approve = [*desk.prefix, *NNREP, "live", "approve", "--wait", 90]
        (checker,) = child_named(up, "nnrep_policy_node.main").children()
        checker.suspend()
        with running(approve, tmp_path / "approve.log") as approval:
            # The request has arrived once its certificate waits for the checker.
            with open(f"/proc/{checker.pid}/fd/0", "rb") as requests:
                assert select.select([requests], [], [], 120)[0]
            desk.link("down")
            assert approval.wait(120) == 1
        assert "sent but not answered" in (tmp_path / "approve.log").read_text()
        assert "on version 1" in walk("--start", 8, "--stop", 9)
        checker.resume()
        eventually(lambda: "running version 2" in (tmp_path / "robot.log").read_text())
        assert "on version 2" in walk("--start", 9)
        desk.link("up")
        assert "built on version 1" in desk.live("approve")["message"]
        status = desk.live("status")["nnrep_policy"]["values"]
        assert (status["version"], status["ticks"], status["policy_ticks"]) == ("2", "991", "991")
