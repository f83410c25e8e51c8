"""Linear-relaxation (CROWN) upper bounds, and what their gradients are made of.

These bounds only steer training, so they ignore rounding and run in the weights' own precision.
Arrays are ordered (rows, boxes, width), which lets a box's lines broadcast over whole blocks.

A bound is the output of a linear network, in which each activation is one of its two lines, at the
worst corner of the box. So one forward pass through that network gives every gradient.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nnrep_core.activations import Activation
from nnrep_core.arrays import Ints
from nnrep_core.backprop import Reals

_KNOTS = 9
Step = tuple[Reals, Reals, Reals, Reals]  # a layer's inputs and z, and the slopes on its z and h


@dataclass(frozen=True, eq=False)
class Lines:
    """floor · z + base <= f(z) <= slope · z + offset on [low, high]; shapes (boxes, width).

    A ReLU has no base, and may have a floor for each row, (rows, boxes, width). `touch` holds the
    z at which the upper line, and any other activation's lower line, meets the curve.
    """

    f: Activation
    low: Reals
    high: Reals
    slope: Reals
    offset: Reals
    floor: Reals
    base: Reals | None
    touch: Sequence[Reals]

    @classmethod
    def between(cls, f: Activation, low: Reals, high: Reals) -> "Lines":
        """Each line is parallel to the chord, or flat if that is closer in the middle."""
        if f.name == "relu":
            below, above = np.minimum(low, 0), np.maximum(high, 0)
            slope = above / np.maximum(above - below, np.finfo(low.dtype).tiny)
            floor = (above > -below).astype(low.dtype)
            return cls(f, low, high, slope, -below * slope, floor, None, [low])
        z = np.concatenate([f.corners(low, high), np.linspace(low, high, _KNOTS)[1:-1]])
        h, wide = f(z), high - low > 1e-4 * (1 + np.abs(low))
        chord = np.where(wide, (h[1] - h[0]) / np.where(wide, high - low, 1), f.derivative(low))
        lines, touch = [], []
        for side in 1, -1:
            sloped = (side * (h - chord * (z - (low + high) / 2))).max(axis=0)
            slope = chord * (sloped <= (side * h).max(axis=0))
            at = np.take_along_axis(z, (side * (h - slope * z)).argmax(axis=0)[None], 0)[0]
            lines += [slope, f(at) - slope * at]
            touch.append(at)
        return cls(f, low, high, lines[0], lines[1], lines[2], lines[3], touch)

    def on_ends(self, on_h: Reals, z: Reals, per_box: Reals) -> Reals:
        """Carry a gradient on the lines at z (pairs, width) to [high, −low], (2 · width, boxes)."""
        low, high, on_ends = self.low, self.high, 0.0
        ends, length = np.array([high, low]), np.where(high > low, high - low, np.inf)
        turns = self.f.derivative(ends)
        sides = (np.maximum, self.slope), (np.minimum, self.floor)
        for touch, (clip, slope) in zip(self.touch, sides, strict=False):
            used = clip(on_h, 0)
            mass = per_box @ used
            # A line turns with the chord about the point that it touches, and moves with that.
            lever = (per_box @ (used * z) - touch * mass) * (slope != 0) / length
            moved = mass * (touch == ends) * (high > low)
            on_ends += (turns - slope) * np.array([lever + moved[0], lever - moved[1]])
        return np.hstack(list(np.asarray(on_ends))).T


class UpperBound:
    """Bounds on rows @ z + on_x @ x over boxes, where z is the last matrix's pre-activation.

    `rows` has shape (rows, width), `on_x` (rows, inputs), `box` is centres and radii (2, boxes,
    inputs), and the result, `value`, is (rows, boxes). `lines` relax every layer but the last.
    """

    def __init__(
        self,
        matrices: Sequence[Reals],
        lines: Sequence[Lines],
        box: Reals,
        rows: Reals,
        on_x: Reals | None = None,
    ) -> None:
        self._matrices, self._lines, self._box, self._rows = matrices, lines, box, rows
        self._on_h: list[Reals] = []
        value, on_h = (rows @ matrices[-1][:, -1])[:, None], (rows @ matrices[-1][:, :-1])[:, None]
        for matrix, line in zip(matrices[-2::-1], lines[::-1], strict=True):
            self._on_h.insert(0, on_h)
            rising = np.maximum(on_h, 0)
            on_z = on_h * line.floor + rising * (line.slope - line.floor)
            flat, shape = on_z.reshape(-1, len(matrix)), on_z.shape[:2]
            value = value + _dot(rising, line.offset) + (flat @ matrix[:, -1]).reshape(shape)
            if line.base is not None:
                value += _dot(on_h - rising, line.base)
            on_h = (flat @ matrix[:, :-1]).reshape(*shape, -1)
        self._on_x = on_h if on_x is None else on_h + on_x[:, None]
        self.value: Reals = value + _dot(self._on_x, box[0]) + _dot(np.abs(self._on_x), box[1])

    def worst_case(self, row: Ints, box: Ints) -> list[Step]:
        """Run the linear network at the worst corner of (row, box) pairs; arrays (pairs, width)."""

        def pick(array: Reals) -> Reals:
            return array[box] if array.ndim == 2 else array[row, box if array.shape[1] > 1 else 0]

        h, steps = self._box[0, box] + np.copysign(self._box[1, box], pick(self._on_x)), []
        for matrix, line, on_h in zip(self._matrices, self._lines, self._on_h, strict=False):
            z, on_h, floor = h @ matrix[:, :-1].T + matrix[:, -1], pick(on_h), pick(line.floor)
            slope = floor + (rising := on_h > 0) * (line.slope[box] - floor)
            steps.append((h, z, on_h * slope, on_h))
            h = slope * z + rising * line.offset[box]
            if line.base is not None:
                h += ~rising * line.base[box]
        return [*steps, (h, h[:, :0], self._rows[row], h[:, :0])]


def _dot(coefficients: Reals, values: Reals) -> Reals:
    """Contract (rows, boxes or 1, width) with (boxes, width) to (rows, boxes)."""
    if coefficients.shape[1] == 1:
        return np.asarray(coefficients[:, 0] @ values.T)
    return np.asarray((coefficients.transpose(1, 0, 2) @ values[:, :, None])[:, :, 0].T)
