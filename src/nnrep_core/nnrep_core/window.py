"""Rows in physical units become the network's normalised input."""

import struct

import numpy as np

from nnrep_core.arrays import Floats
from nnrep_core.layout import Layout


def windows(layout: Layout, rows: Floats) -> Floats:
    """Return every window of rows (n, signals), shape (n − window + 1, inputs)."""
    starts = np.arange(max(0, len(rows) - layout.window + 1))
    stacked = rows[starts[:, None] + np.arange(layout.window)].reshape(-1, layout.input_size)
    return np.asarray((stacked - layout.input_mean) / layout.input_std)


class Window:
    """The newest rows, one at a time. `x` (inputs,) is replaced on each push, never changed."""

    def __init__(self, layout: Layout) -> None:
        self._scales = [(signal.mean, signal.std) for signal in layout.signals]
        self._row = struct.Struct(f"{len(layout.signals)}d")
        self._length = layout.window
        self.x: Floats = np.zeros(layout.input_size)
        self.rows = 0  # pushed since the last reset

    @property
    def full(self) -> bool:
        return self.rows >= self._length

    def push(self, row: Floats | list[float]) -> None:
        # With the cold caches of a live tick, each numpy routine costs as much as the network.
        newest = [(v - mean) / std for v, (mean, std) in zip(row, self._scales, strict=True)]
        self.x = np.frombuffer(self.x.tobytes()[self._row.size :] + self._row.pack(*newest))
        self.rows += 1

    def reset(self) -> None:
        """Count from nothing again. `x` stays, since the guard needs the last known state."""
        self.rows = 0
