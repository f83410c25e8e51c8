"""The part of the training objective that concerns boxes, the most pressing few at a time."""

import numpy as np

from nnrep_core.arrays import Floats, Floats32, Ints
from nnrep_core.boxes import Boxes
from nnrep_core.deadline import Deadline
from nnrep_repair.regions.box_bound import BoxBound
from nnrep_repair.regions.penalty import push
from nnrep_repair.regions.rows import SpecRows
from nnrep_repair.samples.layer import FreeLayer

WORST = 10  # boxes in a batch for having the highest bounds
IN_TURN = 4  # and for having waited longest
_FIRST_SLOPE_STEPS = (0.5, 0.25, 0.12, 0.06)
_SLOPE_STEPS = (0.12, 0.06, 0.03, 0.0)


class BoxBatches:
    """Pushes each box's bound below `goal`, an excess in output units.

    A step costs the same however many boxes there are. Between visits a box's bound is estimated
    from how far the output at its centre has moved, which costs a thousandth as much.
    """

    def __init__(
        self, layer: FreeLayer, rows: SpecRows, boxes: Boxes, *, scale: float, goal: float
    ) -> None:
        self._layer, self._rows, self._scale = layer, rows, scale
        self._bound = BoxBound(layer.network, layer.number, rows, boxes)
        self._centres = layer.features((boxes.lower + boxes.upper) / 2)
        self._goal, self._count = goal, len(boxes)
        self._gap = np.zeros((len(rows.limit), len(boxes)))  # bound less the centre's row value
        self._worst: Ints = np.zeros(0, dtype=np.int64)
        self._turn = 0
        self._slope_steps: tuple[float, ...] = _FIRST_SLOPE_STEPS

    def _at_centres(self, matrix: Floats32, boxes: Ints | slice) -> Floats32:
        y = self._layer.forward(matrix, self._centres[:, boxes])[-1]
        return np.asarray(self._rows.on_y @ y, dtype=np.float32)

    def scan(self, matrix: Floats32, deadline: Deadline) -> Floats:
        """Bound every box afresh, and return its worst excess: infinity once time is up."""
        worst = np.full(self._count, np.inf)
        for block in self._bound.blocks(np.arange(self._count)):
            if deadline.passed:
                break
            excess = self._bound.best_excess(matrix, block, self._slope_steps)
            self._gap[:, block] = excess - self._at_centres(matrix, block)
            worst[block] = excess.max(axis=0)
        self._slope_steps = _SLOPE_STEPS
        return worst

    def review(self, matrix: Floats32) -> None:
        """Renew the choice of the worst boxes."""
        estimate = (self._gap + self._at_centres(matrix, slice(None))).max(axis=0)
        count = min(WORST, len(estimate))
        self._worst = np.argpartition(-estimate, count - 1)[:count]

    def gradient(self, matrix: Floats32, penalty: float, slope_step: float) -> Floats32:
        self._turn += IN_TURN
        boxes = np.union1d(self._worst, (self._turn + np.arange(IN_TURN)) % self._count)
        relaxed = self._bound.relax(matrix, boxes)
        excess, case = self._bound.excess(relaxed, slope_step)
        self._gap[:, boxes] = excess - self._at_centres(matrix, boxes)
        force = push((excess - self._goal) / self._scale) * penalty / len(boxes)
        if not force.any():
            return np.zeros_like(matrix)
        return self._bound.gradient(relaxed, case, force)
