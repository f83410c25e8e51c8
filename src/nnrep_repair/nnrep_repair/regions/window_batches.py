"""The part of the training objective that concerns single windows, a minibatch at a time."""

import numpy as np

from nnrep_core.arrays import Floats, Floats32, Ints
from nnrep_core.network import Network
from nnrep_core.spec import Spec
from nnrep_repair.regions.penalty import push
from nnrep_repair.samples.disjuncts import Rows, choose_rows
from nnrep_repair.samples.layer import FreeLayer, soft_sign

BATCH = 512
WORST = 48  # required windows that join every batch, for being nearest to a violation
SOFT = 3.0  # what any window's excess costs, against the same amount of drift
_DRIFT_BEND = 0.02


class WindowBatches:
    """Keeps windows x (n, inputs) near their targets, and `room` inside the spec.

    All of them pay a mild price for leaving the spec, which carries the repair to the walking
    between the regions. Required windows pay the growing penalty. Distances count in units of
    `scale`, so that no constant depends on the outputs' units.
    """

    def __init__(
        self, layer: FreeLayer, spec: Spec, x: Floats, targets: Floats, *, scale: float, room: float
    ) -> None:
        self._layer, self._spec, self._scale, self._room = layer, spec, scale, room
        self._features = np.ascontiguousarray(layer.features(x).T)
        self._rows = choose_rows(spec, x, targets, room=room)
        # A target outside the spec would only pull against the penalty.
        self._targets = self._rows.project(targets.T).astype(np.float32)
        self._required = x[:0]
        self._worst: Ints = np.zeros(0, dtype=np.int64)

    def require(self, x: Floats, network: Network) -> None:
        """Add required windows, and hold each to the options that `network` is nearest to."""
        if not len(x):
            return
        self._required = x = np.unique(np.vstack([self._required, x]), axis=0)
        y = network(x)
        self._required_features = self._layer.features(x)
        self._required_rows = choose_rows(self._spec, x, y, room=self._room)
        # A penalty ends a little short of its aim, so a tenth of the room counts as inside.
        self._accepted = choose_rows(self._spec, x, y, room=self._room / 10)

    def review(self, matrix: Floats32) -> float:
        """Renew the worst required windows, and return the largest excess among them."""
        if not len(self._required):
            return -np.inf
        y = self._layer.forward(matrix, self._required_features)[-1].astype(np.float64)
        rows = self._accepted
        excess = np.where(rows.normal.any(axis=1), rows.excess(y), -np.inf).max(
            axis=0, initial=-np.inf
        )
        count = min(WORST, len(excess))
        self._worst = np.argpartition(-excess, count - 1)[:count]
        return float(excess.max())

    def gradient(self, matrix: Floats32, penalty: float, rng: np.random.Generator) -> Floats32:
        drawn = rng.integers(len(self._features), size=BATCH)
        features = self._features[drawn]
        activations = self._layer.forward(matrix, features.T)
        error = (activations[-1] - self._targets[:, drawn]) / self._scale
        pushed = self._pushed(self._rows, drawn, activations[-1])
        on_output = np.asarray((soft_sign(error, _DRIFT_BEND) + SOFT * pushed) / BATCH, np.float32)
        gradient = self._layer.backward(activations, on_output) @ features
        if len(self._worst):
            features = self._required_features[:, self._worst]
            activations = self._layer.forward(matrix, features)
            on_output = self._pushed(self._required_rows, self._worst, activations[-1])
            on_output *= penalty / WORST
            gradient += self._layer.backward(activations, on_output) @ features.T
        return gradient

    def _pushed(self, rows: Rows, windows: Ints, y: Floats32) -> Floats32:
        """Return the penalty's gradient on the outputs y (outputs, windows)."""
        normal = rows.normal[..., windows]
        force = push(((normal * y).sum(axis=1) - rows.bound[:, windows]) / self._scale)
        return np.asarray((normal * force[:, None]).sum(axis=0), dtype=np.float32)
