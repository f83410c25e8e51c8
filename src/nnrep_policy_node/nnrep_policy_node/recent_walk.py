"""The windows that the node replays new weights on."""

import statistics
from collections import deque

import numpy as np

from nnrep_core.arrays import Floats

_STRETCH = 150  # ticks
_NEWEST, _LIVELY = 4, 10  # stretches


class RecentWalk:
    """The newest ticks, and the newest in which the wearer moved: standing tells little of weights.

    One thread adds, and another may read.
    """

    def __init__(self) -> None:
        self._open: list[Floats] = []
        self._newest: deque[Floats] = deque()
        self._lively: deque[tuple[float, Floats]] = deque(maxlen=_LIVELY)
        self._whole: tuple[Floats, ...] = ()

    def add(self, x: Floats) -> None:
        self._open.append(x)
        if len(self._open) < _STRETCH:
            return
        self._newest.append(np.array(self._open))
        if len(self._newest) > _NEWEST:
            older = self._newest.popleft()
            motion = float(older[::5].std(axis=0).mean())
            if motion >= statistics.median([held for held, _ in self._lively] or [0.0]) / 2:
                self._lively.append((motion, older))
        self._whole, self._open = (*(held for _, held in self._lively), *self._newest), []

    def windows(self) -> Floats | None:
        """Return them oldest first, (n, inputs)."""
        parts = [*self._whole, *self._open[:]]
        return np.vstack(parts) if parts else None
