"""Run a network along recorded walking with its own commands fed back."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nnrep_core.arrays import Bools, Floats
from nnrep_core.backprop import Reals
from nnrep_core.layout import Layout
from nnrep_core.network import Network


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
    return np.asarray(np.isclose(x[:-1, width:], x[1:, :-width], atol=1e-6).all(axis=1))


def runs(layout: Layout, x: Floats) -> list[slice]:
    """Split windows x (n, inputs) into stretches of consecutive ticks."""
    edges = [0, *(np.flatnonzero(~follows(layout, x)) + 1).tolist(), len(x)]
    return [slice(start, stop) for start, stop in zip(edges, edges[1:], strict=False) if stop]


def recorded_commands(layout: Layout, x: Floats) -> tuple[Floats, Bools]:
    """Return what followed each window, as the next one shows it, and where that is known.

    Both have shape (n, outputs), and the commands are in the network's output units.
    """
    wiring = Wiring(layout)
    commands = np.zeros((len(x), len(layout.outputs)))
    known = np.zeros(commands.shape, dtype=bool)
    commands[:-1, wiring.outputs] = (x[1:, wiring.columns[-1]] - wiring.offset) / wiring.gain
    known[:-1, wiring.outputs] = follows(layout, x)[:, None]
    return commands, known


def roll_out(
    network: Network,
    layout: Layout,
    x: Floats,
    *,
    guard: Callable[[Floats, Floats], Floats] | None = None,
) -> Rollout:
    """Replay windows x (n, inputs); each run starts from its recorded history.

    `guard` maps one window and raw output to the command. A loop that diverges yields infinities
    or NaN from there to the end of its run.
    """
    wiring = Wiring(layout)
    seen = np.array(x, dtype=np.float64)
    if guard is None and not layout.feedback:
        return Rollout(seen, network(seen), network(seen))
    raw = np.empty((len(x), network.output_size))
    commands = np.empty_like(raw)
    with np.errstate(over="ignore", invalid="ignore"):
        for run in runs(layout, x):
            for tick in range(run.start, run.stop):
                window, before = seen[tick], tick - 1
                if tick > run.start and layout.feedback:
                    wiring.feed(window[:, None], seen[before, :, None], commands[before, :, None])
                raw[tick] = network(window)
                commands[tick] = raw[tick] if guard is None else guard(window, raw[tick])
    return Rollout(seen, raw, commands)
