"""Move a layer so that it meets the spec on walking that it has not seen, and in closed loop."""

from dataclasses import dataclass

import numpy as np

from nnrep_core.arrays import Floats, Floats32
from nnrep_core.deadline import Deadline
from nnrep_core.layout import Layout
from nnrep_core.progress import Progress, Report
from nnrep_repair.descent.layer_problem import LayerProblem
from nnrep_repair.samples.disjuncts import Preference
from nnrep_repair.samples.feedback import FeedbackBatches
from nnrep_repair.samples.layer import FreeLayer
from nnrep_repair.samples.nearby import BATCHES, NearbyWindows
from nnrep_repair.samples.whitening import Whitening

_FEWEST_STEPS, _MOST_STEPS = 1000, 6000
_WIDE_PARAMETERS = 20_000
_STEP = 0.03  # of the outputs' spread
_WARM_UP = 100
_RIDGE = 0.3  # keeps weights that the windows hardly use from growing without bound
_DECAY = 1e-3
_FEEDBACK_PRICE = 0.3  # of tracking error in closed loop, against the same amount of drift
_FEEDBACK_EVERY = 4


@dataclass(frozen=True, eq=False)
class Steered:
    """The layer's [W | b], and a score that is lower for a better repair."""

    matrix: Floats
    score: float
    hurried: bool  # the deadline shortened the run


@dataclass(frozen=True, kw_only=True)
class Steering:
    """Descent by minibatches, with momentum, in whitened coordinates.

    `room` is kept beyond the problem's margin, as a share of each output's spread.
    """

    layout: Layout | None
    room: float
    seed: int
    report: Report

    def steer(
        self,
        problem: LayerProblem,
        preference: Preference,
        deadline: Deadline,
        *,
        effort: float = 1.0,
    ) -> Steered:
        rng, steps = np.random.default_rng(self.seed), int(effort * _steps(problem))
        layer = FreeLayer(problem.network, problem.layer)
        nearby = NearbyWindows(problem, layer, preference, self.room)
        feedback = FeedbackBatches.of(layer, self.layout, problem.windows, scale=nearby.scale)
        size = float(np.square(layer.original).sum()) or 1.0
        space = Whitening(
            layer, problem.windows, scale=nearby.scale, nodes=problem.nodes, ridge=_RIDGE / size
        )
        optimiser, decay = _Momentum(space), _DECAY * nearby.scale / size
        original, cap = layer.original.astype(np.float32), problem.max_delta
        matrix, second_half_s, hurried = original.copy(), deadline.remaining_s / 2, False
        for first in range(0, steps, BATCHES):
            left = 1 - first / steps
            # In the second half of the time, the clock shortens the steps too, so they end small.
            if deadline.remaining_s <= left * second_half_s < np.inf:
                left, hurried = deadline.remaining_s / (second_half_s or 1.0), True
            if not left:
                break
            if first % (2 * BATCHES) == 0:
                nearby.review(matrix)
                self.report(Progress("repair", done=first, total=steps))
            for step, batch in enumerate(nearby.draw(rng, feedback), first):
                gradient = nearby.gradient(matrix, batch) + decay * (matrix - original)
                if feedback and step % _FEEDBACK_EVERY == 0:
                    gradient += _FEEDBACK_PRICE * _FEEDBACK_EVERY * feedback.gradient(matrix, rng)
                length = _STEP * min(1, (step + 1) / _WARM_UP) * left
                matrix -= length * optimiser.direction(gradient)
                if np.isfinite(cap):
                    np.clip(matrix, original - cap, original + cap, out=matrix)
        score = nearby.score(matrix, np.random.default_rng(self.seed))
        score += _FEEDBACK_PRICE * feedback.recent_error if feedback else 0.0
        return Steered(matrix.astype(np.float64), score, hurried)


def _steps(problem: LayerProblem) -> float:
    """More windows need more steps; a wide network has more ways to bend, and needs fewer."""
    for_windows = min(max(len(problem.windows) / 2, _FEWEST_STEPS), _MOST_STEPS)
    wide = problem.network.parameters().size / _WIDE_PARAMETERS
    return float(for_windows / np.clip(np.sqrt(wide), 1, 3))


class _Momentum:
    """Adam with one second moment for all of θ, which whitening has already made round."""

    def __init__(self, space: Whitening) -> None:
        self._on_nodes, self._stretch, self._on_features = space.preconditioner()
        self._mean = np.zeros_like(self._stretch)
        self._square, self._seen = 0.0, 0.0

    def direction(self, gradient: Floats32) -> Floats32:
        """Return a step on [W | b] that has a length of at most about one in θ."""
        whitened = self._stretch * (self._on_nodes.T @ gradient @ self._on_features)
        self._mean += 0.1 * (whitened - self._mean)
        self._square += 0.01 * (float(np.vdot(whitened, whitened)) - self._square)
        self._seen += 0.01 * (1 - self._seen)
        length = float(np.sqrt(self._square / self._seen)) + 1e-12
        return self._on_nodes @ (self._stretch * self._mean / length) @ self._on_features.T
