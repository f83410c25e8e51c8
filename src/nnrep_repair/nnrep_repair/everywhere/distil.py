"""Teach the layers before the last hidden one to give, once clamped, the guarded original."""

from collections.abc import Callable, Sequence

import numpy as np

from nnrep_core.activations import NONE
from nnrep_core.arrays import Floats
from nnrep_core.backprop import Pass, Reals, columns
from nnrep_core.deadline import Deadline
from nnrep_core.network import Network
from nnrep_core.rollout import Wiring
from nnrep_repair.descent.optimiser import Optimiser, paced
from nnrep_repair.descent.unrolled import Back, Unrolled
from nnrep_repair.descent.weights import Weights, soft_sign
from nnrep_repair.descent.whitening import Whitening
from nnrep_repair.everywhere.lessons import Lessons
from nnrep_repair.everywhere.limits import Slope
from nnrep_repair.problem import Problem

_STEPS, _BATCH = 900, 512
_STEPS_BEFORE_LOOPS, _LOOP_STEPS, _LOOP_TICKS, _LOOPS = 400, 600, 3, 160
_RATE, _LOOP_RATE, _BEND = 0.04, 0.01, 0.015  # of the outputs' spread
_RIDGE = 1e-2  # large weights would stray on other gaits, and round more
_ROUNDING_PRICE = 0.5  # against the same amount of drift
_WHITENINGS = 2  # in each stage
_OPEN = 1e20  # stands for no limit
_FITTED = 4096  # windows, for least squares


