"""The Lagrangian's term for the l1 norm of the change."""

import numpy as np

from nnrep_core.arrays import Floats


class TotalChangeTerm:
    """price · Σ |change|, rounded off within `bend` of zero; the bend halves every round."""

    def __init__(self, original: Floats, *, price: float, bend: float) -> None:
        self._original, self._price, self._bend = original, price, bend

    def evaluate(self, matrix: Floats) -> tuple[float, Floats]:
        change = matrix - self._original
        size = np.hypot(change, self._bend)
        return self._price * float((size - self._bend).sum()), self._price * change / size

    def update(self, matrix: Floats) -> None:
        self._bend /= 2
