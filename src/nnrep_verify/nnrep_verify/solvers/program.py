"""A mixed-integer quadratic program as plain arrays, which either solver can take."""

from dataclasses import dataclass
from enum import Enum

import numpy as np
from scipy.sparse import csr_matrix

from nnrep_core.arrays import Bools, Floats, Ints

RELATIVE_GAP = 1e-6
TOLERANCE = 1e-7  # of feasibility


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
