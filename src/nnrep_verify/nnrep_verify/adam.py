"""Scale-free gradient steps with momentum, for runs of a few steps."""

import numpy as np

from nnrep_core.arrays import Floats32

_TINY = 1e-20


class Adam:
    """Steps of about unit length, whatever the gradient's scale."""

    def __init__(self) -> None:
        self._mean: Floats32 | float = 0.0
        self._square: Floats32 | float = 0.0
        self._count = 0

    def __call__(self, gradient: Floats32) -> Floats32:
        self._count += 1
        self._mean = 0.5 * self._mean + gradient
        self._square = self._square + gradient * gradient
        correction = 0.5 * self._count**0.5 / (1 - 0.5**self._count)
        return np.asarray(correction * self._mean / (np.sqrt(self._square) + _TINY))
