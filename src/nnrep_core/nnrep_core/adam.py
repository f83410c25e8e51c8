"""Kingma and Ba's Adam: gradient steps with momentum, whatever the gradient's scale."""

from typing import Any

import numpy as np

from nnrep_core.backprop import Reals

_TINY = 1e-20


class Adam:
    """Turns each gradient into a step of about one in every entry.

    With `isotropic`, all entries share one second moment, and the whole step's length is about one.
    A `forget_square` of 0 weighs all steps alike, which suits runs of a few steps.
    """

    def __init__(
        self, forget_mean: float = 0.1, forget_square: float = 0.01, *, isotropic: bool = False
    ) -> None:
        self._forget_mean, self._forget_square = forget_mean, forget_square
        self._isotropic = isotropic
        self._mean: Any = 0.0
        self._square: Any = 0.0
        self._in_mean = self._in_square = 0.0  # how many gradients each average holds

    def __call__(self, gradient: Reals) -> Reals:
        self._in_mean = 1 + self._in_mean * (1 - self._forget_mean)
        self._in_square = 1 + self._in_square * (1 - self._forget_square)
        square = np.vdot(gradient, gradient) if self._isotropic else gradient * gradient
        self._mean += (gradient - self._mean) / self._in_mean
        self._square += (square - self._square) / self._in_square
        return np.asarray(self._mean / (np.sqrt(self._square) + _TINY))
