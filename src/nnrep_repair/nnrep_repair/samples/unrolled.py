"""A few ticks of many closed loops side by side, and back-propagation through them."""

import numpy as np

from nnrep_core.arrays import Floats, Floats32
from nnrep_repair.rollout import Wiring
from nnrep_repair.samples.layer import FreeLayer

_MOST_SLOPE = 30.0  # an unstable loop's gradient grows with every tick


class Unrolled:
    """Runs windows (ticks, inputs, loops) on from a history (rows, fed-back signals, loops).

    Afterwards `windows` holds what the network saw, `commands` (ticks, fed-back signals, loops)
    what it answered, and `history` what the next tick would see.
    """

    def __init__(
        self, layer: FreeLayer, matrix: Floats32, wiring: Wiring, windows: Floats, history: Floats32
    ) -> None:
        self._index, self._wiring = layer.number - 1, wiring
        self._gain = wiring.gain.astype(np.float32)[:, None]
        self._weights = list(layer.network.weights)
        self._weights[self._index] = np.ascontiguousarray(matrix[:, :-1])
        biases = [bias[:, None] for bias in layer.network.biases]
        biases[self._index] = matrix[:, -1:]
        ticks, _, loops = windows.shape
        self.windows = np.array(windows, dtype=np.float32, order="C")
        self._values = [np.empty((ticks, len(bias), loops), dtype=np.float32) for bias in biases]
        fed = np.concatenate([history, np.empty((ticks, *history.shape[1:]), dtype=np.float32)])
        offset, rows = wiring.offset.astype(np.float32)[:, None], len(history)
        for tick, hidden in enumerate(self.windows):
            hidden[wiring.columns] = fed[tick : tick + rows]
            for at, value in enumerate(self._values):
                if at:
                    np.maximum(hidden, 0, out=hidden)
                hidden = np.dot(self._weights[at], hidden, out=value[tick])
                hidden += biases[at]
            fed[tick + rows] = self._gain * hidden[wiring.outputs] + offset
        self.commands = self._values[-1][:, wiring.outputs]
        self.history = fed[ticks:]

    def gradient(self, on_commands: Floats32) -> Floats32:
        """Carry a gradient on `commands` back through every tick, onto the layer's [W | b]."""
        wiring, ticks, rows = self._wiring, len(on_commands), len(self.history)
        from_history = np.ascontiguousarray(self._weights[0][:, wiring.columns.ravel()].T)
        active = [value > 0 for value in self._values[:-1]]
        on_fed = np.zeros((rows + ticks, *self.history.shape[1:]), dtype=np.float32)
        on_nodes = np.empty_like(self._values[self._index])
        for tick in reversed(range(ticks)):
            gradient = np.zeros_like(self._values[-1][tick])
            total = on_commands[tick] + self._gain * on_fed[rows + tick]
            # An output may be fed back through more than one signal.
            np.add.at(gradient, wiring.outputs, total.clip(-_MOST_SLOPE, _MOST_SLOPE))
            for at in reversed(range(len(self._weights))):
                if at == self._index:
                    on_nodes[tick] = gradient
                if at:
                    gradient = np.dot(self._weights[at].T, gradient)
                    gradient *= active[at - 1][tick]
            on_fed[tick : tick + rows] += np.dot(from_history, gradient).reshape(self.history.shape)
        inputs = [self.windows, *self._values][self._index]
        on_weights = np.tensordot(on_nodes, inputs, ([0, 2], [0, 2]))
        return np.column_stack([on_weights, on_nodes.sum(axis=(0, 2))])
