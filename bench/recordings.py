"""How the time and memory of reading a recording grow with its length.

A simulated walk of 200 s, the usual length, and one ten times as long are saved in each form, and
read by a fresh process. Time is processor time, and memory is the growth of the peak resident
size, both from after a first reading of 5 s, which loads the code. The release runs beside it on
the forms that it reads.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from bench.released import checkout
from nnrep.inputs.bags import write_imu_bag
from nnrep.recording import Recording
from nnrep.simulator import simulate_walk
from nnrep_core.arrays import Floats

_WARM_UP_S = 5
# VmHWM, since ru_maxrss starts from the parent's size.
_CHILD = r"""
import json, re, sys, time
from pathlib import Path
from nnrep.inputs.recordings import read_recording

def peak_mb():
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024

read_recording([sys.argv[1]])
started_s, before_mb = time.process_time(), peak_mb()
rows = len(read_recording([sys.argv[2]]))
print(json.dumps([time.process_time() - started_s, peak_mb() - before_mb, rows]))
"""


def _save(path: Path, header: str, *columns: Floats) -> None:
    path.parent.mkdir(exist_ok=True)
    np.savetxt(path, np.column_stack(columns), "%.6f", ",", header=header, comments="")


def _limb_tables(walk: Recording, path: Path) -> None:
    for limb, rows in walk.limbs.items():
        columns = walk.stamps_s, np.degrees(rows[:, 0]), rows[:, 1]
        _save(path / f"{limb}.csv", "time,angle,velocity", *columns)


def _one_table(walk: Recording, path: Path) -> None:
    times_s = walk.stamps_s + np.random.default_rng(0).normal(0, 0.002, len(walk))
    angles = [-np.degrees(rows[:, 0]) for rows in walk.limbs.values()]
    _save(path / "walk.csv", ",".join(["time", *walk.limbs]), times_s, *angles)


def _raw_imus(walk: Recording, path: Path) -> None:
    for limb, (pitch, rate) in ((limb, rows.T) for limb, rows in walk.limbs.items()):
        columns = -np.sin(pitch), 0 * pitch, np.cos(pitch), 0 * rate, rate, 0 * rate
        _save(path / f"{limb}.csv", "time,ax,ay,az,gx,gy,gz", walk.stamps_s, *columns)


# How each form is written, and whether the release reads it.
_FORMS: dict[str, tuple[Callable[[Recording, Path], None], bool]] = {
    "a table for each limb": (_limb_tables, True),
    "one table of angles, with jittering times": (_one_table, False),
    "raw IMUs": (_raw_imus, False),
    "a bag": (write_imu_bag, True),
}


def _measure(warm_up: Path, path: Path, seconds: int, env: dict[str, str] | None) -> Floats:
    """Return seconds and MB."""
    command = [sys.executable, "-c", _CHILD, str(warm_up), str(path)]
    *figures, rows = json.loads(subprocess.check_output(command, env=env))
    if abs(rows - 100 * seconds) > 2:
        raise RuntimeError(f"{path} gave {rows} rows for {seconds} s")
    return np.array(figures)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="20 s and 200 s")
    usual_s = 20 if parser.parse_args().quick else 200
    lengths_s = (usual_s, 10 * usual_s)
    print(f"| form | code | s for {usual_s} s | s for 10× | ratio | MB | MB for 10× | ratio |")
    print("|---|---|---|---|---|---|---|---|")
    with checkout() as released:
        for form, (write, is_released) in _FORMS.items():
            with tempfile.TemporaryDirectory() as folder:
                paths = {s: Path(folder, f"{s}") for s in (_WARM_UP_S, *lengths_s)}
                for seconds, path in paths.items():
                    write(simulate_walk(seconds, seed=0), path)
                for code, env in [("now", None), ("release", released)][: 1 + is_released]:
                    short, long = (_measure(paths[_WARM_UP_S], paths[s], s, env) for s in lengths_s)
                    ratios = long / np.maximum(short, 1e-3)
                    print(
                        f"| {form} | {code} | {short[0]:.2f} | {long[0]:.2f} | {ratios[0]:.1f} | "
                        f"{short[1]:.0f} | {long[1]:.0f} | {ratios[1]:.1f} |",
                        flush=True,
                    )


if __name__ == "__main__":
    main()
