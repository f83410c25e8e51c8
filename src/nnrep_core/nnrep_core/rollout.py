"""Run a network along recorded walking with its own commands fed back."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nnrep_core.arrays import Bools, Floats, Ints
from nnrep_core.backprop import Reals
from nnrep_core.guard import Guard
from nnrep_core.layout import Layout
from nnrep_core.network import Network

_FEW = 3  # windows, which the guard takes faster one by one


@dataclass(frozen=True, eq=False)
class Rollout:
    """The windows that the network saw (n, inputs), and its outputs before and after the guard."""

    x: Floats
    raw: Floats
    commands: Floats


class Wiring:
    """Where commands re-enter the window: input = gain · output + offset, in the newest row."""

    def __init__(self, layout: Layout) -> None:
        signals = [signal for signal, _ in layout.feedback]
        self.outputs = np.array([output for _, output in layout.feedback], dtype=np.int64)
        # Shape (window, fed-back signals), oldest row first.
        self.columns = np.arange(layout.input_size).reshape(layout.window, -1)[:, signals]
        mean, std = layout.input_mean[signals], layout.input_std[signals]
        self.gain: Floats = layout.output_std[self.outputs] / std
        self.offset: Floats = (layout.output_mean[self.outputs] - mean) / std
        self.matrix: Floats = self.gain[:, None] * np.eye(len(layout.outputs))[self.outputs]

    def feed(self, window: Reals, before: Reals, commands: Reals) -> None:
        """Give columns (inputs, loops) the history of the tick before, and its commands."""
        window[self.columns[:-1]] = before[self.columns[1:]]
        window[self.columns[-1]] = np.dot(self.matrix, commands) + self.offset[:, None]


def follows(layout: Layout, x: Floats) -> Bools:
    """Tell for each window but the last whether the next is the same one, a row later."""
    width = len(layout.signals)
    # Windows of one row cannot show a gap, and are taken to be in time order.
    return np.asarray((np.abs(x[:-1, width:] - x[1:, :-width]) <= 1e-4).all(axis=1))


def runs(layout: Layout, x: Floats) -> list[slice]:
    """Split windows x (n, inputs) into stretches of consecutive ticks."""
    edges = [0, *(np.flatnonzero(~follows(layout, x)) + 1).tolist(), len(x)]
    return [slice(start, stop) for start, stop in zip(edges, edges[1:], strict=False) if stop]


def roll_out(
    network: Network,
    layout: Layout,
    x: Floats,
    *,
    guard: Guard | Callable[[Floats, Floats], Floats] | None = None,
    longest: int | None = None,
) -> Rollout:
    """Replay windows x (n, inputs); each run starts from its recorded history.

    Runs go side by side, so cutting them to the `longest` ticks saves time. A function as `guard`
    maps one window and raw output to the command. A loop that diverges yields infinities or NaN.
    """
    wiring, seen = Wiring(layout), np.array(x, dtype=np.float64)
    raw, commands = np.empty((2, len(x), network.output_size))
    starts = np.array(
        [i for run in runs(layout, x) for i in range(len(x))[run][:: longest or len(x)]], int
    )
    lengths, before = np.diff(starts, append=len(x)), np.arange(len(x)) - 1
    before[starts] = starts

    def step(now: Ints) -> None:
        raw[now] = commands[now] = y = network(windows := seen[now])
        if isinstance(guard, Guard) and len(now) > _FEW:
            commands[now] = guard.apply_all(windows, y, seen[before[now]])
        elif isinstance(guard, Guard):
            commands[now] = list(map(guard.apply, windows, y, seen[before[now]]))
        elif guard is not None:
            commands[now] = list(map(guard, windows, y))

    with np.errstate(over="ignore", invalid="ignore"):
        if len(x):
            step(starts if layout.feedback else np.arange(len(x)))
        for tick in range(1, lengths.max(initial=0) if layout.feedback else 0):
            windows = seen[now := starts[lengths > tick] + tick].T
            wiring.feed(windows, seen[now - 1].T, commands[now - 1].T)
            seen[now] = windows.T
            step(now)
    return Rollout(seen, raw, commands)
