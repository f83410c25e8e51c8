"""Divide recorded walking, and its violations, between the repair and its trial."""

from dataclasses import replace

import numpy as np

from nnrep_core.arrays import Bools, Floats, Ints
from nnrep_core.boxes import Boxes
from nnrep_core.errors import InputError
from nnrep_core.layout import Layout, Signal
from nnrep_core.rollout import follows
from nnrep_core.samples import Samples
from nnrep_repair.problem import Problem

_LEAST_TICKS, _MOST_TRIAL_TICKS = 200, 4000
_STRETCHES, _LONGEST_STRETCH = 4, 500
_ALIKE = 1.0  # standard deviations, in every input


def hold_out(problem: Problem, share: float) -> tuple[Problem, Floats]:
    """Return the problem less some stretches of its walk, and those as windows (n, inputs).

    The walk is the reference, or else the samples. Where files give too few windows to spare any,
    the trial takes those that the repair sees, or with none at all, some from the envelope.
    """
    layout, violations = layout_of(problem), problem.samples.x
    x = (problem.reference or problem.samples).x
    if problem.reference is None or not len(problem.reference):
        x, violations = (x[:0], x) if problem.walking else (x, x[:0])
    if len(x) < (least := max(_LEAST_TICKS, 4 * _STRETCHES * layout.window)):
        if not problem.walking:
            box = problem.envelope
            assert box is not None
            drawn = np.random.default_rng(0).uniform(box.lower, box.upper, (least, x.shape[1]))
            return problem, np.vstack([violations, x]) if len(violations) + len(x) else drawn
        raise InputError(
            f"the recording has {len(x)} ticks of walking, but a trial needs {least}; walk on"
        )
    held = _stretches(len(x), share)
    kept = x[~_overlapping(held, x, layout)]
    # A violation unlike any that the repair would see, such as the only stumble, leaves the trial
    # instead: held out, it would never be repaired.
    seen = ~_unseen(violations, x[held], kept, layout)
    alike, rare = Boxes.around(violations[seen], _ALIKE * x.std(axis=0)), np.flatnonzero(~seen)
    for boxes in (alike[::50], alike):  # a few of the boxes settle most windows
        rare = rare[~boxes.contains(violations[rare])]
    trial = x[held][~_unseen(x[held], violations[rare], kept, layout)]
    if 2 * len(trial) >= held.sum():
        seen[rare] = True
    elif seen.any() or not problem.walking:
        trial = x[held]
    else:
        raise InputError("all the violations lie in the walking that the trial needs; walk on")
    return replace(problem, samples=Samples(violations[seen]), reference=Samples(kept)), trial


def layout_of(problem: Problem) -> Layout:
    """Without a layout, each window is one row, and nothing is fed back."""
    inputs = tuple(Signal(f"x[{i}]") for i in range(problem.network.input_size))
    outputs = tuple(Signal(f"y[{j}]") for j in range(problem.network.output_size))
    return problem.layout or Layout(1.0, 1, inputs, outputs)


def _stretches(count: int, share: float) -> Bools:
    """Mark stretches from all through the walk, the last of them at its very end.

    Stretches, since neighbouring ticks are nearly alike, and feedback takes time to bite.
    """
    wanted = min(share * count, _MOST_TRIAL_TICKS)
    stretches = max(_STRETCHES, int(np.ceil(wanted / _LONGEST_STRETCH)))
    held = np.zeros(count, dtype=bool)
    for end in np.arange(1, stretches + 1) * count // stretches:
        held[end - round(wanted / stretches) : end] = True
    return held


def _overlapping(held: Bools, x: Floats, layout: Layout) -> Bools:
    """Tell which of the windows x share a tick with a held one."""
    overlapping, joined = held.copy(), follows(layout, x)
    for _ in range(layout.window - 1):
        spreads = joined & (overlapping[:-1] | overlapping[1:])
        overlapping[:-1] |= spreads
        overlapping[1:] |= spreads
    return overlapping


def _unseen(x: Floats, among: Floats, seen: Floats, layout: Layout) -> Bools:
    """Tell which windows of x have a row that is `among` those windows', and not a `seen` one's.

    By value, since the monitor keeps violations apart from the walking that they came from. A
    window that overlaps another does so with its oldest or its newest row.
    """
    width, ends = len(layout.signals), [0, -1]
    factors = np.random.default_rng(0).integers(2**62, size=width) | 1

    def hashes(windows: Floats) -> Ints:
        bits = np.ascontiguousarray(windows, dtype=np.float64).view(np.int64)
        return np.asarray((bits ^ bits >> 32).reshape(-1, layout.window, width) @ factors)

    rows = np.setdiff1d(hashes(among), hashes(seen)[:, ends])
    return np.asarray(np.isin(hashes(x)[:, ends], rows).any(axis=1))
