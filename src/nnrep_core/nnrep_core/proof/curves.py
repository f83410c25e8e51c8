"""Enclose any activation on intervals: by its range, and between lines.

Both cover every evaluation that is within `error` times the activation's `error_scale` of the
truth. `lower` and `upper` are arrays of one shape.
"""

from dataclasses import dataclass

import numpy as np

from nnrep_core.activations import Activation
from nnrep_core.arrays import Floats, Ints

LINES = 5  # on each side of the curve
_KNOTS = 7  # between the ends, besides the bends; the loss falls with the square of their number
_SLOPE_ERROR = 2.0**-40  # of `derivative`, at most
_DISTINCT = 1e-9  # closer points, relative to their size, give a chord whose slope is noise
_FLAT_PREFERENCE = 0.01  # a flat line keeps what interval arithmetic knows


def value_range(
    activation: Activation, lower: Floats, upper: Floats, error: float
) -> tuple[Floats, Floats]:
    """Return the least and the greatest value that an evaluation can give."""
    z = activation.corners(lower, upper)
    h, errors = activation(z), error * activation.error_scale(z)
    if not activation.piecewise_linear:
        errors = errors.max(axis=0)
    return (h - errors).min(axis=0), (h + errors).max(axis=0)


@dataclass(frozen=True, eq=False)
class Lines:
    """Lines slope·z + offset: those of side 0 lie above the activation, those of side 1 below.

    `slopes` and `offsets` have shape (2, LINES, ...). A side's first line is its closest at the
    lower end, and its last at the upper end. `slope` and `offset` (2, ...) are its closest in
    the middle.
    """

    slopes: Floats
    offsets: Floats
    slope: Floats
    offset: Floats

    @classmethod
    def around(
        cls,
        activation: Activation,
        lower: Floats,
        upper: Floats,
        error: float = 0.0,
        rounding: float = 0.0,
    ) -> "Lines":
        """Any slope will do, since each line is then moved until it clears the curve's hull."""
        z, h = _hull(activation, lower, upper)
        slopes = _slopes(activation, lower, upper, z, h)
        size = np.abs(slopes).max(axis=(0, 1)) * np.maximum(-lower, upper) + np.abs(h).max(axis=0)
        padding = error * np.maximum(activation.error_scale(lower), activation.error_scale(upper))
        padding += rounding * size + _SLOPE_ERROR * (upper - lower)
        above = [(h - slope * z).max(axis=0) + padding for slope in slopes[0]]
        below = [(h - slope * z).min(axis=0) - padding for slope in slopes[1]]
        offsets = np.array([above, below])
        middle = slopes * (lower + upper) / 2 + offsets
        cost = np.array([middle[0], -middle[1]])
        best = (cost + _FLAT_PREFERENCE * np.abs(slopes) * (upper - lower)).argmin(axis=1)[:, None]
        slope, offset = (np.take_along_axis(part, best, 1)[:, 0] for part in (slopes, offsets))
        return cls(slopes, offsets, slope, offset)

    def blend(
        self, case: Ints, weights: Floats, place: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Mix two neighbouring lines, on the side that can only raise weights·h (n, width).

        The lines are of (cases, width), and `place` runs from 0 at a side's first to 1 at its last.
        Return the slope and offset, then by how much the second line's exceed the first's.
        """
        first = np.minimum((place * (LINES - 1)).astype(np.int64), LINES - 2)
        share, stride, width = place * (LINES - 1) - first, self.slope[0].size, weights.shape[1]
        at = ((weights < 0) * LINES + first) * stride + (case[:, None] * width + np.arange(width))
        slope, offset = self.slopes.take(at), self.offsets.take(at)
        turn, shift = self.slopes.take(at + stride) - slope, self.offsets.take(at + stride) - offset
        return slope + share * turn, offset + share * shift, turn, shift


def _hull(activation: Activation, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Return points z and h (points, ...) whose convex hull holds the activation's graph.

    Between two knots the graph is convex or concave, so it lies between their chord and their
    tangents. The tangents may be cut off anywhere, and are best cut where they meet.
    """
    z = activation.corners(lower, upper)
    if activation.piecewise_linear:
        return z, activation(z)
    even = np.sinh(np.linspace(np.arcsinh(lower), np.arcsinh(upper), _KNOTS + 2)[1:-1])
    z = np.sort(np.concatenate([z, np.clip(even, lower, upper)]), axis=0)
    h, slope, step = activation(z), activation.derivative(z), np.diff(z, axis=0)
    bend = slope[:-1] - slope[1:]
    run = np.clip((np.diff(h, axis=0) - slope[1:] * step) / np.where(bend, bend, np.inf), 0, step)
    from_left, from_right = h[:-1] + slope[:-1] * run, h[1:] - slope[1:] * (step - run)
    cut = z[:-1] + run
    return np.concatenate([z, cut, cut]), np.concatenate([h, from_left, from_right])


def _slopes(activation: Activation, lower: Floats, upper: Floats, z: Floats, h: Floats) -> Floats:
    """Space each side's slopes evenly between those that the hull has at its two ends."""
    chord = (activation(upper) - activation(lower)) / np.where(lower < upper, upper - lower, np.inf)
    rays = []
    for end in (lower, upper):
        height = activation(end)
        apart = np.abs(z - end) > _DISTINCT * (np.abs(end) + np.abs(height))
        rays.append(np.where(apart, (h - height) / np.where(apart, z - end, 1), chord))
    start, stop = rays
    firsts, lasts = [start.max(axis=0), start.min(axis=0)], [stop.min(axis=0), stop.max(axis=0)]
    return np.ascontiguousarray(np.linspace(firsts, lasts, LINES, axis=1))
