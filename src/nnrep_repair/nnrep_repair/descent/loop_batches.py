"""The part of the training objective that concerns the network when it is fed its own commands."""

import numpy as np

from nnrep_core.arrays import Floats, Ints
from nnrep_core.backprop import Reals, columns
from nnrep_core.layout import Layout
from nnrep_core.rollout import Wiring, follows
from nnrep_repair.descent.unrolled import Unrolled
from nnrep_repair.descent.weights import Weights, soft_sign

_TICKS = 24
_LOOPS = 48
_RESTART_ODDS = 0.05
_BEND, _LOST = 0.05, 3.0  # of the scale, from the recording
_MOST_SLOPE = 30.0


def loop_starts(layout: Layout | None, x: Floats) -> Ints:
    """Return the windows of x (n, inputs) from which a closed loop can follow the recording."""
    if layout is None or not layout.feedback:
        return np.zeros(0, dtype=np.int64)
    gaps = np.concatenate([[0], np.cumsum(~follows(layout, x))])
    return np.flatnonzero(gaps[_TICKS:] == gaps[:-_TICKS])


class LoopBatches:
    """Closed loops that move along the recording x, a few ticks for each gradient.

    Each keeps its own history of commands from one call to the next, so errors that build up over
    a whole stride are seen, although the gradient goes back through one call's ticks only.
    """

    def __init__(self, weights: Weights, layout: Layout, x: Floats, *, scale: float) -> None:
        self._weights, self._wiring, self._scale, self._x = weights, Wiring(layout), scale, x
        self._starts = loop_starts(layout, x)
        self._can_go_on = np.isin(np.arange(len(x)), self._starts)
        self._at, self._lost = np.zeros(_LOOPS, dtype=np.int64), np.ones(_LOOPS, dtype=bool)
        self._windows = columns(np.zeros((_TICKS + 1, _LOOPS, x.shape[1])))
        self.recent_error = 0.0  # running mean of |command − recorded| / scale

    def gradient(self, rng: np.random.Generator) -> Reals:
        """Walk on, and return the gradient of the mean of |command − recorded|."""
        wiring, history = self._wiring, self._windows[-1, self._wiring.columns]
        ended = self._lost | ~self._can_go_on[self._at] | (rng.random(_LOOPS) < _RESTART_ODDS)
        self._at[ended] = rng.choice(self._starts, size=int(ended.sum()))
        self._windows = windows = columns(self._x[self._at + np.arange(_TICKS + 1)[:, None]])
        windows[0, wiring.columns] = np.where(ended, windows[0, wiring.columns], history)
        recorded = windows[1:, wiring.columns[-1]]
        with np.errstate(over="ignore", invalid="ignore"):
            loop = Unrolled(self._weights, wiring, windows[:-1])
            wiring.feed(windows[-1], windows[-2], loop.commands[-1])
            error = (
                (windows[1:, wiring.columns[-1]] - recorded) / wiring.gain[:, None] / self._scale
            )
            on_commands = np.sign(wiring.matrix.T) @ soft_sign(error, _BEND) / (_TICKS * _LOOPS)
            gradient = loop.gradient(on_commands.astype(np.float32), _MOST_SLOPE)
        distance = np.fmin(np.abs(error), _LOST)
        self.recent_error += 0.05 * (float(distance.mean()) - self.recent_error)
        self._lost, self._at = distance.max(axis=(0, 1)) >= _LOST, self._at + _TICKS
        # A loop that overflowed has no slope to follow.
        return gradient if np.isfinite(gradient).all() else np.zeros_like(gradient)

    def visited(self) -> Floats:
        """Return the windows (n, inputs) of the last call, without those of lost loops."""
        return np.hstack(list(self._windows[:, :-1, ~self._lost])).T.astype(np.float64)
