"""A few ticks of many closed loops side by side, and back-propagation through them."""

from collections.abc import Callable

import numpy as np

from nnrep_core.backprop import Pass, Reals
from nnrep_core.rollout import Wiring
from nnrep_repair.descent.weights import Weights

# What stands between the network and its command, such as a guard. It maps one tick's windows
# (inputs + 1, loops) and y (outputs, loops) to the commands, and to a function that carries a
# gradient on those back to y and to the windows (None if they do not count).
Back = Callable[[Reals], tuple[Reals, Reals | None]]
Head = Callable[[Reals, Reals], tuple[Reals, Back]]


def _unguarded(windows: Reals, y: Reals) -> tuple[Reals, Back]:
    return y, lambda on_commands: (on_commands, None)


class Unrolled:
    """Runs columns (ticks, inputs + 1, loops) on from the first tick's own history.

    The later ticks' feedback is overwritten in place, so `windows` ends as what the network saw.
    `commands` has shape (ticks, outputs, loops).
    """

    def __init__(
        self, weights: Weights, wiring: Wiring, windows: Reals, head: Head = _unguarded
    ) -> None:
        self._weights, self._wiring, self.windows = weights, wiring, windows
        self._ticks: list[tuple[Pass, Back]] = []
        commands: list[Reals] = []
        for tick, window in enumerate(windows):
            if tick:
                wiring.feed(window, windows[tick - 1], commands[-1])
            run = Pass(weights.matrices, weights.activations, window)
            command, back = head(window, run.y)
            commands.append(command)
            self._ticks.append((run, back))
        self.commands = np.array(commands)

    def gradient(self, on_commands: Reals, most_slope: float = np.inf) -> Reals:
        """Carry a gradient on `commands` back through every tick, onto the free weights.

        An unstable loop's gradient grows with every tick, so it is cut to `most_slope` on each.
        """
        weights, wiring, fed = self._weights, self._wiring, self._wiring.columns.ravel()
        from_history = np.ascontiguousarray(weights.matrices[0][:, fed].T)
        to_outputs = np.ascontiguousarray(wiring.matrix.T, dtype=np.float32)
        # The history is a stretch that slides along the fed-back values, by `width` rows a tick.
        width, ticks = len(wiring.gain), len(on_commands)
        on_fed = np.zeros((len(fed) + ticks * width, self.windows.shape[2]), np.float32)
        gradient = np.zeros_like(weights.flat)
        for tick, (run, back) in reversed(list(enumerate(self._ticks))):
            start, end = tick * width, tick * width + len(fed)
            total = on_commands[tick] + np.dot(to_outputs, on_fed[end : end + width])
            on_y, on_window = back(np.minimum(np.maximum(total, -most_slope), most_slope))
            on_z = run.backward(on_y)
            gradient += weights.collect(on_z, run.inputs[:-1])
            on_fed[start:end] += np.dot(from_history, on_z[0])
            if on_window is not None:
                on_fed[start:end] += on_window[fed]
        return gradient
