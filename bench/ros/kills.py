"""SIGKILL the monitor again and again during a walk, and see what the buffer has kept.

Most lives last up to a second after the first step. Every 25th lasts 21 to 25 s, while the disk is
kept busy. The loss runs from a life's first step that is missing from the bag to the kill.
Three legs share the kills, since a new monitor spends seconds waiting for DDS.
"""

import multiprocessing
import os
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
from nnrep_msgs.msg import Step
from rosbags.highlevel import AnyReader

from bench.ros.leg import Leg, started_leg
from nnrep.cli.printing import print_figures
from nnrep.system.witness import Witness
from nnrep_core.bag.segments import STEPS_TOPIC
from nnrep_core.deadline import Deadline
from nnrep_ros import names
from nnrep_ros.calls import NoAnswer

_KILLS, _LEGS, _LONG_EVERY, _TICKS_PER_S = 100, 3, 25, 100


def _first_sequence(leg: Leg) -> int:
    """Wait until the monitor judges steps, and return the first that it judged."""
    while True:
        with suppress(NoAnswer):
            status = leg.operator.status(names.MONITOR, timeout_s=0.5)
            if judged := status.count("steps_judged"):
                return status.count("sequence") - judged + 1
        time.sleep(0.05)


def _keep_the_disk_busy(path: Path, seconds: float) -> None:
    deadline, block = Deadline.after(seconds), os.urandom(1 << 20)
    while not deadline.passed:
        with path.open("wb") as file:
            for _ in range(256):
                file.write(block)
            os.fsync(file.fileno())


def _one_leg(numbers: range) -> tuple[list[float], int, int, int]:
    """Return each life's loss in s; and in ticks, the longest life, the walk and what it lost."""
    random, lives = np.random.default_rng(numbers.start), []
    with started_leg() as leg:
        witness, buffer = Witness(leg.operator), [leg.folder / "buffer"]
        with leg.walking() as walk:
            for life in numbers:
                first = _first_sequence(leg)
                if life % _LONG_EVERY == 0:
                    _keep_the_disk_busy(leg.folder / "ballast", random.uniform(21, 25))
                time.sleep(random.uniform(0, 1))
                monitor = leg.stack.nodes[names.MONITOR].process
                monitor.kill()
                lives.append(range(first, witness.steps[-1].sequence + 1))
                monitor.wait()
                with AnyReader(buffer):  # raises unless metadata and every index are whole
                    leg.stack.start(names.MONITOR)
            _first_sequence(leg)  # by now it has taken in the last journal
        witness.catch_up()
        with AnyReader(buffer) as bag:
            stored = (m for m in bag.messages() if m[0].topic == STEPS_TOPIC)
            steps = [bag.deserialize(data, channel.msgtype) for channel, _, data in stored]
    kept = {step.sequence: step.input.tolist() for step in steps}  # type: ignore[attr-defined]
    due = [step for step in witness.steps if step.mode == Step.POLICY]  # no others are buffered
    missing = {s.sequence for s in due if kept.get(s.sequence) != list(s.input)}
    lost_s = [
        (life.stop - min(missing.intersection(life), default=life.stop)) / _TICKS_PER_S
        for life in lives
    ]
    ticks = walk.result().ticks
    return lost_s, max(map(len, lives)), ticks, ticks - len(witness.commands)


def run(scale: float) -> bool:
    shares = [range(leg, round(_KILLS * scale), _LEGS) for leg in range(_LEGS)]
    with ProcessPoolExecutor(_LEGS, multiprocessing.get_context("spawn")) as pool:
        losses_s, longest, ticks, ticks_lost = zip(*pool.map(_one_leg, shares), strict=True)
    lost_s = np.concatenate(losses_s)
    figures = {
        "lost before a kill": f"{lost_s.mean():.2f} s on average, {lost_s.max():.2f} s at most",
        "longest life": f"{max(longest) / _TICKS_PER_S:.0f} s",
        "commands lost": f"{sum(ticks_lost)} of {sum(ticks)}",
    }
    print_figures(f"{len(lost_s)} SIGKILLs of the monitor", figures)
    return bool(lost_s.max() <= 1 and not any(ticks_lost))
