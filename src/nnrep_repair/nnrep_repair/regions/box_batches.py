"""The part of the training objective that concerns boxes, the most pressing few at a time."""

import numpy as np

from nnrep_core.arrays import Floats, Ints
from nnrep_core.backprop import Reals
from nnrep_core.boxes import Boxes
from nnrep_core.deadline import Deadline
from nnrep_repair.descent.trainer import Trainer
from nnrep_repair.descent.weights import soft_sign
from nnrep_repair.regions.box_bound import BoxBound

_WORST, _IN_TURN = 10, 4  # boxes in a batch: with the highest bounds, and that waited longest
_BLOCK = 2**18  # coefficients held at once: small enough to stay in the processor's cache
_REVIEW_EVERY = 5
_ROOM, _BEND = 0.015, 0.05  # of the outputs' spread


class BoxBatches:
    """Pushes each box's bound inside the spec.

    A step costs the same however many boxes there are. Between visits a box's bound is estimated
    from how far the output at its centre has moved, which costs a thousandth as much.
    """

    def __init__(self, trainer: Trainer, boxes: Boxes, deadline: Deadline) -> None:
        self._weights, self._rows = weights, rows = trainer.weights, trainer.problem.rows
        self._box = np.array([boxes.upper + boxes.lower, boxes.upper - boxes.lower], "float32") / 2
        self._open, self._scale = rows.open_on(boxes.lower, boxes.upper), trainer.windows.scale
        self._centres, self._calls = weights.features(self._box[0]), 0
        self._gap = np.zeros((len(rows.limit), len(boxes)))  # bound less the centre's row value
        widths = [len(matrix) for matrix in weights.matrices]
        self._floors = [np.full((*self._gap.shape, width), 0.5, np.float32) for width in widths]
        self._known = [np.zeros((2, len(boxes), n), np.float32) for n in widths[: weights.first]]
        size = max(1, _BLOCK // (2 * max(*widths, self._box.shape[2]) ** 2))
        self._blocks = np.split(np.arange(len(boxes)), range(size, len(boxes), size))
        self.first_excess = self.scan(deadline, first=True)

    def scan(self, deadline: Deadline, *, first: bool = False) -> Floats:
        """Bound every box afresh, and return its worst excess: infinity once time is up."""
        worst = np.full(self._gap.shape[1], np.inf)
        for block in self._blocks:
            if deadline.passed:
                break
            steps = (0.5, 0.25, 0.12, 0.06) if first else (0.12, 0.06, 0.03, 0.0)
            bound, excess = self._visit(block, steps, first)
            worst[block] = excess.max(axis=0)
            for known, line in zip(self._known, bound.lines, strict=False):
                known[:, block] = line.low, line.high
        return worst

    def gradient(self, done: float, penalty: float) -> Reals:
        """Return the gradient of a hinge that is bounded, so that no box drowns out the others."""
        count = self._gap.shape[1]
        if self._calls % _REVIEW_EVERY == 0:
            estimate = (self._gap + self._at_centres(slice(None))).max(axis=0)
            self._worst = np.argpartition(-estimate, min(_WORST, count) - 1)[:_WORST]
        self._calls += 1
        boxes = np.union1d(self._worst, (self._calls * _IN_TURN + np.arange(_IN_TURN)) % count)
        bound, excess = self._visit(boxes, (0.12 - 0.1 * done,))
        force = soft_sign(np.maximum(excess / self._scale + _ROOM, 0), _BEND) * penalty / len(boxes)
        return bound.gradient(force) if force.any() else np.zeros_like(self._weights.flat)

    def _visit(
        self, boxes: Ints, slope_steps: tuple[float, ...], first: bool = False
    ) -> tuple[BoxBound, Reals]:
        """Return the bound, and the excess (rows, boxes) at the best of the slopes visited."""
        known = [] if first else [ends[:, boxes] for ends in self._known]
        bound = BoxBound(self._weights, self._rows, self._box[:, boxes], known)
        floors = [floor[:, boxes] for floor in self._floors]
        tried = np.array([bound.excess(self._open[:, boxes], floors, s) for s in slope_steps])
        excess = tried[tried.max(axis=1).argmin(axis=0), :, np.arange(len(boxes))].T
        for stored, floor in zip(self._floors, floors, strict=True):
            stored[:, boxes] = floor
        self._gap[:, boxes] = excess - self._at_centres(boxes)
        return bound, excess

    def _at_centres(self, boxes: Ints | slice) -> Reals:
        return np.asarray(self._rows.on_y @ self._weights.forward(self._centres[:, boxes]).y)
