"""From an empty goal to the swap, after 120 s of the real walk, beside the release.

Each case runs `nnrep up` and `nnrep replay` of its own checkout, and this process sends the goal.
For ten times the walking, the buffer's segments are copied ten times over.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil
from nnrep_msgs.action import Repair
from nnrep_msgs.msg import Policy
from std_srvs.srv import Trigger

from bench import released
from bench.reference import REFERENCE, require
from nnrep.system.client import Operator
from nnrep_core.bag.segments import SegmentName, segments_in
from nnrep_core.progress import Progress
from nnrep_ros import names, qos
from nnrep_ros.confinement import SETTING

_NNREP = [sys.executable, "-m", "nnrep"]
_PHASES = ("fetch", "repair", "verify", "trial", "swap")
_COLUMNS = ("to the swap", "to the result", *_PHASES, "worker MB", "drift °", "inside the proof %")
_SETTLE_S = 2.0  # between goals, for the report and the next worker


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one family, 20 s, one goal")
    quick = parser.parse_args().quick
    require(REFERENCE)
    os.environ[SETTING] = "loopback"
    walk_s, goals = (20, 1) if quick else (120, 3)
    print(f"## From an empty goal to the swap, in seconds, after {walk_s} s of walking\n")
    print(f"| | {' | '.join(_COLUMNS)} |\n|---{'|--:' * len(_COLUMNS)}|")
    ratios = []
    with tempfile.TemporaryDirectory() as scratch, released.checkout() as release:
        bag = Path(scratch, "walk")
        convert = [*_NNREP, "convert", str(REFERENCE / "walking"), "--out", str(bag)]
        subprocess.run(convert, check=True, stdout=subprocess.DEVNULL)
        for family in ("range",) if quick else ("range", "rate"):
            old, new, long = (Path(scratch, f"{family}_{case}") for case in ("old", "new", "long"))
            before = _case(f"{family}, release", family, old, release, bag, walk_s, goals)
            now = _case(family, family, new, os.environ, bag, walk_s, goals)
            _copy_ten_times(new / "buffer", long / "buffer")
            tenfold = _case(
                f"{family}, ten times the walk", family, long, os.environ, bag, 5, goals
            )
            ratios.append(f"| {family} | {before / now:.1f} | {tenfold / now:.2f} |")
    print("\n| | times faster than the release | time for ten times the walk |\n|---|--:|--:|")
    print("\n".join(ratios))
    return 0


def _case(
    label: str, family: str, state: Path, env: Mapping[str, str], bag: Path, walk_s: int, goals: int
) -> float:
    """Print the medians over the goals, and return that of the time to the swap."""
    namespace = f"nnrep_bench_{os.getpid()}_{state.name}"
    with (
        _nodes(family, state, namespace, env) as nodes,
        closing(Operator(namespace, timeout_s=60)) as operator,
    ):
        replay = ["replay", str(bag), "--speed=max", f"--stop={walk_s}", f"--namespace={namespace}"]
        subprocess.run([*_NNREP, *replay], env=env, check=True, stdout=subprocess.DEVNULL)
        changes: list[float] = []
        operator.node.create_subscription(
            Policy, names.POLICY, lambda _: changes.append(time.monotonic()), qos.LATCHED
        )
        runs = []
        for _ in range(goals):
            time.sleep(_SETTLE_S)
            runs.append(_goal(operator, nodes, changes))
            operator.call(Trigger, names.ROLLBACK, timeout_s=120)
    medians = [statistics.median(column) for column in zip(*runs, strict=True)]
    cells = [f"{value:.3g}" if value == value else "–" for value in medians]
    print(f"| {label} | {' | '.join(cells)} |", flush=True)
    return float(medians[0])


def _goal(operator: Operator, nodes: psutil.Process, changes: list[float]) -> list[float]:
    marks, peak_kb = [("fetch", time.monotonic())], 0

    def mark(progress: Progress) -> None:
        marks.append((progress.phase if progress.phase in _PHASES else "repair", time.monotonic()))

    def watch() -> bool:
        nonlocal peak_kb
        for worker in workers:
            with suppress(OSError, IndexError):
                status = Path(f"/proc/{worker.pid}/status").read_text()
                peak_kb = max(peak_kb, int(status.split("VmHWM:")[1].split()[0]))
        workers[:] = workers or server.children()
        return False

    server = next(n for n in nodes.children() if "nnrep_repair" in " ".join(n.cmdline()))
    workers: list[Any] = []
    result = operator.result(operator.send_goal(Repair.Goal(), mark), watch)
    ended_s, began_s = time.monotonic(), marks[0][1]
    if result.outcome != Repair.Result.SWAPPED:
        sys.exit(f"no repair was swapped in: {result.reason}")
    while not changes or changes[-1] < began_s:
        time.sleep(0.01)
    spent = dict.fromkeys(_PHASES, 0.0)
    for (phase, start_s), (_, end_s) in zip(marks, [*marks[1:], ("", changes[-1])], strict=True):
        spent[phase] += end_s - start_s
    quality = result.figures.drift, 100 * result.figures.coverage
    return [changes[-1] - began_s, ended_s - began_s, *spent.values(), peak_kb / 1e3, *quality]


@contextmanager
def _nodes(
    family: str, state: Path, namespace: str, env: Mapping[str, str]
) -> Iterator[psutil.Process]:
    state.mkdir(exist_ok=True)
    # The defaults of each checkout. With no /clock, the pause for the goal is no dropout.
    (parameters := state / "parameters.yaml").write_text(
        "/**: {ros__parameters: {use_sim_time: true}}"
    )
    files = {"network": "net_04.onnx", "layout": "layout.yaml", "spec": "spec.yaml"}
    words = [f"--{key}={REFERENCE / family / name}" for key, name in files.items()]
    words += [f"--state={state}", f"--namespace={namespace}", f"--params={parameters}"]
    with (
        (state / "nodes.log").open("w") as log,
        psutil.Popen([*_NNREP, "up", *words], env=env, stdout=subprocess.PIPE, stderr=log) as up,
    ):
        try:
            if not any(line.startswith(b"ready") for line in up.stdout):
                sys.exit(f"the nodes did not start:\n{(state / 'nodes.log').read_text()}")
            yield up
        finally:
            up.terminate()


def _copy_ten_times(buffer: Path, copy: Path) -> None:
    shutil.copytree(buffer, copy)
    segments = segments_in(buffer)
    for turn in range(1, 10):
        for name in segments:
            later = SegmentName(name.number + turn * segments[-1].number, name.stream)
            shutil.copy(buffer / str(name), copy / str(later))


if __name__ == "__main__":
    sys.exit(main())