def shortened(original: Network, spared: Sequence[int], lessons: Lessons) -> Network:
    """Leave out the last hidden layer, and the `spared` number of nodes of each one before it.

    Those go that the others can best stand in for, and least squares makes them do so.
    """
    every = -(-len(lessons.x) // _FITTED)
    x, layers = lessons.x[::every], [np.column_stack([original.weights64[0], original.biases64[0]])]
    h = np.column_stack([x, np.ones(len(x))])
    kept = np.arange(h.shape[1])
    for at, count in enumerate(spared, 1):
        h = np.column_stack([original.layer_input(x, at + 1), np.ones(len(x))])
        following = np.column_stack([original.weights64[at], original.biases64[at]])
        gram, kept = _damped(h), np.arange(h.shape[1])
        for _ in range(count):
            inverse = np.linalg.inv(gram[np.ix_(kept, kept)])
            node = np.argmin((np.square(following).sum(axis=0) / inverse.diagonal())[:-1])
            following -= np.outer(following[:, node], inverse[node] / inverse[node, node])
            following, kept = np.delete(following, node, axis=1), np.delete(kept, node)
        layers[-1:] = layers[-1][kept[:-1]], following
    h = h[:, kept]
    layers[-1] = np.linalg.solve(_damped(h), h.T @ lessons.raw[::every]).T
    activations = [*original.activations[:-2], NONE]
    return Network([m[:, :-1] for m in layers], [m[:, -1] for m in layers], activations)


def _damped(h: Floats) -> Floats:
    gram = h.T @ h
    return np.asarray(gram + np.eye(len(gram)) * 1e-3 * gram.diagonal().mean())


class _Clamp:
    """The limits as the head of a loop. One that reads other outputs reads them unclamped."""

    def __init__(self, slopes: Sequence[list[Slope]], inputs: int) -> None:
        size = inputs + len(slopes) + 1
        most = max(sum(s.sign == side for s in own) for own in slopes for side in (1, -1)) or 1
        ends, conditions, lifts = np.zeros((2, most, len(slopes), size)), [], []
        ends[0, ..., -1], ends[1, ..., -1] = -_OPEN, _OPEN
        for output, own in enumerate(slopes):
            for side, sign in enumerate((-1, 1)):
                for at, slope in enumerate(s for s in own if s.sign == sign):
                    ends[side, at, output], lift = slope.end, np.zeros(ends.shape[:-1])
                    lift[side, at, output] = sign
                    conditions += list(-slope.conditions)
                    lifts += [lift.ravel()] * len(slope.conditions)
        forms = np.vstack([ends.reshape(-1, size), *conditions], dtype=np.float32)
        self._on_x = np.ascontiguousarray(np.delete(forms, np.s_[inputs:-1], axis=1))
        self._on_y = forms[:, inputs:-1] if forms[:, inputs:-1].any() else None
        self._lifts, self._count = np.array(lifts, np.float32).T, len(forms) - len(lifts)
        self._back = np.ascontiguousarray(self._on_x[: self._count].T)

    def __call__(self, windows: Reals, y: Reals) -> tuple[Reals, Back]:
        values = np.dot(self._on_x, windows)
        if self._on_y is not None:
            values += np.dot(self._on_y, y)
        ends = values[: self._count]
        if len(self._lifts):
            ends += np.dot(self._lifts, np.maximum(values[self._count :], 0))
        ends = ends.reshape(2, -1, *y.shape)
        floor, ceiling = ends[:, 0] if ends.shape[1] == 1 else (ends[0].max(0), ends[1].min(0))
        commands = np.minimum(np.maximum(y, floor), ceiling)

        def back(on_commands: Reals) -> tuple[Reals, Reals]:
            # An output beyond its limit has no slope, but must still learn to come back.
            on_ends = ((ends == commands) * on_commands).reshape(self._count, -1)
            return on_commands * ((y - commands) * on_commands >= 0), np.dot(self._back, on_ends)

        return commands, back


def distil(
    problem: Problem,
    start: Network,
    slopes: Sequence[list[Slope]],
    lessons: Lessons,
    deadline: Deadline,
    report: Callable[[int, int], None],
) -> Network:
    """Descend on single windows, and then, if commands are fed back, on short closed loops."""
    frozen, layout = isinstance(problem.options.layer, int), problem.layout
    weights = Weights(start, {start.layer_count - 1: True} if frozen else None)
    random, head = np.random.default_rng(problem.options.seed), _Clamp(slopes, start.input_size)
    scale = float(np.sqrt(lessons.raw.var(axis=0).mean())) or 1.0
    rows = np.column_stack([lessons.x, np.ones(len(lessons.x)), lessons.commands]).astype("f4")
    cut = start.input_size + 1

    def single() -> Reals:
        batch = rows.take(random.integers(len(rows), size=_BATCH), axis=0).T
        run = weights.forward(weights.features(batch[: cut - 1].T) if frozen else batch[:cut])
        commands, back = head(batch[:cut], run.y)
        return weights.gradient(run, back(soft_sign(commands - batch[cut:], _BEND * scale))[0])

    def looped() -> Reals:
        first = random.choice(starts, _LOOPS) + np.arange(_LOOP_TICKS)[:, None]
        batch = np.ascontiguousarray(rows.take(first, axis=0).swapaxes(1, 2))
        loop = Unrolled(weights, wiring, batch[:, :cut], head)
        return loop.gradient(soft_sign(loop.commands - batch[:, cut:], _BEND * scale))

    def rounding() -> Reals:
        """Return the gradient of float32's error on the envelope, which will cost as much room."""
        run = Pass([np.abs(m) for m in weights.matrices], [NONE] * start.layer_count, reach)
        return weights.gradient(run, np.full_like(run.y, price)) * np.sign(weights.flat)

    assert problem.envelope is not None
    reach = columns(np.maximum(-problem.envelope.lower, problem.envelope.upper))
    price = _ROUNDING_PRICE * _BATCH * (start.widths[-2] + 2) * 2.0**-24
    stages = [(single, _STEPS, _RATE)]
    if layout is not None and layout.feedback and lessons.runs:
        wiring, ticks = Wiring(layout), np.arange(lessons.runs * lessons.ticks)
        starts = ticks[ticks % lessons.ticks <= lessons.ticks - _LOOP_TICKS]
        stages = [(single, _STEPS_BEFORE_LOOPS, _RATE), (looped, _LOOP_STEPS, _LOOP_RATE)]
    for gradient, steps, rate in stages:
        for step, done in paced(steps, deadline):
            if step % (steps // _WHITENINGS) == 0:
                report(step, steps)
                space = Whitening(weights, lessons.x, scale=scale, ridge=_RIDGE)
                optimiser = Optimiser(weights, space)
            optimiser.step(gradient() + rounding(), rate * (1 - done) / space.size**0.5)
    return weights.network()
