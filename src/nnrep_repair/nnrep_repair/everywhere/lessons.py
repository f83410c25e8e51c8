"""What the guarded original does, on the wearer's own walking and on gaits varied from it."""

from dataclasses import dataclass

import numpy as np

from nnrep_core.arrays import Floats
from nnrep_core.guard import Guard, neutral_outputs
from nnrep_core.rollout import roll_out
from nnrep_repair.everywhere.gaits import varied_gaits
from nnrep_repair.problem import Problem

_RUNS, _TICKS, _OWN_SHARE = 256, 100, 1 / 3
_MOST_WINDOWS, _MOST_VIOLATIONS = 20_000, 1000
_JITTER = 0.15  # of the difference between two windows, which keeps what they all obey


@dataclass(frozen=True, kw_only=True, eq=False)
class Lessons:
    """Windows x (n, inputs), with the outputs (n, outputs) before and after the guard.

    The first `runs` · `ticks` windows are walks in closed loop, one after the other.
    """

    x: Floats
    raw: Floats
    commands: Floats
    neutral: Floats  # (outputs,)
    runs: int = 0
    ticks: int = 0


def lessons_of(problem: Problem) -> Lessons:
    """Their number is fixed, so a longer walk takes no longer to learn."""
    network, layout, box = problem.network, problem.layout, problem.envelope
    assert box is not None
    random, runs, ticks = np.random.default_rng(problem.options.seed), 0, 0
    guard, walk = Guard(problem.spec, network.output_size, layout), problem.samples.x
    # The guard is slow where it must move several outputs together.
    read = (np.vstack([o.on_y for o in c.options]).any(axis=0) for c in problem.spec.clauses)
    fewer = 16 if any(outputs.sum() > 1 for outputs in read) else 1
    x = walk[random.permutation(len(walk))[: _MOST_VIOLATIONS // fewer]]
    walk = problem.reference.x if problem.reference else walk
    seed, parts = problem.options.seed, []
    gaits = varied_gaits(layout, walk, runs=_RUNS // fewer, ticks=_TICKS, seed=seed, own=_OWN_SHARE)
    if gaits is not None and layout is not None:
        runs, ticks = _RUNS // fewer, len(gaits)
        walked = roll_out(network, layout, np.concatenate(gaits.swapaxes(0, 1)), guard=guard)
        parts.append((walked.x, walked.raw, walked.commands))
    elif len(walk):
        own, first, second = random.choice(walk, (3, _MOST_WINDOWS // fewer))
        jitter = random.normal(0, _JITTER, (len(own), 1)) * (random.random((len(own), 1)) < 0.5)
        x = np.vstack([x, own + jitter * (first - second)])
    else:
        x = random.normal(size=(_MOST_WINDOWS // fewer, network.input_size))
    x = x.clip(box.lower, box.upper)
    raw = np.vstack([network(block) for block in np.array_split(x, 1 + len(x) // 256)])
    parts.append((x, raw, guard.apply_all(x, raw)))
    x, raw, commands = map(np.concatenate, zip(*parts, strict=True))
    neutral = np.zeros(network.output_size) if layout is None else neutral_outputs(layout)
    return Lessons(x=x, raw=raw, commands=commands, neutral=neutral, runs=runs, ticks=ticks)
