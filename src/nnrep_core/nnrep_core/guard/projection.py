"""The nearest point of a polyhedron, also from far away and where it has no inside."""

import numpy as np
from scipy.optimize import nnls

from nnrep_core.arrays import Floats
from nnrep_core.guard.spans import INSET

_ROUNDING = 1e-13  # relative to the size of the numbers
_GAIN = 1e-9  # what one round leaves of the excess, at most
_ROUNDS = 8


def project(normals: Floats, room: Floats, point: Floats) -> Floats | None:
    """Return the nearest p with normals @ p <= room, up to rounding, or None if there is none.

    `normals` (rows, size) have unit length. Each round starts from the last one's result, so the
    error follows the size of the answer, and not of the starting point.
    """
    if not len(room):  # nnls would abort the process
        return point
    for _ in range(_ROUNDS):
        slack = room - normals @ point
        rounding = _ROUNDING * (1 + np.abs(point).max())
        if (excess := -slack.min(initial=0.0)) <= rounding:
            return point
        # Loosened, since rounding could make the two sides of an equality miss each other.
        scaled = np.minimum(slack / excess, 1e6) + max(_GAIN, rounding / 2 / excess)
        if (step := _least_step(normals, scaled)) is None:
            return None
        point = point + excess * step
    return None


def moved_inside(normals: Floats, room: Floats, point: Floats) -> Floats:
    """Move a point of the polyhedron just off each face, as far as the opposite one allows."""
    widths = np.where(normals @ normals.T < 1e-12 - 1, room[:, None] + room, np.inf)
    inset = np.clip(widths.min(axis=1, initial=np.inf) / 4, 0, INSET * (1 + np.abs(point).max()))
    moved = project(normals, room - inset, point)
    return point if moved is None else moved


def _least_step(normals: Floats, slack: Floats) -> Floats | None:
    """Solve min ‖d‖ subject to normals @ d <= slack by its dual, a non-negative least squares."""
    system = -np.vstack([normals.T, slack])
    system /= np.linalg.norm(system, axis=0)
    target = np.eye(len(system))[-1]
    try:
        residual = system @ nnls(system, target, maxiter=30 * len(slack))[0] - target
    except (RuntimeError, ValueError, np.linalg.LinAlgError):
        return None
    return None if residual[-1] > -1e-13 else np.asarray(-residual[:-1] / residual[-1])
