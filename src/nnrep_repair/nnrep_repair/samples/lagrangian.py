"""A local minimum of the NNRepLayer problem, by the augmented Lagrangian method and L-BFGS."""

from contextlib import suppress

import numpy as np
from scipy.optimize import minimize

from nnrep_core.arrays import Floats
from nnrep_core.backprop import Reals
from nnrep_core.deadline import Deadline
from nnrep_core.network import Network
from nnrep_core.progress import Progress, Report, silent
from nnrep_repair.descent.layer_problem import LayerProblem
from nnrep_repair.descent.rounding import outputs
from nnrep_repair.descent.whitening import Whitening

ROUNDS = 32
_LBFGS = {"maxiter": 40, "maxfun": 80, "ftol": 0, "gtol": 1e-9}
_FIRST_STEP = 0.02  # L-BFGS opens with a step of length one, which is far too long near the end
_PENALTY_RISE = 1500.0  # from the first round to the last
_DELTA_PENALTY = 10.0
# A repair must bend the network, which takes a larger change than shifting it does.
_BEND_OVER_SHIFT = 30.0
_CAP_SHARE = 0.999  # the rest is left for the projection
_BLOCK_VALUES = 65536  # activations in one block, so that a pass stays in the processor's cache


def minimise(
    problem: LayerProblem,
    deadline: Deadline,
    *,
    start: Network | None = None,
    rounds: int = ROUNDS,
    sparse: bool = False,
    report: Report = silent,
) -> Network:
    """Return a network of low objective, which meets the constraints within a small tolerance.

    `sparse` adds an l1 penalty on the change.
    """
    lagrangian = _Lagrangian(problem, start, sparse)
    with suppress(TimeoutError):
        for done in range(rounds):
            report(Progress("repair", done=done, total=rounds))
            lagrangian.descend(deadline)
            lagrangian.move_multipliers(_PENALTY_RISE ** (1 / rounds))
    return problem.network_with(lagrangian.best)


class _Lagrangian:
    """The objective + penalty · Σ max(0, excess + shift)², for the spec's rows and for ±δ.

    The shifts are the scaled multipliers. Every term is measured against a guess of the objective,
    so that no constant depends on units.
    """

    def __init__(self, problem: LayerProblem, start: Network | None, sparse: bool) -> None:
        self._problem, self._weights = problem, (weights := problem.weights())
        x, count, free = problem.windows, problem.sample_count, weights.mask.sum()
        size = max(512, _BLOCK_VALUES // max(problem.network.widths[weights.first :]))
        self._blocks = [slice(at, at + size) for at in range(0, len(x), size)]
        self._features = [weights.features(x[block]) for block in self._blocks]
        self._targets = np.ascontiguousarray(problem.targets.T, dtype=np.float32)
        self._on_y = problem.rows.on_y.astype(np.float32)
        self._aims = self._aims_near(self._targets)
        moves = problem.rows.project(self._targets, self._aims).T - outputs(problem.network, x)
        scale = float(np.sqrt(np.square(moves[:count]).sum(axis=1).mean())) or 1.0
        delta = _BEND_OVER_SHIFT * scale / self._reach()
        self._price = 1 / (problem.loss_weight * count * scale**2 + delta)
        ridge = self._price / (delta * free)
        self._space = Whitening(weights, x, scale=scale, ridge=ridge)
        self._penalty, self._delta_penalty = 1 / (count * scale**2), _DELTA_PENALTY * ridge
        self._shift, self._delta_shift = np.zeros_like(self._aims), np.zeros(len(weights.flat))
        # Changing every weight by δ would cost as much as the objective. The bend rounds |·| off.
        self._l1_price, self._l1_bend = sparse / (delta * free), delta / 10
        self.best: Floats = problem.weights(start).flat.astype(np.float64)

    def descend(self, deadline: Deadline) -> None:
        """Improve `best`; raise TimeoutError at the deadline."""
        start, lowest = self.best, np.inf

        def at(step: Floats) -> tuple[float, Floats]:
            nonlocal lowest
            if deadline.passed:
                raise TimeoutError
            flat = start + self._space.change(step * _FIRST_STEP)
            value, gradient = self._evaluate(flat)
            if value < lowest:
                lowest, self.best = value, flat
            return value, np.asarray(self._space.pull_back(gradient) * _FIRST_STEP, np.float64)

        minimize(at, np.zeros(self._space.size), jac=True, method="L-BFGS-B", options=_LBFGS)

    def move_multipliers(self, growth: float) -> None:
        self._weights.flat[:] = self.best
        y = np.hstack([self._weights.forward(features).y for features in self._features])
        shift = np.maximum(self._shift + self._on_y @ y - self._aims, 0) / growth
        self._aims = self._aims_near(y)
        self._shift = shift * np.isfinite(self._aims)  # it means nothing for another option's row
        self._delta_shift = self._beyond_delta(self.best)[1] / growth
        self._penalty, self._delta_penalty = self._penalty * growth, self._delta_penalty * growth
        self._l1_bend /= 2

    def _evaluate(self, flat: Floats) -> tuple[float, Floats]:
        weights, weight = self._weights, self._problem.loss_weight * self._price
        weights.flat[:] = flat
        delta, beyond = self._beyond_delta(flat)
        value = self._price * delta + self._delta_penalty * _squares(beyond)
        gradient = 2 * self._delta_penalty * beyond
        if self._l1_price:
            size = np.hypot(change := flat - weights.original, self._l1_bend)
            value += self._l1_price * float((size - self._l1_bend).sum())
            gradient += self._l1_price * change / size
        for block, features in zip(self._blocks, self._features, strict=True):
            run = weights.forward(features)
            error = run.y - self._targets[:, block]
            excess = np.dot(self._on_y, run.y) - self._aims[:, block] + self._shift[:, block]
            excess = np.maximum(excess, 0)
            value += weight * _squares(error) + self._penalty * _squares(excess)
            on_y = 2 * weight * error + 2 * self._penalty * np.dot(self._on_y.T, excess)
            gradient += weights.gradient(run, on_y)
        return value, gradient

    def _beyond_delta(self, flat: Floats) -> tuple[float, Floats]:
        """Return the best δ, which has a closed form, and the shifted change's part beyond ±δ."""
        change = flat - self._weights.original + self._delta_shift
        # At the best δ, the parts beyond it add up to price / (2 · penalty).
        totals = np.cumsum(np.sort(np.abs(change))[::-1]) - self._price / (2 * self._delta_penalty)
        level = float((totals / np.arange(1, len(change) + 1)).max())
        delta = min(max(level, 0.0), _CAP_SHARE * self._problem.max_delta)
        return delta, change - np.clip(change, -delta, delta)

    def _aims_near(self, y: Reals) -> Reals:
        aims = self._problem.rows.aims(self._problem.windows, y).astype(np.float32)
        aims[:, self._problem.sample_count :] = np.inf
        return aims

    def _reach(self) -> float:
        """Return how far a change of one in every weight can move an output, to first order."""
        weights, x = self._weights, self._problem.x
        run = weights.forward(weights.features(x[:: -(-len(x) // 1024)]))
        on_z = [np.abs(values) for values in run.backward(np.ones_like(run.y))]
        reach = weights.collect(on_z, [np.abs(values) for values in run.inputs[:-1]]) @ weights.mask
        return float(reach) / run.y.shape[1] or 1.0


def _squares(values: Reals) -> float:
    flat = values.astype(np.float64).ravel()
    return float(flat @ flat)
