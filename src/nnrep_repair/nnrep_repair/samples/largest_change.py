"""The Lagrangian's term for δ, the largest change of any weight, and for its cap."""

import numpy as np

from nnrep_core.arrays import Floats


class LargestChangeTerm:
    """min over 0 ≤ δ ≤ cap of price · δ + penalty · Σ max(0, |change + shift| − δ)².

    δ has a closed form, so the search over δ happens inside every evaluation, and the term is
    smooth in the weights, whatever coordinates they are searched in.
    """

    def __init__(
        self, original: Floats, *, price: float, cap: float, penalty: float, growth: float = 1.0
    ) -> None:
        self._original, self._price, self._cap = original, price, cap
        self._penalty, self._growth = penalty, growth
        self._shift = np.zeros_like(original)

    def _split(self, matrix: Floats) -> tuple[float, Floats]:
        """Return δ, and what of the shifted change lies beyond ±δ."""
        change = matrix - self._original + self._shift
        # At the best δ, the parts beyond it add up to price / (2 · penalty).
        totals = np.cumsum(np.sort(np.abs(change), axis=None)[::-1])
        levels = (totals - self._price / (2 * self._penalty)) / np.arange(1, change.size + 1)
        delta = min(max(float(levels.max()), 0.0), self._cap)
        return delta, change - np.clip(change, -delta, delta)

    def evaluate(self, matrix: Floats) -> tuple[float, Floats]:
        delta, beyond = self._split(matrix)
        value = self._price * delta + self._penalty * float(np.vdot(beyond, beyond))
        return value, 2 * self._penalty * beyond

    def update(self, matrix: Floats) -> None:
        self._shift = self._split(matrix)[1] / self._growth
        self._penalty *= self._growth
