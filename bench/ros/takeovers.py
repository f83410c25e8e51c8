"""Kill and stop the policy node at random moments of a walk, and listen as the ankle would.

The nodes run under `nnrep up` with its default parameters. The faults take turns: SIGKILL, SIGSTOP
with a SIGCONT up to a second later, and SIGSTOP for good. Each comes a random time after the node
has taken the commands back, so some hit the hold and fade of the last handover. A gap is the time
between two commands as the listener's DDS stamped their arrival. Range and rate are judged on the
commands in that order, whoever sent them, and the whole spec on the window of each step.
"""

import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from threading import Event
from typing import Any

import numpy as np
import psutil
from nnrep_msgs.msg import Step
from sensor_msgs.msg import Imu
from std_msgs.msg import Float64MultiArray

from bench.ros.leg import NAMESPACE
from bench.table import print_table
from nnrep import example
from nnrep.simulator import simulate_walk
from nnrep.system.client import Operator
from nnrep.system.walk import TOPICS, walk_messages
from nnrep_core.deadline import Deadline
from nnrep_core.formats.layouts import read_layout
from nnrep_core.formats.specs import read_spec
from nnrep_ros import names, qos

_FAULTS, _LONGEST_GAP_S = 100, 0.3
_KINDS = ("SIGKILL", "SIGSTOP, then SIGCONT", "SIGSTOP for good")
_RANGE_DEG, _RATE_DEG = (-14, 24), 2  # the example's


class _Ankle:
    def __init__(self, operator: Operator) -> None:
        self.commands: list[tuple[float, float]] = []  # time of arrival, and degrees
        self.steps: list[Any] = []
        self.node_spoke_s = 0.0
        subscribe = operator.node.create_subscription
        subscribe(Float64MultiArray, names.COMMANDS, self._on_command, qos.STREAM)
        subscribe(Step, names.STEPS, self._on_step, qos.STREAM)

    def _on_command(self, message: Any, info: Any) -> None:
        self.commands.append((info["received_timestamp"] / 1e9, np.degrees(message.data[0])))

    def _on_step(self, step: Any, info: Any) -> None:
        self.steps.append(step)
        if step.sequence:  # the watchdog's have none
            self.node_spoke_s = info["source_timestamp"] / 1e9

    def wait_for_node(self, after_s: float) -> None:
        _wait(lambda: self.node_spoke_s > after_s)


def _wait(condition: Callable[[], object]) -> None:
    deadline = Deadline.after(60)
    while not condition():
        if deadline.passed:
            raise TimeoutError("the policy node did not come back")
        time.sleep(0.01)


@contextmanager
def _system() -> Iterator[psutil.Popen]:
    with tempfile.TemporaryDirectory() as state:
        command = [sys.executable, "-m", "nnrep", "up", "--nodes=policy", f"--state={state}"]
        with psutil.Popen(
            [*command, f"--namespace={NAMESPACE}"],
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        ) as up:
            try:
                if not up.stdout.readline().startswith(b"ready"):
                    raise RuntimeError("nnrep up did not start")
                yield up
            finally:
                up.send_signal(signal.SIGINT)


@contextmanager
def _walking(operator: Operator) -> Iterator[None]:
    """Unlike a replay, a wearer does not wait for the policy node."""
    create, stop = operator.node.create_publisher, Event()
    publishers = {limb: create(Imu, names.imu(limb), qos.SENSOR) for limb in TOPICS}
    messages = walk_messages(simulate_walk(1800, seed=1))

    def walk() -> None:
        began_s = time.monotonic()
        for index, message in enumerate(messages):
            if stop.wait(max(0.0, began_s + index // len(TOPICS) / 100 - time.monotonic())):
                return
            publishers[message.topic].publish(message.data)

    with ThreadPoolExecutor(1) as pool:
        pool.submit(walk)
        try:
            yield
        finally:
            stop.set()


def _strike(up: psutil.Popen, kind: str, pause_s: float) -> None:
    (node,) = (it for it in up.children() if "nnrep_policy_node.main" in " ".join(it.cmdline()))
    node.send_signal(signal.SIGKILL if kind == _KINDS[0] else signal.SIGSTOP)
    if kind == _KINDS[1]:
        time.sleep(pause_s)
        with suppress(psutil.NoSuchProcess):  # the watchdog may have ended it by now
            node.resume()
    else:
        _wait(lambda: not node.is_running())


def run(scale: float) -> bool:
    random, faults = np.random.default_rng(0), []
    with _system() as up, closing(Operator(NAMESPACE, timeout_s=60)) as operator:
        ankle = _Ankle(operator)
        _wait(lambda: operator.status(names.WATCHDOG).count("command_subscribers"))
        with _walking(operator):
            ankle.wait_for_node(time.time())
            for index in range(round(_FAULTS * scale)):
                time.sleep(random.uniform(0, 1))
                kind, began_s = _KINDS[index % len(_KINDS)], time.time()
                _strike(up, kind, random.uniform(0.05, 1))
                ankle.wait_for_node(time.time())
                faults.append((kind, began_s, time.time()))
            time.sleep(1)
            commands, steps = ankle.commands[:], ankle.steps[:]
    return _report(faults, commands, steps)


def _report(
    faults: list[tuple[str, float, float]], commands: list[tuple[float, float]], steps: list[Any]
) -> bool:
    times_s, degrees = np.transpose(commands)
    gaps_s, rows = np.diff(times_s), []
    for kind in _KINDS:
        spans = [(began_s, back_s) for own, began_s, back_s in faults if own == kind]
        longest_s = [gaps_s[(times_s[1:] > a) & (times_s[:-1] < b)].max() for a, b in spans]
        figures = np.median(longest_s), max(longest_s), np.median(np.diff(spans))
        rows.append([kind, str(len(spans)), *(f"{figure:.3f}" for figure in figures)])
    columns = ["fault", "times", "median gap s", "longest gap s", "node back after s, median"]
    print_table(f"{len(faults)} kills and hangs of the policy node", columns, rows)
    spec = read_spec(example.SPEC, None, read_layout(example.LAYOUT))
    x, y = (np.array([getattr(s, field) for s in steps]) for field in ("input", "guarded_output"))
    broken = {
        "outside the range": np.sum((degrees < _RANGE_DEG[0]) | (degrees > _RANGE_DEG[1])),
        "over the rate": np.sum(np.abs(np.diff(degrees)) > _RATE_DEG),
        "steps that break the spec": np.sum(~spec.holds(x, y)),
        f"gaps over {_LONGEST_GAP_S} s": np.sum(gaps_s > _LONGEST_GAP_S),
    }
    row = [str(len(degrees)), *map(str, broken.values())]
    print_table("The whole of that walk", ["commands", *broken], [row])
    return not any(broken.values())
