"""How far some boxes may exceed the spec, as a differentiable function of the free weights."""

from dataclasses import replace

import numpy as np

from nnrep_core.arrays import Bools, Ints
from nnrep_core.backprop import Reals
from nnrep_repair.descent.spec_rows import SpecRows
from nnrep_repair.descent.weights import Weights
from nnrep_repair.regions.relaxation import Lines, Step, UpperBound


class BoxBound:
    """The network as it is now, relaxed over `box`: centres and radii, (2, boxes, inputs).

    `known` holds the ends (2, boxes, width) of the first layers' z, where these cannot change.
    """

    def __init__(self, weights: Weights, rows: SpecRows, box: Reals, known: list[Reals]) -> None:
        self._weights, self._rows, self._box = weights, rows, box
        self._matrices, self.lines = list(weights.matrices), list[Lines]()
        self._ends: dict[int, UpperBound] = {}
        if weights.activations[-1].name != "none":
            outputs = len(self._matrices[-1])
            self._matrices.append(np.eye(outputs, outputs + 1, dtype=box.dtype))
        for at, matrix in enumerate(self._matrices[:-1]):
            if at < len(known):
                low, high = known[at]
            else:
                both = np.eye(len(matrix), dtype=box.dtype)
                layers, both = self._matrices[: at + 1], np.vstack([both, -both])
                self._ends[at] = ends = UpperBound(layers, self.lines[:], box, both)
                high, low = ends.value[: len(matrix)].T.copy(), -ends.value[len(matrix) :].T.copy()
            self.lines.append(Lines.between(weights.activations[at], low, high))

    def excess(self, is_open: Bools, floors: list[Reals], slope_step: float) -> Reals:
        """Return each binding row's bound less its limit (rows, boxes), and −inf for the others.

        `floors` (rows, boxes, width) are the unstable ReLUs' lower slopes; they are then improved.
        """
        rows, dtype = self._rows, self._box.dtype
        lines = [
            replace(line, floor=np.where(line.offset > 0, floor, line.floor))
            if line.base is None
            else line
            for line, floor in zip(self.lines, floors, strict=False)
        ]
        on_y, on_x = rows.on_y.astype(dtype), rows.on_x.astype(dtype)
        bound = UpperBound(self._matrices, lines, self._box, on_y, on_x)
        self._case = bound.worst_case(*np.divmod(np.arange(bound.value.size), is_open.shape[1]))
        for floor, (_, z, _, on_h) in zip(floors, self._case[:-1], strict=False):
            # Where the lower line is in use, a steeper one is tighter exactly if z is positive.
            floor += (np.sign(z) * (on_h < 0) * slope_step).reshape(floor.shape)
            floor.clip(0, 1, out=floor)
        excess = bound.value - rows.limit[:, None].astype(dtype)
        return np.where(rows.binding(excess, is_open), excess, -np.inf)

    def gradient(self, force: Reals) -> Reals:
        """Return the gradient of Σ force · the last `excess`, for force (rows, boxes)."""
        weights, boxes = self._weights, np.arange(force.shape[1])
        gradient = np.zeros_like(weights.flat)
        on_ends = {at: np.zeros_like(ends.value) for at, ends in self._ends.items()}

        def add(case: list[Step], box: Ints, force: Reals) -> None:
            per_box = (boxes[:, None] == box) * force
            for at, (inputs, z, on_z, on_h) in enumerate(case):
                if at in weights.layers:
                    weights.part(gradient, at)[:, :-1] += (on_z.T * force) @ inputs
                    weights.part(gradient, at)[:, -1] += force @ on_z
                if at in on_ends and z.size:
                    on_ends[at] += self.lines[at].on_ends(on_h, z, per_box)

        add(self._case, np.tile(boxes, len(force)), force.ravel())
        # A layer's ends shape the lines of all later ones, so the last is settled first.
        for at in reversed(on_ends):
            row, box = np.nonzero(on_ends[at])
            add(self._ends[at].worst_case(row, box), box, on_ends[at][row, box])
        return gradient
