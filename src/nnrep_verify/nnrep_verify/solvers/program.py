"""A mixed-integer quadratic program as plain arrays, which either solver can take."""

from dataclasses import dataclass, fields
from enum import Enum
from pathlib import Path

import numpy as np
from scipy.sparse import csr_matrix

from nnrep_core.arrays import Bools, Floats, Ints

RELATIVE_GAP = 1e-6
FEASIBILITY_TOLERANCE = 1e-7


@dataclass(frozen=True, kw_only=True, eq=False)
class Program:
    """Minimise linear · v + Σ quadratic · v², over lower ≤ v ≤ upper.

    Row i says rows[i] · v ≤ limit[i], or = where `equal`. Where switch[i] is not −1, the row binds
    only while that binary equals switch_on[i]. `start` is a feasible point, or empty.
    """

    lower: Floats
    upper: Floats
    binary: Bools
    linear: Floats
    quadratic: Floats
    start: Floats
    rows: csr_matrix
    limit: Floats
    equal: Bools
    switch: Ints
    switch_on: Bools

    def save(self, path: Path) -> None:
        arrays = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "rows"}
        np.savez(path, data=self.rows.data, at=self.rows.indices, ends=self.rows.indptr, **arrays)

    @classmethod
    def load(cls, path: Path) -> "Program":
        with np.load(path) as stored:
            arrays = dict(stored)
        parts = arrays.pop("data"), arrays.pop("at"), arrays.pop("ends")
        shape = len(arrays["limit"]), len(arrays["lower"])
        return cls(rows=csr_matrix(parts, shape=shape), **arrays)


class Outcome(Enum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    TIME_LIMIT = "time limit"
    UNAVAILABLE = "unavailable"  # not installed, or not licensed for this model
    FAILED = "failed"


@dataclass(frozen=True, eq=False)
class Answer:
    """What a solver found: its best point if any, and a lower bound on the objective."""

    outcome: Outcome
    point: Floats | None = None
    bound: float = -np.inf
    detail: str = ""
