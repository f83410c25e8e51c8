"""IMU-to-command latency of the policy node, the release's and a bare relay, in turns of 5 ms.

The time runs from publishing a row's two samples to hearing its command. The watchdog, monitor and
repair server run too. The console is asked what its page asks, but no browser draws it.
"""

import gc
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from subprocess import PIPE
from threading import Event
from typing import Any

import numpy as np
import psutil
import rclpy
from nnrep_msgs.action import Repair
from rclpy.node import Node
from sensor_msgs.msg import Imu
from std_msgs.msg import Float64MultiArray

from bench import released
from bench.ros.leg import NAMESPACE, Leg, resident_mb, started_leg
from bench.table import print_table
from nnrep import example
from nnrep.simulator import simulate_walk
from nnrep.system.walk import TOPICS, walk_messages
from nnrep_repair.server.settings import Settings
from nnrep_ros import names, qos
from nnrep_ros.confinement import only_loopback
from nnrep_ros.running import quick_executor, start_ros

_TICKS, _WARM_UP_TICKS, _SETTLING_TICKS, _TURN_S = 2000, 1000, 100, 0.005
_WALKING, _CONSOLE = "walking", "with a console open, polled without a browser"
_RELEASE, _RELAY = f"{NAMESPACE}_release", f"{NAMESPACE}_relay"


class _Probe:
    """Sends both samples of a row, and waits for the command."""

    def __init__(self, node: Node, executor: Any, namespace: str, ticks: int) -> None:
        self._executor = executor
        self._walk = iter(list(walk_messages(simulate_walk(ticks / 100, seed=1))))
        self._answered_s = 0.0
        self._publishers = {
            limb: node.create_publisher(Imu, f"/{namespace}/{names.imu(limb)}", qos.SENSOR)
            for limb in TOPICS
        }
        topic = f"/{namespace}/{names.COMMANDS}"
        node.create_subscription(Float64MultiArray, topic, self._hear, qos.COMMANDS, raw=True)
        while not all(p.get_subscription_count() for p in self._publishers.values()):
            time.sleep(0.1)

    def _hear(self, _: bytes) -> None:
        self._answered_s = time.perf_counter()

    def tick_ms(self, patience_s: float) -> float:
        """Return infinity if no command comes."""
        sent_s = time.perf_counter()
        for message in islice(self._walk, len(TOPICS)):
            self._publishers[message.topic].publish(message.data)
        while self._answered_s < sent_s and time.perf_counter() < sent_s + patience_s:
            self._executor.spin_once(patience_s)
        return 1e3 * (self._answered_s - sent_s) if self._answered_s > sent_s else np.inf


def _take_turns(probes: list[_Probe], ticks: int, patience_s: float = 2.0) -> Any:
    """Return latencies in ms, shape (ticks, probes)."""
    found, due_s = [], time.perf_counter()
    for probe in probes * ticks:
        time.sleep(max(0.0, due_s - time.perf_counter()))
        due_s = max(due_s, time.perf_counter() - _TURN_S / 2) + _TURN_S
        found.append(probe.tick_ms(patience_s))
    return np.reshape(found, (ticks, len(probes)))


@contextmanager
def _repairing(leg: Leg) -> Iterator[None]:
    """Keep the action server at work, and `nnrep repair` beside it at the same priority."""
    offline = ["nice", f"-{Settings.niceness}", sys.executable, "-m", "nnrep", "repair"]
    offline += [str(example.POLICY), f"--spec={example.SPEC}", f"--layout={example.LAYOUT}"]
    offline += [f"--samples={leg.folder / 'buffer'}", f"--out={leg.folder / 'out.onnx'}"]
    offline += ["--cover", "--time-limit=20"]
    stop, environment = Event(), {**os.environ, "OPENBLAS_NUM_THREADS": "1"}

    def by_action() -> None:
        leg.operator.result(leg.operator.send_goal(Repair.Goal(dry_run=True)))

    def by_command() -> None:
        subprocess.run(offline, capture_output=True, env=environment)

    def repeat(work: Any) -> None:
        while not stop.is_set():
            work()

    with ThreadPoolExecutor(2) as pool:
        loads = [pool.submit(repeat, work) for work in (by_action, by_command)]
        try:
            yield
        finally:
            stop.set()
    for load in loads:
        load.result()  # a load that ended early spoils the figures


