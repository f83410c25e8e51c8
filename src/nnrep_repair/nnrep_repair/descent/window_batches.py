"""The part of the training objective that concerns single windows, a minibatch at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nnrep_core.arrays import Floats, Ints
from nnrep_core.backprop import Reals
from nnrep_core.boxes import Boxes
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
_CHOICE_PRICE = 1.0

Batch = tuple[Reals, ...]  # features, targets and aims, one window a column


@dataclass(frozen=True, kw_only=True)
class Style:
    """What a training aims at. Distances count in the outputs' spread, so units do not matter."""

    room: float  # to keep inside each limit
    price: float  # of a window's excess, against the same amount of drift
    jitter: float  # half of the windows move by about this multiple of two others' difference
    ridge: float  # keeps weights that the windows hardly use from growing without bound
    loop_price: float  # of tracking error in closed loop, against the same amount of drift
    within: Boxes | None = None  # if given, reference windows outside these pay no price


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
        self._priced = np.arange(len(self._x)) < (problem.sample_count if style.within else np.inf)
        if style.within:
            self._priced[problem.sample_count :] = style.within.contains(self._x[~self._priced])
        x, y = self._x[self._priced], problem.targets[self._priced].T
        moves = self._rows.project(y, self._rows.aims(x, y)) - y
        moves += self._wanted_change[:, self._priced]
        moved = np.sqrt(np.square(moves).sum(axis=1) / max(1, moves.any(axis=0).sum()))
        spread = np.maximum(y.std(axis=1), moved)
        self._odds = np.ones(len(self._x))
        if self._rows.compares:  # rare choices are the easiest to lose, so they are drawn more
            choice = problem.targets.argmin(axis=1) * len(y) + problem.targets.argmax(axis=1)
            choice = 2 * choice + self._priced
            self._odds = np.bincount(choice)[choice] ** -0.5
        self._odds /= self._odds.sum()
        self.scale = float(np.sqrt(np.square(spread).mean())) or 1.0
        self.room = style.room * np.linalg.norm(self._rows.on_y * spread, axis=1)[:, None]
        self.required, self._priority, self._draws = self._x[:0], np.zeros(0), 0
        self._required_features = weights.features(self.required)

    def require(self, x: Floats) -> None:
        """Add windows (n, inputs) that must end safe, such as counterexamples."""
        self.required = np.vstack([self.required, x]) if len(self.required) else x
        self._required_features = np.hstack([self._required_features, self._weights.features(x)])
        self._priority, self._draws = np.concatenate([self._priority, np.zeros(len(x))]), 0

    def review(self) -> bool:
        """Raise the priority of the required windows that lack room: it acts as their multiplier.

        Tell whether all have a tenth of it, since a penalty ends a little short of its aim.
        """
        y = self._weights.outputs(self._required_features)
        excess = self._on_y @ y - self._rows.aims(self.required, y, self.room)
        worst = excess.max(axis=0, initial=0) / (_LARGE_EXCESS * self.scale)
        self._priority = _MEMORY * self._priority + np.minimum(worst, 3) ** 2
        return bool((excess <= 0.9 * self.room).all())

    def draw(self, visited: Floats) -> Iterator[Batch]:
        """Return BATCHES minibatches; windows that a closed loop `visited` join the hard ones."""
        if self._draws % (1 + len(self.required) // _REVIEWED_A_DRAW) == 0:
            self.review()
        self._draws += 1
        at = self._rng.choice(len(self._x), BATCHES * _EVEN, p=self._odds)
        x, features, targets = self._even(at)
        aims = np.where(self._priced[at], self._rows.aims(x, targets, self.room), np.inf)
        targets = self._rows.project(targets, aims)  # or it would pull against the price
        hard = self._rng.choice(visited, BATCHES * _VISITED) if len(visited) else visited
        if len(self.required):
            odds = (self._priority + 1e-9) / (self._priority + 1e-9).sum()
            drawn = self._rng.choice(self.required, BATCHES * _HARD - len(hard), p=odds)
            hard = self._rng.permutation(np.vstack([hard, self._jittered(drawn)]))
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
        if self._rows.compares:
            on_y[:, :_EVEN] += _CHOICE_PRICE / _EVEN * _keeping_choices(run.y[:, :_EVEN], targets)
        on_z = run.backward(on_y, _LEAST_OUTPUT_SLOPE)
        if len(self._weights.layers) == 1:
            stuck, slopes = self._weights.slopes_if_on(run, on_z, on_y, force.sum(axis=0) > 0)
            on_z[0][:, stuck] = slopes
        return self._weights.collect(on_z, run.inputs[:-1])

    def measure(self) -> tuple[float, float]:
        """Return the mean drift in units of the scale, and the share of violations."""
        x, features, targets = self._even(np.linspace(0, len(self._x) - 1, 6400).astype(int))
        y = self._weights.outputs(features)
        drift = float(np.abs(y - targets).sum(axis=0).mean()) / self.scale
        return drift, float((~self._rows.spec.holds(x, y.T.astype(np.float64))).mean())

    def _even(self, origin: Ints) -> tuple[Floats, Reals, Reals]:
        features = self._weights.features(x := self._jittered(self._x[origin]))
        return x, features, self._original.outputs(features) + self._wanted_change[:, origin]

    def _jittered(self, x: Floats) -> Floats:
        if self._style.jitter:
            first, second = self._rng.choice(self._x, (2, len(x) // 2))
            x[1::2] += self._rng.normal(0, self._style.jitter, (len(first), 1)) * (first - second)
        return x


def _keeping_choices(y: Reals, targets: Reals) -> Reals:
    """Return the slope of a hinge that keeps half the lead of the highest and the lowest target."""
    on_y, windows = np.zeros_like(y), np.arange(y.shape[1])
    for side in 1, -1:
        best = (side * targets).argmax(axis=0), windows
        close = side * (y[best] - y) < side * (targets[best] - targets) / 2
        on_y += side * close
        on_y[best] -= side * close.sum(axis=0)
    return on_y


def _in_batches(parts: tuple[Reals, ...]) -> Reals:
    """Deal the columns of each part out, into an array (BATCHES, rows, columns of a batch)."""
    dealt = [np.split(part, BATCHES, axis=1) for part in parts]
    return np.concatenate(dealt, axis=2, dtype=np.float32)
