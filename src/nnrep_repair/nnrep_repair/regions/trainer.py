"""Stochastic descent on one layer: little drift, safe windows, and bounds that prove boxes."""

from collections.abc import Callable

import numpy as np

from nnrep_core.arrays import Floats, Floats32
from nnrep_core.boxes import Boxes
from nnrep_core.deadline import Deadline
from nnrep_core.layout import Layout
from nnrep_core.network import Network
from nnrep_repair.descent.layer_problem import LayerProblem
from nnrep_repair.lower_bound import distance_to_spec
from nnrep_repair.regions.adam import Adam, Schedule
from nnrep_repair.regions.box_batches import BoxBatches
from nnrep_repair.regions.pieces import cut_at_conditions
from nnrep_repair.regions.rows import SpecRows
from nnrep_repair.regions.target_spec import target_spec
from nnrep_repair.regions.unwhitened import Unwhitened
from nnrep_repair.regions.window_batches import WindowBatches
from nnrep_repair.samples.feedback import FeedbackBatches
from nnrep_repair.samples.layer import FreeLayer
from nnrep_repair.samples.whitening import Whitening

# In units of the outputs' spread.
_WINDOW_ROOM = 0.03
_BOX_ROOM = 0.015
# A box reaches off the walking's own directions, where whitening alone would let weights explode.
_RIDGE = 0.002
_REVIEW_EVERY = 5
# The closed loop's gradient is steep and noisy. Given more weight, it drowns out the bounds.
_FEEDBACK_EVERY, _FEEDBACK_WEIGHT = 2, 0.25
_REPORT_EVERY = 100
_FIRST_SLOPE_STEP, _LAST_SLOPE_STEP = 0.12, 0.02


class Trainer:
    """Moves the problem's layer, and holds its present [W | b] from one descent to the next."""

    def __init__(self, problem: LayerProblem, layout: Layout | None, *, seed: int) -> None:
        self.problem, self.rng = problem, np.random.default_rng(seed)
        self._layer = layer = FreeLayer(problem.network, problem.layer)
        x, y = problem.windows, problem.network(problem.windows)
        self.scale = scale = _spread(problem, y)
        self.room = _WINDOW_ROOM * scale
        self.spec = target_spec(problem, y)
        self.rows = SpecRows(self.spec)
        ridge = _RIDGE / (float(np.square(problem.original).mean()) or 1.0)
        self._space: Whitening | Unwhitened = Whitening(
            layer, x, scale=scale, nodes=problem.nodes, ridge=ridge
        )
        self._windows = WindowBatches(
            layer, self.spec, x, problem.targets, scale=scale, room=self.room
        )
        self._feedback = FeedbackBatches.of(layer, layout, x, scale=scale)
        self._boxes: BoxBatches | None = None
        self._matrix: Floats = problem.original

    @property
    def network(self) -> Network:
        return self.problem.network_with(self._matrix)

    def resume(self, network: Network) -> None:
        """Go back to an earlier `network`."""
        self._matrix = self.problem.network_matrix(network)

    def require(self, x: Floats) -> None:
        """Add windows (n, inputs) that must end safe, such as counterexamples."""
        self._windows.require(x, self.network)

    def aim_at(self, boxes: Boxes, deadline: Deadline) -> None:
        """Replace the boxes whose bounds are pushed inside the spec."""
        self._boxes = None
        if len(boxes) and len(self.rows.limit):
            pieces = cut_at_conditions(boxes, self.rows)[0]
            goal = -_BOX_ROOM * self.scale
            self._boxes = BoxBatches(self._layer, self.rows, pieces, scale=self.scale, goal=goal)
            self._boxes.scan(self._matrix.astype(np.float32), deadline)

    def descend(
        self, schedule: Schedule, deadline: Deadline, on_step: Callable[[int, int], None]
    ) -> None:
        """Follow the schedule, faster if time is short; `on_step` hears of (done, total)."""
        theta, adam = self._space.theta(self._matrix), Adam(self._space.size)
        original, cap = self.problem.original, self.problem.max_delta
        for step, done in enumerate(schedule.progress(deadline)):
            if step % _REPORT_EVERY == 0:
                on_step(int(done * schedule.steps), schedule.steps)
            slope_step = _FIRST_SLOPE_STEP + done * (_LAST_SLOPE_STEP - _FIRST_SLOPE_STEP)
            gradient = self._gradient(step, schedule.penalty(done), slope_step)
            theta -= schedule.rate(step, done) * adam.direction(self._space.pull_back(gradient))
            self._matrix = self._space.matrix(theta)
            if np.isfinite(cap) and np.abs(self._matrix - original).max() > cap:
                self._matrix = self._matrix.clip(original - cap, original + cap)
                if isinstance(self._space, Whitening):
                    self._space, adam = Unwhitened(self.problem), Adam(self._space.size)
                theta = self._space.theta(self._matrix)

    def share_inside(self, deadline: Deadline) -> float:
        """Return the share of the bounds inside the spec; 0 if a required window is outside."""
        matrix = self._matrix.astype(np.float32)
        if self._windows.review(matrix) >= 0:
            return 0.0
        if self._boxes is None:
            return 1.0
        return float((self._boxes.scan(matrix, deadline) < 0).mean())

    def _gradient(self, step: int, penalty: float, slope_step: float) -> Floats:
        matrix: Floats32 = self._matrix.astype(np.float32)
        if step % _REVIEW_EVERY == 0:
            self._windows.review(matrix)
            if self._boxes is not None:
                self._boxes.review(matrix)
        gradient = self._windows.gradient(matrix, penalty, self.rng).astype(np.float64)
        if self._boxes is not None:
            gradient += self._boxes.gradient(matrix, penalty, slope_step)
        if self._feedback is not None and step % _FEEDBACK_EVERY == 0:
            gradient += _FEEDBACK_WEIGHT * self._feedback.gradient(matrix, self.rng)
        return gradient


def _spread(problem: LayerProblem, y: Floats) -> float:
    """Return the outputs' standard deviation, or the move that the spec demands if larger."""
    demanded = distance_to_spec(problem, y[: problem.sample_count])
    typical = float(np.median(np.where(np.isfinite(demanded), demanded, 0)))
    return max(float(np.sqrt(y.var(axis=0).mean())), typical) or 1.0
