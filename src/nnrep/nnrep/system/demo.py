"""The whole loop, judged by what the nodes publish."""

import subprocess
import sys
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from nnrep_msgs.action import Repair
from nnrep_msgs.srv import GetPolicy, GetReport

from nnrep.cli.live_repair import print_result
from nnrep.cli.printing import print_figures
from nnrep.cli.status import Exit
from nnrep.system import bringup
from nnrep.system.client import Operator
from nnrep.system.player import Player
from nnrep.system.scenario import Scenario
from nnrep.system.stack import Stack
from nnrep.system.witness import Witness
from nnrep_core.formats.layouts import parse_layout
from nnrep_core.formats.specs import parse_spec
from nnrep_core.progress import Progress
from nnrep_ros import names


class StageFailed(Exception):
    pass


@contextmanager
def started(
    operator: Operator, namespace: str, folder: Path, files: Mapping[str, Path], scenario: Scenario
) -> Iterator[None]:
    """Run the nodes. `files` has network, layout and spec. Raises NodeEnded or NoAnswer."""
    parameter_file = bringup.default_parameter_file()
    parameters = bringup.overrides(parameter_file, state=str(folder))
    parameters[names.POLICY_NODE].update({key: str(path) for key, path in files.items()})
    parameters[names.POLICY_NODE].update(scenario.parameters)
    # So that other programs neither pass for a hang nor starve the repair.
    parameters[names.POLICY_NODE]["watchdog.hung_after_s"] = 5.0
    parameters[names.REPAIR_SERVER]["niceness"] = 2
    print("1. starting the nodes", flush=True)
    with (
        (folder / "nodes.log").open("w") as log,
        Stack(parameter_file, parameters, namespace=namespace, log=log) as stack,
    ):
        stack.wait_until_ready(operator)
        yield


def serve_console(operator: Operator, namespace: str, scenario: Scenario, port: int | None) -> Exit:
    """Walk in real time until Ctrl-C, or until the console ends. Nothing is repaired unasked."""
    player, walk = Player(operator, scenario.topics), scenario.lap()
    print("2. walking until Ctrl-C; open this address to set limits and repair", flush=True)
    command = [sys.executable, "-m", "nnrep", "console", "--namespace", namespace]
    console = subprocess.Popen(command + ([] if port is None else ["--port", str(port)]))
    try:
        while console.poll() is None:
            player.play(walk, 1.0, stop=lambda: console.poll() is not None)
            walk = scenario.lap()
    except KeyboardInterrupt:
        return Exit.YES
    finally:
        console.terminate()
        console.wait()
    if console.returncode not in (Exit.YES, Exit.BAD_INPUT):
        raise StageFailed(f"the console ended with status {console.returncode}")
    return Exit(console.returncode)


def run_demo(operator: Operator, scenario: Scenario) -> None:
    """Raises StageFailed or NoAnswer."""
    witness, player = Witness(operator), Player(operator, scenario.topics)
    print(f"2. {scenario.captions[0]}", flush=True)
    player.play(scenario.before, scenario.speed)
    violations = operator.status(names.MONITOR).count("violations")
    print(f"   the monitor has recorded {violations} violations")
    print(f"3. repairing by action, while {scenario.captions[1]}", flush=True)
    print_result(result := _repair(operator, player, scenario))
    if result.outcome != Repair.Result.SWAPPED:
        raise StageFailed("no repair was swapped in")
    print(f"4. {scenario.captions[2]}", flush=True)
    player.play(scenario.after, scenario.speed)
    witness.catch_up()
    operator.call(GetReport, names.GET_REPORT)  # answers once the plots are drawn
    _judge(operator, witness, min(player.sent.values()), result.version)


def _repair(operator: Operator, player: Player, scenario: Scenario) -> Any:
    shown, over = ("", 0), False

    def show(progress: Progress) -> None:
        nonlocal shown
        if shown != (progress.phase, progress.round):
            shown = (progress.phase, progress.round)
            round_text = f", round {progress.round}" if progress.round else ""
            print(f"   {progress.phase}{round_text}", flush=True)

    handle = operator.send_goal(Repair.Goal(), show)
    if not handle.accepted:
        raise StageFailed("the goal was rejected")
    with ThreadPoolExecutor(1) as pool:
        try:
            repair = pool.submit(operator.result, handle, lambda: over)
            player.play(scenario.during, 1.0, stop=repair.done)
            return repair.result()
        finally:
            over = True


def _judge(operator: Operator, witness: Witness, rows: int, version: int) -> None:
    running = operator.call(GetPolicy, names.GET_POLICY).policy
    if running.version != version:
        raise StageFailed("the repair was rolled back")
    layout = parse_layout(running.layout)
    spec = parse_spec(running.spec, None, layout)
    x, raw, guarded, versions = (
        np.array([getattr(step, field) for step in witness.policy_steps])
        for field in ("input", "raw_output", "guarded_output", "version")
    )
    violating, repaired = ~spec.holds(x, raw), versions == version
    before, after = violating[~repaired].mean(), violating[repaired].mean()
    missed = rows - (layout.window - 1) - min(len(witness.steps), len(witness.commands))
    unsafe = int((~spec.holds(x, guarded)).sum())
    coverage = float(operator.status(names.MONITOR).values["coverage_share"])
    figures = {
        "violation rate before": f"{before:.2%} of {(~repaired).sum()} ticks",
        "violation rate after": f"{after:.2%} of {repaired.sum()} ticks",
        "ticks inside the proved region": f"{coverage:.1%}",
        "commands that broke the spec": str(unsafe),
        "ticks missed across the swap": str(missed),
    }
    print_figures("result", figures)
    if missed or unsafe or not after < before / 2:
        raise StageFailed("the walk did not go as it should")
