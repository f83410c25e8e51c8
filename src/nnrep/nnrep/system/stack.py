"""A set of running nodes."""

import time
import uuid
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO, Any

from nnrep.system.client import Operator
from nnrep.system.nodes import NodeProcess, stop
from nnrep_core.deadline import Deadline
from nnrep_policy_node.watchdog.shared_state import forget
from nnrep_ros.calls import NoAnswer
from nnrep_ros.names import POLICY_NODE
from nnrep_ros.running import BAD_INPUT

_START_S = 600.0  # checking a large stored certificate on a slow computer
_SHORTEST_LIFE_S = 1.0  # so that a node that cannot start does not take a whole core


class NodeEnded(Exception):
    def __init__(self, node: NodeProcess) -> None:
        super().__init__(f"{node.name} ended with status {node.exit_status}")
        self.exit_status = node.exit_status


class Stack:
    """`parameters` names the nodes to run, and what each sets on top of the file."""

    def __init__(
        self,
        parameter_file: Path,
        parameters: Mapping[str, Mapping[str, object]],
        *,
        namespace: str = "",
        remappings: Sequence[str] = (),
        log: IO[Any] | None = None,
    ) -> None:
        self.nodes: dict[str, NodeProcess] = {}
        self._parameters = parameters
        self._restarted: set[str] = set()
        self._run = uuid.uuid4().hex
        self._start = partial(
            NodeProcess,
            parameter_file=parameter_file,
            namespace=namespace,
            remappings=remappings,
            log=log,
            run=self._run,
        )

    def __enter__(self) -> "Stack":
        for name in self._parameters:
            self.start(name)
        return self

    def __exit__(self, *_: object) -> None:
        stop(list(self.nodes.values()))
        forget(self._run)

    def start(self, name: str) -> None:
        self.nodes[name] = self._start(name, parameters=self._parameters[name])

    def ended(self) -> list[NodeProcess]:
        return [node for node in self.nodes.values() if node.exit_status is not None]

    def restart_ended(self) -> list[NodeProcess]:
        """Start each node that has ended again. Returns the ended processes.

        Raises NodeEnded if the policy node has refused its very first start. Later, to stop would
        end the watchdog under the wearer.
        """
        now_s = time.monotonic()
        ended = [node for node in self.ended() if now_s - node.started_s >= _SHORTEST_LIFE_S]
        for node in ended:
            first = node.name not in self._restarted
            if first and node.name == POLICY_NODE and node.exit_status == BAD_INPUT:
                raise NodeEnded(node)
            self._restarted.add(node.name)
            self.start(node.name)
        return ended

    def wait_until_ready(self, operator: Operator) -> None:
        """Return once every node answers. Raises NodeEnded or NoAnswer."""
        deadline = Deadline.after(_START_S)
        for name in self.nodes:
            while True:
                if ended := self.ended():
                    raise NodeEnded(ended[0])
                if deadline.passed:
                    raise NoAnswer(f"{name} did not start within {_START_S:g} s", sent=False)
                with suppress(NoAnswer):
                    operator.status(name, timeout_s=0.5)
                    break
