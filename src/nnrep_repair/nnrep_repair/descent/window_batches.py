"""The part of the training objective that concerns single windows, a minibatch at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nnrep_core.arrays import Floats, Ints
from nnrep_core.backprop import Reals
from nnrep_repair.descent.layer_problem import LayerProblem
from nnrep_repair.descent.rounding import outputs
from nnrep_repair.descent.weights import Weights, soft_sign

BATCHES = 25  # drawn together, since drawing costs more than a gradient
_EVEN = 256  # windows of a batch that are drawn evenly
_HARD = 128  # and required ones, drawn by how long and how far they have been out of their room
_VISITED = 32  # of the hard ones, those that a closed loop supplies
_MEMORY = 0.8
_REVIEWED_A_DRAW = 10_000
_DRIFT_BEND, _EXCESS_BEND, _LARGE_EXCESS = 0.01, 0.02, 0.07  # of the scale
_LEAST_OUTPUT_SLOPE = 0.1

Batch = tuple[Reals, ...]  # features, targets and aims, one window a column


@dataclass(frozen=True, kw_only=True)
class Style:
    """What a training aims at. Distances count in the outputs' spread, so units do not matter."""

    room: float  # to keep inside each limit
    price: float  # of any window's excess, against the same amount of drift; 0 leaves them free
    jitter: float  # half of the windows move by about this multiple of two others' difference
    ridge: float  # keeps weights that the windows hardly use from growing without bound
    loop_price: float  # of tracking error in closed loop, against the same amount of drift


class WindowBatches:
    """Mean |drift| plus a price on leaving the spec, over the windows and others like them.

    Jitter keeps every linear relation that the recording obeys.
    """

    def __init__(
        self, problem: LayerProblem, weights: Weights, style: Style, rng: np.random.Generator
    ) -> None:
        self._x, self._rows, self._style, self._rng = problem.windows, problem.rows, style, rng
        self._weights, self._original = weights, problem.weights()
        self._on_y = self._rows.on_y.astype(np.float32)
        self._wanted_change = (problem.targets - outputs(problem.network, self._x)).T
        # The spread is the standard deviation, or the move that is demanded if that is larger.
        count = len(self._x) if style.price else problem.sample_count
        x, y = self._x[:count], problem.targets[:count].T
        moves = self._rows.project(y, self._rows.aims(x, y)) - y + self._wanted_change[:, :count]
        moved = np.sqrt(np.square(moves).sum(axis=1) / max(1, moves.any(axis=0).sum()))
        spread = np.maximum(y.std(axis=1), moved)
        self.scale = float(np.sqrt(np.square(spread).mean())) or 1.0
        self.room = style.room * np.linalg.norm(self._rows.on_y * spread, axis=1)[:, None]
        self._required, self._priority, self._draws = self._x[:0], np.zeros(0), 0
        self._required_features = weights.features(self._required)

    def require(self, x: Floats) -> None:
        """Add windows (n, inputs) that must end safe, such as counterexamples."""
        self._required = np.vstack([self._required, x]) if len(self._required) else x
        self._required_features = np.hstack([self._required_features, self._weights.features(x)])
        self._priority, self._draws = np.concatenate([self._priority, np.zeros(len(x))]), 0

    def review(self) -> bool:
        """Raise the priority of the required windows that lack room: it acts as their multiplier.

        Tell whether all have a tenth of it, since a penalty ends a little short of its aim.
        """
        y = self._weights.outputs(self._required_features)
        excess = self._on_y @ y - self._rows.aims(self._required, y, self.room)
        worst = excess.max(axis=0, initial=0) / (_LARGE_EXCESS * self.scale)
        self._priority = _MEMORY * self._priority + np.minimum(worst, 3) ** 2
        return bool((excess <= 0.9 * self.room).all())

    def draw(self, visited: Floats) -> Iterator[Batch]:
        """Return BATCHES minibatches; windows that a closed loop `visited` join the hard ones."""
        if self._draws % (1 + len(self._required) // _REVIEWED_A_DRAW) == 0:
            self.review()
        self._draws += 1
        x, features, targets = self._even(self._rng.integers(len(self._x), size=BATCHES * _EVEN))
        aims = np.full((len(self._on_y), len(x)), np.inf)
        if self._style.price:
            aims = self._rows.aims(x, targets, self.room)
            targets = self._rows.project(targets, aims)  # or it would pull against the price
        hard = x[: BATCHES * _HARD].copy() if self._style.price else x[:0]
        if len(self._required):
            odds = (self._priority + 1e-9) / (self._priority + 1e-9).sum()
            hard = self._jittered(self._rng.choice(self._required, BATCHES * _HARD, p=odds))
        if len(visited) and len(hard):
            hard.reshape(BATCHES, _HARD, -1)[:, :_VISITED] = self._rng.choice(
                visited, (BATCHES, _VISITED)
            )
        hard_features = self._weights.features(hard)
        hard_aims = self._rows.aims(hard, self._weights.outputs(hard_features), self.room)
        parts = (features, hard_features), (targets,), (aims, hard_aims)
        return zip(*map(_in_batches, parts), strict=True)

    def gradient(self, batch: Batch, penalty: float) -> Reals:
        """`penalty` is the price of the hard windows' excess."""
        features, targets, aims = batch
        run = self._weights.forward(features)
        force = soft_sign(np.maximum(self._on_y @ run.y - aims, 0), _EXCESS_BEND * self.scale)
        force[:, :_EVEN] *= self._style.price / _EVEN
        force[:, _EVEN:] *= penalty / _HARD
        on_y = np.dot(self._on_y.T, force)
        on_y[:, :_EVEN] += soft_sign(run.y[:, :_EVEN] - targets, _DRIFT_BEND * self.scale) / _EVEN
        on_z = run.backward(on_y, _LEAST_OUTPUT_SLOPE)
        if len(self._weights.layers) == 1:
            stuck, slopes = self._weights.slopes_if_on(run, on_z, on_y, force.any(axis=0))
            on_z[0][:, stuck] = slopes
        return self._weights.collect(on_z, run.inputs[:-1])

    def measure(self) -> tuple[float, float]:
        """Return the mean drift in units of the scale, and the share of violations."""
        x, features, targets = self._even(np.linspace(0, len(self._x) - 1, 6400).astype(int))
        y = self._weights.outputs(features)
        drift = float(np.abs(y - targets).sum(axis=0).mean()) / self.scale
        return drift, float((~self._rows.spec.holds(x, y.T)).mean())

    def _even(self, origin: Ints) -> tuple[Floats, Reals, Reals]:
        features = self._weights.features(x := self._jittered(self._x[origin]))
        return x, features, self._original.outputs(features) + self._wanted_change[:, origin]

    def _jittered(self, x: Floats) -> Floats:
        if self._style.jitter:
            first, second = self._rng.choice(self._x, (2, len(x) // 2))
            x[1::2] += self._rng.normal(0, self._style.jitter, (len(first), 1)) * (first - second)
        return x


def _in_batches(parts: tuple[Reals, ...]) -> Reals:
    """Deal the columns of each part out, into an array (BATCHES, rows, columns of a batch)."""
    dealt = [np.split(part, BATCHES, axis=1) for part in parts]
    return np.concatenate(dealt, axis=2, dtype=np.float32)
