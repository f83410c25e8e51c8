"""The nodes as child processes, started as the launch file starts them."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from nnrep.system.bringup import parameter_files
from nnrep_policy_node.watchdog.shared_state import RUN
from nnrep_ros import names

MODULES = {
    names.POLICY_NODE: "nnrep_policy_node.main",
    names.WATCHDOG: "nnrep_policy_node.watchdog.main",
    names.MONITOR: "nnrep_monitor.main",
    names.REPAIR_SERVER: "nnrep_repair.server.main",
}
_GRACE_S = 5.0


class NodeProcess:
    """It ends when the thread that started it does, even if that is killed."""

    def __init__(
        self,
        name: str,
        *,
        parameter_file: Path,
        parameters: Mapping[str, object],
        namespace: str = "",
        remappings: Sequence[str] = (),
        log: IO[Any] | None = None,
        prefix: Sequence[str] = (),
        run: str = "",
    ) -> None:
        self.name, self.started_s = name, time.monotonic()
        code = (
            "import sys; del sys.path[0]; from nnrep_ros.child import die_with_parent; "
            f"die_with_parent({signal.SIGTERM:d}); "
            f"from {MODULES[name]} import main; sys.exit(main())"
        )
        command = [*prefix, sys.executable, "-c", code, "--ros-args"]
        for path in parameter_files(parameter_file, parameters):
            command += ["--params-file", str(path)]
        for rule in [f"__ns:=/{namespace.strip('/')}", *remappings]:
            command += ["-r", rule]
        self.process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env={**os.environ, RUN: run}
        )

    @property
    def exit_status(self) -> int | None:
        return self.process.poll()


def stop(nodes: Sequence[NodeProcess]) -> None:
    for node in nodes:
        node.process.terminate()
    for node in nodes:
        with suppress(subprocess.TimeoutExpired):
            node.process.wait(_GRACE_S)
        node.process.kill()
        node.process.wait()
