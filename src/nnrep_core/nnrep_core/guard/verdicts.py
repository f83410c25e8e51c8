"""Confirm a command with the spec, quickly."""

import numpy as np

from nnrep_core.arrays import Floats
from nnrep_core.spec import Spec

_ROUNDING = 1e-12  # of a sum, relative to its terms


class Verdicts:
    """All inequalities in one matrix. Where rounding could decide, the spec itself is asked."""

    def __init__(self, spec: Spec) -> None:
        self._predicates = spec.predicates
        options = [option for clause in spec.clauses for option in clause.options]
        self._weights = np.vstack([np.hstack([option.on_x, option.on_y]) for option in options])
        self._limit = np.concatenate([option.limit for option in options])
        self._error = _ROUNDING * np.abs(self._weights)
        self._alone = np.concatenate([np.count_nonzero(o.on_y, axis=1) == 1 for o in options])
        self._starts = [
            np.cumsum([0, *sizes[:-1]])
            for sizes in (
                [len(option.limit) for option in options],
                [len(clause.options) for clause in spec.clauses],
                [len(predicate.clauses) for predicate in spec.predicates],
            )
        ]

    def broken(self, x: Floats, y: Floats) -> tuple[str, ...]:
        """Return the names of the predicates that do not hold."""
        point = np.concatenate([x, y])
        slack = self._limit - self._weights @ point
        if (np.abs(slack) > self._error @ np.abs(point)).all():
            options = np.minimum.reduceat(slack, self._starts[0])
            clauses = np.maximum.reduceat(options, self._starts[1])
            held = (np.minimum.reduceat(clauses, self._starts[2]) > 0).tolist()
        else:
            held = [predicate.holds(x, y) for predicate in self._predicates]
        return tuple(p.name for p, holds in zip(self._predicates, held, strict=True) if not holds)

    def mended(self, x: Floats, y: Floats, outputs: list[int]) -> tuple[Floats, tuple[str, ...]]:
        """Try the floats next to each limit that y touches, as an equality may hold at only one."""
        point, on_x = np.concatenate([x, y]), self._weights[:, : len(x)]
        touched = np.abs(self._limit - self._weights @ point) <= self._error @ np.abs(point)
        for output in outputs:
            on_y = self._weights[:, len(x) + output]
            for row in np.flatnonzero(touched & self._alone & (on_y != 0))[:1]:
                bound, tries = (self._limit[row] - on_x[row] @ x) / on_y[row], np.tile(y, (4, 1))
                tries[1:, output] = bound + np.array([0, 1, -1]) * np.spacing(bound)
                y = min(tries, key=lambda near: self._failures(x, near))
        return y, self.broken(x, y)

    def _failures(self, x: Floats, y: Floats) -> list[bool]:
        return [not c.holds(x, y) for predicate in self._predicates for c in predicate.clauses]
