"""Descent by minibatches, for little drift and safe windows, recorded and in closed loop."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nnrep_core.backprop import Reals
from nnrep_core.deadline import Deadline
from nnrep_core.layout import Layout
from nnrep_core.network import Network
from nnrep_repair.descent.layer_problem import LayerProblem
from nnrep_repair.descent.loop_batches import LoopBatches, loop_starts
from nnrep_repair.descent.optimiser import Optimiser, paced
from nnrep_repair.descent.whitening import Whitening
from nnrep_repair.descent.window_batches import BATCHES, Style, WindowBatches

_DECAY = 1e-3
_LOOP_EVERY = 4
_VIOLATION_PRICE = 10.0
_WIDE_PARAMETERS = 20_000


@dataclass(frozen=True)
class Schedule:
    """One descent, with a falling step and a rising penalty."""

    steps: int
    rate: float  # the longest step, in units of the outputs' spread
    first_penalty: float
    last_penalty: float
    isotropic: bool = True


class Trainer:
    """Moves the problem's free weights, and holds them from one descent to the next."""

    def __init__(
        self, problem: LayerProblem, layout: Layout | None, style: Style, seed: int
    ) -> None:
        self.problem, self.rng, self._style = problem, np.random.default_rng(seed), style
        self.weights = weights = problem.weights()
        self.windows = WindowBatches(problem, weights, style, self.rng)
        x, scale = problem.windows, self.windows.scale
        size = float(np.square(weights.original).sum()) or 1.0
        self._space = Whitening(weights, x, scale=scale, ridge=style.ridge / size)
        self._decay, self._loops = _DECAY * scale / size, None
        if layout is not None and len(loop_starts(layout, x)):
            self._loops = LoopBatches(weights, layout, x, scale=scale)
        # A wide network has more ways to bend, and needs fewer steps.
        self._ease = np.clip(np.sqrt(problem.network.parameters().size / _WIDE_PARAMETERS), 1, 3)

    @property
    def network(self) -> Network:
        return self.problem.network_with(self.weights.flat)

    def descend(
        self,
        schedule: Schedule,
        deadline: Deadline,
        on_step: Callable[[int, int], None],
        further: Callable[[float, float], Reals] | None = None,
    ) -> bool:
        """Follow the schedule, and tell whether the deadline shortened it.

        `on_step` hears of (done, total). `further` maps the share done and the penalty to the
        gradient of a further term.
        """
        weights, loops, steps = self.weights, self._loops, int(schedule.steps / self._ease)
        optimiser = Optimiser(
            weights, self._space, cap=self.problem.max_delta, isotropic=schedule.isotropic
        )
        # Entry by entry, the layers' steps add up; too long a step kills every node of a layer.
        rate = schedule.rate / (1 if schedule.isotropic else len(weights.layers))
        rise, hurried = schedule.last_penalty / schedule.first_penalty, False
        for step, done in paced(steps, deadline):
            if step % BATCHES == 0:
                on_step(int(done * steps), steps)
                batches = self.windows.draw(loops.visited() if loops else self.problem.x[:0])
            penalty, hurried = schedule.first_penalty * rise**done, hurried or done > step / steps
            gradient = self.windows.gradient(next(batches), penalty)
            gradient += self._decay * (weights.flat - weights.original)
            if loops and step % _LOOP_EVERY == 0:
                gradient += self._style.loop_price * _LOOP_EVERY * loops.gradient(self.rng)
            if further:
                gradient += further(done, penalty)
            warm = min(1.0, (step + 1) / min(100, steps / 10))
            optimiser.step(gradient, rate * warm * (1 - done) ** (1 if schedule.isotropic else 2))
        return hurried or deadline.passed

    def score(self) -> float:
        """Return drift plus a price on the share of violations, to compare layers and sides by."""
        drift, violating = self.windows.measure()
        tracking = self._style.loop_price * self._loops.recent_error if self._loops else 0.0
        return drift + _VIOLATION_PRICE * violating + tracking
