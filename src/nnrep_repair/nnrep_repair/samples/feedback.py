"""The gradient of the tracking error when the network is fed its own commands."""

import numpy as np

from nnrep_core.arrays import Floats, Floats32, Ints
from nnrep_core.layout import Layout
from nnrep_repair.rollout import Wiring, follows, recorded_commands
from nnrep_repair.samples.layer import FreeLayer, soft_sign
from nnrep_repair.samples.unrolled import Unrolled

_TICKS = 24
_WALKERS = 48
_RESTART_ODDS = 0.05
_BEND = 0.05  # of the scale
_LOST = 3.0  # scales away from the recording


class FeedbackBatches:
    """Walkers that move along the recording in closed loop, a few ticks for each gradient.

    Each keeps its own history of commands from one call to the next, so errors that build up over
    a whole stride are seen, although the gradient goes back through one call's ticks only.
    """

    def __init__(self, layer: FreeLayer, layout: Layout, x: Floats, *, scale: float) -> None:
        self._layer, self._wiring, self._scale, self._x = layer, Wiring(layout), scale, x
        recorded = recorded_commands(layout, x)[0][:, self._wiring.outputs]
        self._recorded = recorded.astype(np.float32)
        self._starts = _starts(layout, x)
        self._can_go_on = np.isin(np.arange(len(x)), self._starts)
        self._at = np.zeros(_WALKERS, dtype=np.int64)
        self._lost = np.ones(_WALKERS, dtype=bool)
        self._history = np.zeros((*self._wiring.columns.shape, _WALKERS), dtype=np.float32)
        self._last: Unrolled | None = None
        self.recent_error = 0.0  # running mean of |command − recorded| / scale

    @classmethod
    def of(
        cls, layer: FreeLayer, layout: Layout | None, x: Floats, *, scale: float
    ) -> "FeedbackBatches | None":
        """Return None unless windows x (n, inputs) hold a loop to follow."""
        return cls(layer, layout, x, scale=scale) if layout and has_loop(layout, x) else None

    def gradient(self, matrix: Floats32, rng: np.random.Generator) -> Floats32:
        """Walk on, and return the gradient on [W | b] of the mean of |command − recorded|."""
        self._restart(rng)
        ticks = self._at + np.arange(_TICKS)[:, None]
        windows = self._x[ticks].transpose(0, 2, 1)
        with np.errstate(over="ignore", invalid="ignore"):
            loop = Unrolled(self._layer, matrix, self._wiring, windows, self._history)
            error = (loop.commands - self._recorded[ticks].transpose(0, 2, 1)) / self._scale
            gradient = loop.gradient(soft_sign(error, _BEND) / np.float32(_TICKS * _WALKERS))
        distance = np.fmin(np.abs(error), _LOST)
        self.recent_error += 0.05 * (float(distance.mean()) - self.recent_error)
        self._lost = (distance >= _LOST).any(axis=(0, 1))
        self._at, self._history, self._last = self._at + _TICKS, loop.history.copy(), loop
        # A loop that overflowed has no slope to follow.
        return gradient if np.isfinite(gradient).all() else np.zeros_like(matrix)

    def visited(self) -> Floats | None:
        """Return the windows (n, inputs) of the last call, without those of lost walkers."""
        if self._last is None or self._lost.all():
            return None
        windows = self._last.windows[..., ~self._lost].transpose(0, 2, 1)
        return windows.reshape(-1, self._x.shape[1]).astype(np.float64)

    def _restart(self, rng: np.random.Generator) -> None:
        ended = self._lost | ~self._can_go_on[self._at] | (rng.random(_WALKERS) < _RESTART_ODDS)
        self._at[ended] = rng.choice(self._starts, size=int(ended.sum()))
        self._history[..., ended] = self._x[self._at[ended]].T[self._wiring.columns]


def has_loop(layout: Layout, x: Floats) -> bool:
    """Tell whether the layout has feedback, and x (n, inputs) enough consecutive ticks."""
    return bool(layout.feedback) and len(_starts(layout, x)) > 0


def _starts(layout: Layout, x: Floats) -> Ints:
    """Return the windows after which the recording runs on for a whole call."""
    gaps = np.concatenate([[0], np.cumsum(~follows(layout, x))])
    return np.flatnonzero(gaps[_TICKS:] == gaps[:-_TICKS])
