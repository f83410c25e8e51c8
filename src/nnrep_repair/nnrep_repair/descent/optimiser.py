"""Adam's steps in whitened coordinates, paced by a deadline."""

import math
from collections.abc import Iterator

import numpy as np

from nnrep_core.adam import Adam
from nnrep_core.backprop import Reals
from nnrep_core.deadline import Deadline
from nnrep_repair.descent.weights import Weights
from nnrep_repair.descent.whitening import Whitening


class Optimiser:
    """Moves `weights.flat`, and no entry further than `cap` from where it began."""

    def __init__(
        self, weights: Weights, space: Whitening, *, cap: float = math.inf, isotropic: bool = False
    ) -> None:
        self._weights, self._space, self._cap = weights, space, cap
        self._adam, self._capped = Adam(isotropic=isotropic), False

    def step(self, gradient: Reals, rate: float) -> None:
        """Step by `rate` in each entry of θ, or in all of θ together if `isotropic`."""
        flat, original, cap = self._weights.flat, self._weights.original, self._cap
        if self._capped:
            flat -= rate * cap * self._adam(gradient) * self._weights.mask
        else:
            flat -= rate * self._space.change(self._adam(self._space.pull_back(gradient)))
        if cap < math.inf and np.abs(flat - original).max() > cap:
            flat.clip(original - cap, original + cap, out=flat)
            # Clipping undoes most of a whitened step. In the weights' own axes it is a projection.
            if not self._capped:
                self._adam, self._capped = Adam(), True


def paced(steps: int, deadline: Deadline) -> Iterator[tuple[int, float]]:
    """Yield each step and the share done. Time counts too, so a late descent still ends gently."""
    allowed_s = deadline.remaining_s
    for step in range(steps):
        if deadline.passed:
            return
        late = 1 - deadline.remaining_s / allowed_s if allowed_s < math.inf else 0.0
        # The head start keeps a descent that has time enough independent of the clock.
        yield step, max(step / steps, 1.25 * late - 0.25)
