"""The nodes on the example policy, in a scratch folder and a namespace of their own."""

import os
import tempfile
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from threading import Event

import psutil

from nnrep.simulator import simulate_walk
from nnrep.system import bringup
from nnrep.system.client import Operator
from nnrep.system.player import Played, Player
from nnrep.system.stack import Stack
from nnrep.system.walk import TOPICS, walk_messages
from nnrep_ros import names

NAMESPACE = f"nnrep_bench_{os.getpid()}"


@dataclass(frozen=True)
class Leg:
    stack: Stack
    operator: Operator
    folder: Path

    def resident_mb(self, node: str) -> float:
        return resident_mb(self.stack.nodes[node].process.pid)

    @contextmanager
    def walking(self) -> Iterator["Future[Played]"]:
        """Walk in real time, on a thread."""
        player, stop = Player(self.operator, TOPICS), Event()
        walk = walk_messages(simulate_walk(7200, seed=1))
        with ThreadPoolExecutor(1) as pool:
            try:
                yield pool.submit(player.play, walk, 1.0, stop=stop.is_set)
            finally:
                stop.set()


def resident_mb(pid: int) -> float:
    return float(psutil.Process(pid).memory_info().rss / 1e6)


@contextmanager
def started_leg(policy: dict[str, object] | None = None) -> Iterator[Leg]:
    parameter_file = bringup.default_parameter_file()
    with tempfile.TemporaryDirectory() as scratch:
        parameters = bringup.overrides(parameter_file, state=scratch)
        # The walker is this process, and its own pauses are not what is measured.
        parameters[names.POLICY_NODE].update({"stale_after_s": 30.0, **(policy or {})})
        with (
            Path(scratch, "nodes.log").open("w") as log,
            closing(Operator(NAMESPACE, timeout_s=60)) as operator,
            Stack(parameter_file, parameters, namespace=NAMESPACE, log=log) as stack,
        ):
            stack.wait_until_ready(operator)
            yield Leg(stack, operator, Path(scratch))
