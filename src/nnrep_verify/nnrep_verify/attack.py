"""Look for counterexamples by projected gradient descent on the spec's slack."""

from functools import lru_cache
from typing import Any

import numpy as np

from nnrep_core.arrays import Floats, Ints
from nnrep_core.backprop import Pass, columns, matrices_of
from nnrep_core.boxes import Boxes
from nnrep_core.proof.graph import Graph

BLOCK_ELEMENTS = 400_000
_matrices = lru_cache(maxsize=2)(matrices_of)


def attack(
    graph: Graph, boxes: Boxes, random: np.random.Generator, starts: int, steps: int
) -> tuple[Floats, Floats]:
    """Return the worst point found in each box (boxes, inputs), and its excess (boxes,).

    Each start pursues one clause, so that a clause with much room is not hidden by one with little.
    """
    lower, upper = np.repeat(boxes.lower, starts, 0), np.repeat(boxes.upper, starts, 0)
    share = _shares(random, lower.shape)
    share[::starts] = 0.5
    clause = np.arange(len(lower)) % starts % (2 * len(graph.clause_starts))
    clause = np.where(clause % 2 == 0, -1, clause // 2)
    x, value = descend(graph, lower + share * (upper - lower), lower, upper, steps, clause)
    best = value.reshape(-1, starts).argmax(axis=1) + starts * np.arange(len(boxes))
    return x[best], value[best]


def sift(
    graph: Graph, lower: Floats, upper: Floats, random: np.random.Generator, draws: int, kept: int
) -> Floats:
    """Return the worst (kept, inputs) of many random points of one box.

    With few inputs, this finds violations that lie off plateaus on which gradients mislead.
    """
    x = lower + _shares(random, (draws, len(lower))) * (upper - lower)
    blocks = np.array_split(x, 1 + 2 * draws * graph.variable_count // BLOCK_ELEMENTS)
    return x[np.argsort(-np.concatenate([excess(graph, block) for block in blocks]))[:kept]]


def _shares(random: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Draw from a wider box and clip, since violations favour faces and corners."""
    return np.clip(random.uniform(-0.25, 1.25, shape), 0, 1)


def descend(
    graph: Graph,
    x: Floats,
    lower: Floats,
    upper: Floats,
    steps: int,
    clause: Ints | None = None,
    first_step: float = 0.25,
) -> tuple[Floats, Floats]:
    """Climb the excess from x (n, inputs), on the given clause or, for -1, on the worst one."""
    x = np.clip(x, lower, upper)
    best_x, best, momentum = x.copy(), np.full(len(x), -np.inf), np.zeros_like(x)
    for step in range(steps + 1):
        run, rows, options, clauses = _excesses(graph, x)
        value = clauses.max(axis=1)
        better = value > best
        best_x[better], best[better] = x[better], value[better]
        if step < steps:
            worst = clauses.argmax(axis=1)
            aim = worst if clause is None else np.where(clause < 0, worst, clause)
            option = np.where(graph.clause_of == aim[:, None], options, np.inf).argmin(axis=1)
            row = np.where(graph.option_of == option[:, None], rows, -np.inf).argmax(axis=1)
            on_x, on_y = np.split(graph.layers[-1].weight[row], [graph.inputs.stop], axis=1)
            momentum = 0.5 * momentum + on_x + run.on_inputs(run.backward(on_y.T)[0]).T
            length = first_step * 0.02 ** (step / steps)
            x = np.clip(x + length * (upper - lower) * np.sign(momentum), lower, upper)
    return best_x, best


def excess(graph: Graph, x: Floats) -> Floats:
    """Return by how much the points (n, inputs) break the spec; negative where they meet it."""
    return np.asarray(_excesses(graph, x)[3].max(axis=1))


def forward(graph: Graph, x: Floats, arithmetic: str = "float64") -> Pass:
    dtype: Any = np.dtype(arithmetic).type
    network = graph.network
    return Pass(_matrices(network, dtype), network.activations, columns(x, dtype))


def _excesses(graph: Graph, x: Floats) -> tuple[Pass, Floats, Floats, Floats]:
    """Return the forward pass, and the excess of each row, option and clause."""
    run = forward(graph, x)
    rows = np.hstack([x, run.y.T]) @ graph.layers[-1].weight.T - graph.limit
    options = np.maximum.reduceat(rows, graph.option_starts, axis=1)
    return run, rows, options, np.minimum.reduceat(options, graph.clause_starts, axis=1)
