"""The augmented Lagrangian method: minimise, move the multipliers, repeat."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from scipy.optimize import minimize

from nnrep_core.arrays import Floats
from nnrep_core.deadline import Deadline
from nnrep_repair.samples.whitening import Whitening


class Term(Protocol):
    """One part of the Lagrangian, as a function of the layer's [W | b]."""

    def evaluate(self, matrix: Floats) -> tuple[float, Floats]:
        """Return the value and its gradient on the matrix."""

    def update(self, matrix: Floats) -> None:
        """End a round: move the multipliers, and renew whatever is held fixed within a round."""


class _TimeUp(Exception):
    pass


def run_round(
    space: Whitening, terms: Sequence[Term], matrix: Floats, iterations: int, deadline: Deadline
) -> Floats:
    """Descend from `matrix` by L-BFGS, update the terms, and return the best matrix seen."""
    start = space.theta(matrix)
    lowest = np.inf

    def evaluate(step: Floats) -> tuple[float, Floats]:
        nonlocal lowest, matrix
        if deadline.passed:
            raise _TimeUp
        trial = space.matrix(start + step * _FIRST_STEP)
        values, gradients = zip(*(term.evaluate(trial) for term in terms), strict=True)
        if sum(values) < lowest:
            lowest, matrix = sum(values), trial
        return sum(values), space.pull_back(np.sum(gradients, axis=0)) * _FIRST_STEP

    options = {"maxiter": iterations, "maxfun": 2 * iterations, "ftol": 0, "gtol": 1e-9}
    try:
        minimize(evaluate, np.zeros(space.size), jac=True, method="L-BFGS-B", options=options)
    except _TimeUp:
        return matrix
    for term in terms:
        term.update(matrix)
    return matrix


_FIRST_STEP = 0.02  # L-BFGS opens with a step of length one, which is far too long near the end
