"""Time nnrep and Marabou on ACAS Xu, a fresh process for each instance, on the same cores."""

import argparse
import csv
import json
import os
import re
import select
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict, dataclass
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import onnxruntime
import psutil

from bench.repair.reference import SHARED
from nnrep_verify.vnnlib import read_vnnlib

ACASXU = SHARED / "acasxu"
TOOLS = ("nnrep", "marabou")
_POLL_S = 0.1
_WALL_FACTOR = 6  # the limit is on processor time; this only ends a process that hangs


@dataclass(frozen=True)
class Run:
    verdict: str
    wall_s: float
    cpu_s: float
    peak_mb: float
    counterexample: list[float] | None = None


def measure(command: list[str], cpu_limit_s: int) -> tuple[str, float, float, float]:
    """Return a command's output, wall time, processor time and peak memory in MB."""
    with tempfile.TemporaryFile("w+") as output:
        started = time.monotonic()
        process = subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        watched, ended = psutil.Process(process.pid), os.pidfd_open(process.pid)
        # RLIMIT_CPU counts ticks, and on a busy machine ends a process well before its time.
        while not select.select([ended], [], [], _POLL_S)[0]:
            if sum(watched.cpu_times()[:2]) >= cpu_limit_s:
                watched.kill()
        os.close(ended)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        output.seek(0)
        wall_s = time.monotonic() - started
        return output.read(), wall_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def run_nnrep(network: Path, claim: Path, limit_s: int, cores: int) -> Run:
    command = [sys.executable, "-m", "nnrep", "verify", str(network), "--vnnlib", str(claim)]
    command += ["--json", "--time-limit", str(_WALL_FACTOR * limit_s)]
    output, wall_s, cpu_s, peak_mb = measure(command, limit_s * cores)
    answer = json.loads(output or '{"verdict": "unknown", "counterexample": null}')
    return Run(answer["verdict"], wall_s, cpu_s, peak_mb, answer["counterexample"])


def run_marabou(network: Path, claim: Path, limit_s: int, cores: int) -> Run:
    command = [str(Path(sys.executable).with_name("Marabou")), str(network), str(claim)]
    command += ["--verbosity", "0", "--timeout", str(_WALL_FACTOR * limit_s)]
    command += ["--snc", "--num-workers", str(cores)] if cores > 1 else []
    output, wall_s, cpu_s, peak_mb = measure(command, limit_s * cores)
    words = output.split()
    verdict = "safe" if "unsat" in words else "unsafe" if "sat" in words else "unknown"
    return Run(verdict, wall_s, cpu_s, peak_mb)


def logged_run(tool: str, network: Path, claim: Path, limit_s: int, cores: int, log: Path) -> Run:
    """Run a tool and add the result to the log, unless the log already holds it."""
    key = [tool, network.name, claim.name, limit_s, cores]
    with log.open("a+") as file:
        file.seek(0)
        for logged_key, fields in map(json.loads, file):
            if logged_key == key:
                return Run(**fields)
        run = (run_nnrep if tool == "nnrep" else run_marabou)(network, claim, limit_s, cores)
        print(json.dumps([key, asdict(run)]), file=file)
    return run


def confirmed(network: Path, claim: Path, counterexample: list[float]) -> bool:
    """Tell whether the point is in the property's boxes, and violates it under onnxruntime."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = 1, 3
    session = onnxruntime.InferenceSession(str(network), options)
    port, x = session.get_inputs()[0], np.array(counterexample)
    y = session.run(None, {port.name: x.astype(np.float32).reshape(port.shape)})[0].ravel()
    stated = read_vnnlib(claim, inputs=len(x), outputs=len(y))
    return stated.boxes.holds(x) and not stated.spec.holds(x, y)


def print_totals(runs: dict[str, list[Run]], expected: list[str]) -> None:
    print("\n| | decided | wrong | wall s | processor s | median s | slowest s | peak MB |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    for tool, own in runs.items():
        decided = [
            (r.verdict, e) for r, e in zip(own, expected, strict=True) if r.verdict != "unknown"
        ]
        print(
            f"| {tool} | {len(decided)} of {len(own)} | {sum(a != b for a, b in decided)} "
            f"| {sum(r.wall_s for r in own):.0f} | {sum(r.cpu_s for r in own):.0f} "
            f"| {np.median([r.cpu_s for r in own]):.2f} | {max(r.cpu_s for r in own):.1f} "
            f"| {max(r.peak_mb for r in own):.0f} |"
        )


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench.verifier", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="as --every 5 --limit 10")
    parser.add_argument("--every", type=int, metavar="N", help="take every N-th instance")
    parser.add_argument("--limit", type=int, metavar="S", help="processor seconds for each core")
    parser.add_argument("--only", choices=TOOLS, help="leave the other tool out")
    parser.add_argument("--match", default="", metavar="REGEX", help="of 'NETWORK PROPERTY'")
    parser.add_argument(
        "--log", type=Path, default=os.devnull, help="keep results here, to resume a stopped run"
    )
    arguments = parser.parse_args()
    if not ACASXU.is_dir():
        parser.error(f"the ACAS Xu networks are not at {ACASXU}; set NNREP_SHARED to its parent")
    if arguments.only != "nnrep" and not find_spec("maraboupy"):
        parser.error("Marabou is not installed; install maraboupy, or give --only nnrep")
    arguments.every = arguments.every or (5 if arguments.quick else 1)
    arguments.limit = arguments.limit or (10 if arguments.quick else 116)
    return arguments


def main() -> None:
    arguments, cores = parse_arguments(), len(os.sched_getaffinity(0))
    with (ACASXU / "verdicts.csv").open() as file:
        instances = [
            row
            for row in csv.DictReader(file)
            if re.search(arguments.match, f"{row['network']} {row['property']}")
        ][:: arguments.every]
    if not instances:
        sys.exit(f"no instance matches '{arguments.match}'")
    runs: dict[str, list[Run]] = {tool: [] for tool in TOOLS if arguments.only in (None, tool)}
    confirmations = []
    print(f"{len(instances)} instances, {cores} cores, {arguments.limit} s each")
    for instance in instances:
        network, claim = ACASXU / instance["network"], ACASXU / instance["property"]
        for tool, own in runs.items():
            own.append(logged_run(tool, network, claim, arguments.limit, cores, arguments.log))
            if own[-1].counterexample is not None:
                confirmations.append(confirmed(network, claim, own[-1].counterexample))
        cells = [f"{tool} {own[-1].verdict} {own[-1].cpu_s:.1f} s" for tool, own in runs.items()]
        print(network.stem, claim.stem, *cells, sep="  ", flush=True)
    print_totals(runs, [instance["verdict"] for instance in instances])
    print(f"\nonnxruntime confirms {sum(confirmations)} of {len(confirmations)} counterexamples")


if __name__ == "__main__":
    main()
