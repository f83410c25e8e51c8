"""Time `nnrep verify` on ACAS Xu, beside the release and, if asked, Marabou.

The networks are those of Julian, Kochenderfer and others, and the properties those of Katz and
others, as packaged for VNN-COMP 2021, whose consensus gives the right verdicts. The tools take
turns, with a fresh process for each instance, so times include starting Python, reading the files
and the checker's replay. Marabou is not asked for a proof. The limit is on processor time, and an
undecided instance counts with the time that it used. onnxruntime evaluates each counterexample.
"""

import csv
import json
import os
import re
import select
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import onnxruntime
import psutil

from bench import released
from bench.reference import ACASXU
from nnrep_verify.vnnlib import read_vnnlib

_POLL_S = 0.1
_WALL_FACTOR = 6  # the limit is on processor time; this only ends a process that hangs


@dataclass(frozen=True)
class Run:
    verdict: str
    wall_s: float
    cpu_s: float
    peak_mb: float
    counterexample: list[float] | None = None


def measure(
    command: list[str], cpu_limit_s: int, environment: Mapping[str, str] | None = None
) -> tuple[str, float, float, float]:
    """Return a command's output, wall time, processor time and peak memory in MB."""
    with tempfile.TemporaryFile("w+") as output:
        started = time.monotonic()
        process = subprocess.Popen(
            command, stdout=output, stderr=subprocess.DEVNULL, env=environment
        )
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


def run_nnrep(
    network: Path,
    claim: Path,
    limit_s: int,
    cores: int,
    environment: Mapping[str, str] | None = None,
) -> Run:
    command = [sys.executable, "-m", "nnrep", "verify", str(network), "--vnnlib", str(claim)]
    command += ["--json", "--time-limit", str(_WALL_FACTOR * limit_s)]
    output, wall_s, cpu_s, peak_mb = measure(command, limit_s * cores, environment)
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


def compare(match: str, every: int, limit_s: int, *, marabou: bool) -> None:
    cores = len(os.sched_getaffinity(0))
    with (ACASXU / "verdicts.csv").open() as file:
        rows = csv.DictReader(file)
        instances = [r for r in rows if re.search(match, f"{r['network']} {r['property']}")][
            ::every
        ]
    if not instances:
        sys.exit(f"no instance matches '{match}'")
    with released.checkout() as release:
        tools: dict[str, Callable[[Path, Path, int, int], Run]] = {
            "nnrep": run_nnrep,
            "the release": partial(run_nnrep, environment=release),
            **({"Marabou": run_marabou} if marabou else {}),
        }
        runs: dict[str, list[Run]] = {tool: [] for tool in tools}
        confirmations = []
        for instance in instances:
            network, claim = ACASXU / instance["network"], ACASXU / instance["property"]
            for tool, run in tools.items():
                runs[tool].append(run(network, claim, limit_s, cores))
            if (counterexample := runs["nnrep"][-1].counterexample) is not None:
                confirmations.append(confirmed(network, claim, counterexample))
    print(f"ACAS Xu: {len(instances)} instances, {cores} cores, {limit_s} s each")
    print_totals(runs, [instance["verdict"] for instance in instances])
    print(f"\nonnxruntime confirms {sum(confirmations)} of {len(confirmations)} counterexamples\n")
