"""The cost of a layer on walking like the windows', a minibatch at a time."""

from dataclasses import dataclass

import numpy as np

from nnrep_core.arrays import Floats, Floats32, Ints
from nnrep_repair.confirm import outputs
from nnrep_repair.descent.layer_problem import LayerProblem
from nnrep_repair.samples.disjuncts import Preference, Rows, choose_rows
from nnrep_repair.samples.feedback import FeedbackBatches
from nnrep_repair.samples.layer import FreeLayer, soft_sign
from nnrep_repair.samples.waking import asleep, slopes_if_awake

ROOM = 0.07  # the default, as a share of the outputs' standard deviation
BATCHES = 25  # drawn together, since drawing costs more than a gradient
_EVEN = 256  # windows of a batch that are drawn evenly
_HARD = 128  # and those drawn by how long and how far they have been out of their room
_VISITED = 32  # of the hard ones, those that a closed loop supplies
_JITTER = 0.4
_EVEN_PRICE = 30.0  # of an excess, against the same amount of drift
_HARD_PRICE = 0.3
_VIOLATION_PRICE = 10.0
_MEMORY = 0.8
_MOST_REVIEWED = 20_000
_DRIFT_BEND, _EXCESS_BEND = 0.01, 0.02


@dataclass(frozen=True, eq=False)
class Batch:
    """One window a column: the layer's features, the targets, and the rows to keep."""

    features: Floats32
    targets: Floats32
    normal: Floats32
    bound: Floats32


class NearbyWindows:
    """Mean |drift| plus a price on leaving the spec, over the windows and others like them.

    Half of the windows drawn are moved by a multiple of the difference between two others, which
    keeps every linear relation that the recording obeys. Distances count in units of `scale`.
    """

    def __init__(
        self, problem: LayerProblem, layer: FreeLayer, preference: Preference, room: float
    ) -> None:
        self._room = room
        self._problem, self._layer, self._preference = problem, layer, preference
        x, targets = problem.windows, problem.targets
        self._wanted_change = targets - outputs(problem.network, x)
        bare = self._rows(x, targets, np.zeros(targets.shape[1]))
        moves = bare.project(targets.T).T - targets + self._wanted_change
        moved = np.sqrt(np.square(moves).sum(axis=0) / max(1, moves.any(axis=1).sum()))
        self._spread = np.maximum(targets.std(axis=0), moved)
        self.scale = float(np.sqrt(np.square(self._spread).mean())) or 1.0
        self._original = layer.original.astype(np.float32)
        parts = np.array_split(np.arange(len(x)), -(-len(x) // _MOST_REVIEWED))
        self._parts = [(part, self._batch(x[part], part)) for part in parts]
        self._priority = np.zeros(len(x))
        even = np.arange(_EVEN + _HARD) < _EVEN
        self._drift_price = (even / _EVEN).astype(np.float32)
        prices = np.where(even, _EVEN_PRICE / _EVEN, _HARD_PRICE / _HARD)
        self._excess_price = prices.astype(np.float32)

    def _rows(self, x: Floats, y: Floats, spread: Floats) -> Rows:
        spec, margin = self._problem.spec, self._problem.margin
        return choose_rows(
            spec, x, y, margin=margin, room=self._room, spread=spread, preference=self._preference
        )

    def _batch(self, x: Floats, origin: Ints) -> Batch:
        features = self._layer.features(x)
        targets = self._layer.output(self._original, features) + self._wanted_change[origin].T
        rows = self._rows(x, targets.T, self._spread)
        # A target outside the spec would only pull against the price.
        parts = rows.project(targets), rows.normal, rows.bound
        return Batch(features, *(part.astype(np.float32) for part in parts))

    def _jittered(self, origin: Ints, rng: np.random.Generator) -> Floats:
        x = self._problem.windows
        moved = np.flatnonzero(rng.random(len(origin)) < 0.5)
        first, second = rng.integers(len(x), size=(2, len(moved)))
        jittered = x[origin]
        jittered[moved] += rng.normal(0, _JITTER, (len(moved), 1)) * (x[first] - x[second])
        return jittered

    def review(self, matrix: Floats32) -> None:
        """Raise the priority of windows that are out of their room: it acts as their multiplier."""
        for part, batch in self._parts:
            excess = _excess(batch, self._layer.output(matrix, batch.features))
            worst = excess.max(axis=0, initial=0) / (ROOM * self.scale)
            self._priority[part] = _MEMORY * self._priority[part] + np.minimum(worst, 3) ** 2

    def draw(self, rng: np.random.Generator, feedback: FeedbackBatches | None) -> list[Batch]:
        """Return BATCHES minibatches; the closed loop's latest windows join their hard parts."""
        count, odds = len(self._priority), self._priority + 1e-9
        even = rng.integers(count, size=(BATCHES, _EVEN))
        hard = rng.choice(count, size=(BATCHES, _HARD), p=odds / odds.sum())
        origin = np.hstack([even, hard]).ravel()
        x = self._jittered(origin, rng)
        if feedback and (visited := feedback.visited()) is not None:
            x.reshape(BATCHES, _EVEN + _HARD, -1)[:, -_VISITED:] = rng.choice(
                visited, size=(BATCHES, _VISITED)
            )
        whole = self._batch(x, origin)
        parts = whole.features, whole.targets, whole.normal, whole.bound
        split = [np.split(part, BATCHES, axis=-1) for part in parts]
        return [Batch(*batch) for batch in zip(*split, strict=True)]

    def gradient(self, matrix: Floats32, batch: Batch) -> Floats32:
        activations = self._layer.forward(matrix, batch.features)
        y = activations[-1]
        force = self._excess_price * soft_sign(_excess(batch, y), _EXCESS_BEND * self.scale)
        on_output = self._drift_price * soft_sign(y - batch.targets, _DRIFT_BEND * self.scale)
        on_output += (batch.normal * force[:, None]).sum(axis=0)
        on_nodes = self._layer.backward(activations, on_output)
        if len(stuck := asleep(activations, self._problem.nodes)):
            stuck = stuck[force[:, stuck].any(axis=0)]
            on_nodes[:, stuck] = slopes_if_awake(self._layer, activations, on_output, stuck)
        return on_nodes @ batch.features.T

    def score(self, matrix: Floats32, rng: np.random.Generator) -> float:
        """Return drift plus a price on the share of violations, to compare layers and sides by."""
        origin = rng.integers(len(self._priority), size=BATCHES * _EVEN)
        x = self._jittered(origin, rng)
        features = self._layer.features(x)
        y = self._layer.output(matrix, features).T.astype(np.float64)
        targets = self._layer.output(self._original, features).T + self._wanted_change[origin]
        drift = float(np.abs(y - targets).sum(axis=1).mean()) / self.scale
        return drift + _VIOLATION_PRICE * float((~self._problem.spec.holds(x, y)).mean())


def _excess(batch: Batch, y: Floats32) -> Floats32:
    return np.asarray(np.maximum((batch.normal * y).sum(axis=1) - batch.bound, 0))
