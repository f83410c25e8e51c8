"""Coordinates in which a cap on each weight's change is a box, so that clipping is a projection."""

import numpy as np

from nnrep_core.arrays import Floats
from nnrep_repair.descent.layer_problem import LayerProblem


class Unwhitened:
    """Stands in for Whitening once the cap binds: there, clipping undoes most of a step."""

    def __init__(self, problem: LayerProblem) -> None:
        self._original, self._nodes = problem.original, problem.nodes
        self._unit = problem.max_delta or 1.0
        self.size = self._original[self._nodes].size

    def matrix(self, theta: Floats) -> Floats:
        matrix = self._original.copy()
        matrix[self._nodes] += self._unit * theta.reshape(len(self._nodes), -1)
        return matrix

    def theta(self, matrix: Floats) -> Floats:
        return np.asarray((matrix - self._original)[self._nodes].ravel() / self._unit)

    def pull_back(self, gradient: Floats) -> Floats:
        return np.asarray(self._unit * gradient[self._nodes].ravel())
