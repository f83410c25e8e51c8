"""A set of axis-aligned boxes in network input units: the shape of every proved region."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nnrep_core.arrays import Bools, Floats, Ints
from nnrep_core.errors import InputError

_FEW = 16  # boxes, which are faster tried on all points at once


@dataclass(frozen=True, eq=False)
class Boxes:
    """Closed boxes; `lower` and `upper` have shape (boxes, inputs)."""

    lower: Floats
    upper: Floats

    def __post_init__(self) -> None:
        if self.lower.ndim != 2 or self.lower.shape != self.upper.shape:
            raise InputError(f"box corners have shapes {self.lower.shape} and {self.upper.shape}")
        if not (np.isfinite(self.lower).all() and np.isfinite(self.upper).all()):
            raise InputError("a box has a corner that is not finite")
        if (self.lower > self.upper).any():
            raise InputError("a box has a lower corner above its upper corner")

    @classmethod
    def around(cls, centres: ArrayLike, radius: ArrayLike) -> "Boxes":
        """Enclose the l∞ balls around centres (n, inputs); radius is a scalar or per input."""
        x, reach = np.asarray(centres, dtype=np.float64), np.asarray(radius, dtype=np.float64)
        # Rounded outwards, so that the box holds the whole ball.
        return cls(
            np.where(reach == 0, x, np.nextafter(x - reach, -np.inf)),
            np.where(reach == 0, x, np.nextafter(x + reach, np.inf)),
        )

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, chosen: slice | Bools | Ints) -> "Boxes":
        return Boxes(self.lower[chosen], self.upper[chosen])

    def __add__(self, other: "Boxes") -> "Boxes":
        return Boxes(np.vstack([self.lower, other.lower]), np.vstack([self.upper, other.upper]))

    def holds(self, point: Floats) -> bool:
        """Tell whether one point (inputs,) lies in some box."""
        # One column rules out most boxes at a fraction of the cost of all of them.
        near = np.flatnonzero((self.lower[:, 0] <= point[0]) & (point[0] <= self.upper[:, 0]))
        return bool(((self.lower[near] <= point) & (point <= self.upper[near])).all(axis=1).any())

    def contains(self, x: Floats) -> Bools:
        """For each point of x (n, inputs), tell whether it lies in some box."""
        if len(self) <= _FEW:
            lower, upper = self.lower[:, None], self.upper[:, None]
            return np.asarray(((lower <= x) & (x <= upper)).all(axis=2).any(axis=0))
        return np.fromiter((self.holds(point) for point in x), dtype=bool, count=len(x))
