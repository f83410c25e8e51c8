"""Run `nnrep` as a user would, and measure the whole process."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from bench.reference import Figures

_REPORTED = "objective", "lower_bound", "solve_seconds", "layer", "delta"


def run(verb: str, *files: Path, **options: object) -> tuple[dict[str, Any], Figures]:
    """Return the command's JSON and its costs. `max_delta=1` stands for `--max-delta 1`."""
    given = {key.replace("_", "-"): value for key, value in options.items() if value is not None}
    flags = [f"--{key}" if value is True else f"--{key}={value}" for key, value in given.items()]
    command = [sys.executable, "-m", "nnrep", verb, *map(str, files), "--json", *flags]
    started_s = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout
        printed = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    return json.loads(printed), {
        "wall_s": time.monotonic() - started_s,
        "cpu_s": usage.ru_utime + usage.ru_stime,
        "peak_mb": usage.ru_maxrss / 1024,
    }


def run_repair(network: Path, **options: object) -> Figures:
    answer, costs = run("repair", network, **options)
    if answer["status"] != "repaired":
        print(f"{network.stem}: {answer['status']}: {answer['reason']}", file=sys.stderr)
    return {key: answer[key] for key in _REPORTED if answer[key] is not None} | {
        "rounds": len(answer["proved_per_round"]),
        "proved": 100 * (answer["status"] == "repaired"),
        **costs,
    }
