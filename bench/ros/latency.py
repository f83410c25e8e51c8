"""IMU-to-command latency of the policy node and of a bare relay, which take turns every 5 ms."""

import gc
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from threading import Event, Thread
from typing import Any

import numpy as np
import psutil
import rclpy
from nnrep_msgs.action import Repair
from rclpy.node import Node
from sensor_msgs.msg import Imu
from std_msgs.msg import Float64MultiArray

from bench.ros.leg import NAMESPACE, Leg, resident_mb, started_leg
from nnrep import example
from nnrep.cli.printing import print_figures
from nnrep.simulator import simulate_walk
from nnrep.system.walk import TOPICS, walk_messages
from nnrep_repair.server.settings import Settings
from nnrep_ros import names, qos
from nnrep_ros.running import quick_executor, start_ros

_TICKS, _WARM_UP_TICKS, _TURN_S = 6000, 2000, 0.005
_RELAY = f"{NAMESPACE}_relay"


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

    threads = [Thread(target=repeat, args=[work]) for work in (by_action, by_command)]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stop.set()
        for thread in threads:
            thread.join()


def _measure(title: str, probes: list[_Probe], ticks: int) -> bool:
    psutil.cpu_percent()
    latencies = _take_turns(probes, ticks)
    figures = {"cores busy": f"{psutil.cpu_percent():.0f}%"}
    for rank in (50, 99):
        ours, bare = np.percentile(latencies, rank, axis=0, method="higher")
        figures[f"p{rank}"] = f"nnrep {ours:.2f} ms, relay {bare:.2f} ms, ratio {ours / bare:.2f}"
    lost = np.isinf(latencies).sum(axis=0)
    figures["unanswered"] = f"nnrep {lost[0]}, relay {lost[1]}, of {ticks} each"
    print_figures(f"latency, {title}", figures)
    return not lost[0]


def run(scale: float) -> bool:
    ticks = round(_TICKS * scale)
    with started_leg() as leg, ExitStack() as cleanup:
        start_ros([])
        cleanup.callback(rclpy.shutdown)
        command = [sys.executable, "-m", "bench.ros.relay", "--ros-args", "-r", f"__ns:=/{_RELAY}"]
        relay = cleanup.enter_context(subprocess.Popen(command))
        cleanup.callback(relay.terminate)
        node, executor = Node(f"{NAMESPACE}_probe"), quick_executor()
        executor.add_node(node)
        cleanup.callback(node.destroy_node)
        total = _WARM_UP_TICKS + 2 * ticks
        probes = [_Probe(node, executor, namespace, total) for namespace in (NAMESPACE, _RELAY)]
        gc.freeze()
        _take_turns(probes, _WARM_UP_TICKS, patience_s=0.2)  # also fills the buffer
        answered = _measure("walking", probes, ticks)
        with _repairing(leg):
            answered &= _measure("during two repairs", probes, ticks)
        sizes = {"nnrep": leg.resident_mb(names.POLICY_NODE), "relay": resident_mb(relay.pid)}
        print_figures("resident memory", {name: f"{mb:.0f} MB" for name, mb in sizes.items()})
        return answered
