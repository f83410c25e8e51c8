"""Choose one option of each clause for each sample, which leaves plain inequalities on y."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nnrep_core.arrays import Bools, Floats
from nnrep_core.spec import Clause, Option, Spec

Preference = Sequence[int | None]  # per clause: the option to take where possible; None: nearest


@dataclass(frozen=True, eq=False)
class Rows:
    """normal[r, :, n] · y_n <= bound[r, n], with unit normals; an idle row has a zero normal.

    Shapes: normal (rows, outputs, n), bound (rows, n).
    """

    normal: Floats
    bound: Floats

    def excess(self, y: Floats) -> Floats:
        """Return how far outputs y (outputs, n) lie beyond each row, shape (rows, n)."""
        return np.asarray((self.normal * y).sum(axis=1) - self.bound)

    def project(self, y: Floats, sweeps: int = 3) -> Floats:
        """Move outputs y (outputs, n) into the rows, by alternating projections."""
        for _ in range(sweeps):
            for normal, bound in zip(self.normal, self.bound, strict=True):
                y = y - normal * np.maximum((normal * y).sum(axis=0) - bound, 0)
        return y


def choose_rows(
    spec: Spec,
    x: Floats,
    y: Floats,
    *,
    margin: float = 0.0,
    room: float | Floats = 0.0,
    spread: Floats | None = None,
    preference: Preference | None = None,
) -> Rows:
    """Return the rows of the option nearest to y (n, outputs), or of the preferred one.

    `margin` is kept in each inequality's own units, and `room`, a scalar or (n,), as a distance
    between outputs, in units of each output's `spread` (outputs,) if that is given. Room shrinks
    where it would take more than half of an option's width. Where the inputs alone settle a
    clause, for or against, its rows are idle.
    """
    preference = preference or [None] * len(spec.clauses)
    parts = [
        _choose(clause, x, y, margin, preferred)
        for clause, preferred in zip(spec.clauses, preference, strict=True)
    ]
    normal = np.concatenate([part.normal for part in parts])
    bound = np.concatenate([part.bound for part in parts])
    active: Bools = np.asarray(normal.any(axis=1))
    used = active.any(axis=1)
    normal, bound, active = normal[used], bound[used], active[used]
    kept = np.empty_like(bound)
    for row in range(len(bound)):
        opposite = (normal * normal[row]).sum(axis=1) < -1 + 1e-9
        width = np.where(opposite, bound + bound[row], np.inf).min(axis=0)
        unit = 1.0 if spread is None else np.linalg.norm(normal[row] * spread[:, None], axis=0)
        kept[row] = np.minimum(room * unit, np.maximum(width, 0) / 4)
    return Rows(normal, bound - kept * active)


def admitted(option: Option, x: Floats) -> Bools:
    """Tell where the option's inequalities on the inputs alone hold, shape (n,)."""
    alone = ~option.on_y.any(axis=1)
    slack = option.limit[alone] - x @ option.on_x[alone].T
    return np.asarray(np.where(option.strict[alone], slack > 0, slack >= 0).all(axis=1))


def output_rows(option: Option, x: Floats, margin: float) -> tuple[Floats, Floats]:
    """Return the inequalities on y: unit normals (rows, outputs) and bounds (rows, n)."""
    length = np.linalg.norm(option.on_y, axis=1)
    used = length > 0
    bound = (option.limit[used] - margin)[:, None] - option.on_x[used] @ x.T
    return option.on_y[used] / length[used, None], bound / length[used, None]


def is_empty(normal: Floats, bound: Floats) -> Bools:
    """Tell where two of `output_rows` face away from each other and leave no y, shape (n,)."""
    first, second = np.nonzero(np.triu((normal[:, None] == -normal).all(axis=2)))
    gap = -(bound[first] + bound[second])
    return np.asarray((gap > 1e-9 * (1 + np.abs(bound[first]))).any(axis=0))


def _choose(clause: Clause, x: Floats, y: Floats, margin: float, preferred: int | None) -> Rows:
    most = max(int(option.on_y.any(axis=1).sum()) for option in clause.options)
    chosen = Rows(np.zeros((most, y.shape[1], len(x))), np.zeros((most, len(x))))
    best = np.full(len(x), np.inf)
    for index, option in enumerate(clause.options):
        normal, bound = output_rows(option, x, margin)
        cost = (normal @ y.T - bound).max(axis=0, initial=-np.inf)
        if index == preferred:
            cost = np.minimum(cost, np.finfo(float).min)
        # An option whose rows contradict each other here is the last resort.
        cost[is_empty(normal, bound)] = np.finfo(float).max
        better = admitted(option, x) & (cost < best)
        best[better] = cost[better]
        chosen.normal[..., better], chosen.bound[:, better] = 0.0, 0.0
        chosen.normal[: len(normal), :, better] = normal[..., None]
        chosen.bound[: len(normal), better] = bound[:, better]
    return chosen