@contextmanager
def _console_open() -> Iterator[None]:
    """Run `nnrep console`, and ask it for what its page asks, as often."""
    command = [sys.executable, "-m", "nnrep", "console", f"--namespace={NAMESPACE}", "--port=0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as console:
        try:
            assert console.stdout is not None
            address = console.stdout.readline().split()[-1]
            with subprocess.Popen([sys.executable, "-m", "bench.ros.page", address]) as page:
                try:
                    yield
                    if page.poll() is not None:
                        raise RuntimeError("the console stopped answering")
                finally:
                    page.terminate()
        finally:
            console.terminate()


@contextmanager
def _release_running(state: Path) -> Iterator[None]:
    state.mkdir()
    (parameters := state / "patient.yaml").write_text(
        "/**: {ros__parameters: {stale_after_s: 30.0}}"
    )
    command = [sys.executable, "-m", "nnrep", "up", f"--namespace={_RELEASE}", f"--state={state}"]
    with (
        released.checkout() as env,
        subprocess.Popen([*command, f"--params={parameters}"], env=env, stdout=PIPE) as up,
    ):
        try:
            assert up.stdout and any(line.startswith(b"ready") for line in up.stdout)
            yield
        finally:
            up.terminate()


def _measure(probes: list[_Probe], ticks: int) -> tuple[Any, float]:
    """Return the latencies, and how busy the cores were, in percent."""
    _take_turns(probes, _SETTLING_TICKS)
    psutil.cpu_percent()
    return _take_turns(probes, ticks), psutil.cpu_percent()


def _report(cases: dict[str, tuple[Any, float]]) -> None:
    rows, ratios = [], {}
    for case, (latencies, busy) in cases.items():
        row = [case, f"{busy:.0f}%"]
        for rank in (50, 99):
            ours, old, bare = np.percentile(latencies, rank, axis=0, method="higher")
            row += [f"{figure:.2f}" for figure in (ours, bare, ours / bare, old / bare)]
            ratios[case, rank] = ours / bare
        rows.append([*row, f"{np.isinf(latencies[:, 0]).sum()} of {len(latencies)}"])
    figures = "nnrep", "relay", "ratio", "release's ratio"
    columns = [f"p{rank} {what}" for rank in (50, 99) for what in figures]
    print_table("From IMU to command, in ms", ["", "cores busy", *columns, "unanswered"], rows)
    change = ratios[_CONSOLE, 50] / ratios[_WALKING, 50] - 1
    print(f"An open console changes the median, taken against the relay's, by {change:+.1%}.\n")


def run(scale: float) -> bool:
    ticks = round(_TICKS * scale)
    with started_leg() as leg, ExitStack() as cleanup:
        start_ros([])
        cleanup.callback(rclpy.shutdown)
        command = [sys.executable, "-m", "bench.ros.relay", "--ros-args", "-r", f"__ns:=/{_RELAY}"]
        relay = cleanup.enter_context(subprocess.Popen(command))
        cleanup.callback(relay.terminate)
        with only_loopback():
            node, executor = Node(f"{NAMESPACE}_probe"), quick_executor()
        executor.add_node(node)
        cleanup.callback(node.destroy_node)
        total = _WARM_UP_TICKS + 3 * (_SETTLING_TICKS + ticks)
        cleanup.enter_context(_release_running(leg.folder / "release"))
        probes = [_Probe(node, executor, each, total) for each in (NAMESPACE, _RELEASE, _RELAY)]
        gc.freeze()
        _take_turns(probes, _WARM_UP_TICKS, patience_s=0.2)  # also fills the buffer
        cases = {_WALKING: _measure(probes, ticks)}
        with _console_open():
            cases[_CONSOLE] = _measure(probes, ticks)
        with _repairing(leg):
            cases["during two repairs"] = _measure(probes, ticks)
        _report(cases)
        sizes = {name: leg.resident_mb(name) for name in (names.POLICY_NODE, names.WATCHDOG)}
        sizes["relay"] = resident_mb(relay.pid)
        rows = [[name, f"{mb:.0f}"] for name, mb in sizes.items()]
        print_table("Resident memory", ["process", "MB"], rows)
        return all(np.isfinite(latencies[:, 0]).all() for latencies, _ in cases.values())
