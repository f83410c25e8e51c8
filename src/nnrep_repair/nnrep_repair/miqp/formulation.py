"""The NNRepLayer MIQP: big-M ReLUs with interval bounds, and a binary for each open disjunct."""

import numpy as np

from nnrep_core.activations import Activation
from nnrep_core.arrays import Floats, Ints
from nnrep_core.network import Network
from nnrep_repair.descent.layer_problem import LayerProblem
from nnrep_repair.miqp.lower_bound import Interval, excess_range, reachable
from nnrep_verify.solvers.builder import NONE, Builder, Switch, Terms
from nnrep_verify.solvers.program import Program

# Nodes on every window, as Σ factor · variable + constant. Arrays are (n, nodes).
_Sum = tuple[list[tuple[Ints, float]], Floats]


def formulate(
    problem: LayerProblem, cap: float, start: Network | None = None
) -> tuple[Program, Ints]:
    """Write one layer's problem with δ ≤ cap; `start` is a repair within the cap.

    Return also the variable for the change of each entry of `Weights.flat`, or NONE.
    """
    builder, weights, network = Builder(), problem.weights(start), start or problem.network
    moved = (weights.flat.astype(np.float64) - weights.original)[weights.mask]
    changes = np.full(weights.flat.shape, NONE)
    changes[weights.mask] = change = builder.variables(moved, -cap, cap)
    delta = builder.variables(np.abs(moved).max(keepdims=True), 0.0, cap, linear=1.0)
    for sign in 1.0, -1.0:
        builder.rows([(change[:, None], sign), (delta, -1.0)], np.zeros(len(change)))

    *bounds, y_bounds = reachable(problem, problem.windows, cap)
    h = network.layer_input(problem.windows, weights.first + 1)  # at the start
    hidden: _Sum = [], h
    for at, (low, high) in enumerate(bounds, weights.first):
        activation, z = network.activations[at], h @ network.weights64[at].T + network.biases64[at]
        weight, bias = problem.network.weights64[at], problem.network.biases64[at]
        # A node that no allowed change can move needs no variable.
        window, node = free = np.nonzero(activation(low) < activation(high))
        variable = np.full(z.shape, NONE)
        variable[free] = builder.variables(z[free], low[free], high[free])
        terms: Terms = [(each[window], -factor * weight[node]) for each, factor in hidden[0]]
        if at == weights.first:
            features = np.column_stack([h, np.ones(len(h))])
            terms = [(changes.reshape(len(bias), -1)[node], -features[window])]
        constant = (hidden[1] @ weight.T + bias)[free]
        builder.rows([(variable[free][:, None], 1.0), *terms], constant, equal=True)
        h, hidden = activation(z), _activated(builder, activation, variable, z, (low, high))

    residual = builder.variables(h - problem.targets, quadratic=problem.loss_weight)
    terms = [(each.reshape(-1, 1), factor) for each, factor in [*hidden[0], (residual, -1.0)]]
    builder.rows(terms, (problem.targets - hidden[1]).ravel(), equal=True)
    _require_spec(builder, problem, residual, h, y_bounds)
    return builder.program(warm=start is not None), changes


def _activated(builder: Builder, f: Activation, z: Ints, start: Floats, bounds: Interval) -> _Sum:
    """Write f(z) as a line, plus a multiple of relu(z − kink) for each of its kinks."""
    # The open side of a clip is no kink.
    kinks = np.unique([kink for kink in f.kinks if abs(kink) < np.finfo(np.float32).max] or [0.0])
    edges = np.array([kinks[0] - 1 - abs(kinks[0]), *kinks, kinks[-1] + 1 + abs(kinks[-1])])
    slopes = f.derivative((edges[:-1] + edges[1:]) / 2)
    constant = np.where(z == NONE, f(start), f(kinks[:1]) - slopes[0] * kinks[0])
    parts = [(z, float(slopes[0]))]
    for kink, turn in zip(kinks, np.diff(slopes), strict=True):
        low, high = bounds[0] - kink, bounds[1] - kink
        # r ≥ 0, r ≥ v, r ≤ v − low · (1 − φ) and r ≤ high · φ, where v = z − kink.
        unstable = (z != NONE) & (low < 0) & (high > 0) & (turn != 0)
        beyond = (z != NONE) & (low >= 0)
        relu, constant = np.where(beyond, z, NONE), constant - beyond * turn * kink
        relu[unstable] = builder.variables((start[unstable] - kink).clip(0), 0.0, high[unstable])
        on = builder.binaries(start[unstable] > kink)
        before, after, at = z[unstable, None], relu[unstable, None], np.full(len(on), kink)
        builder.rows([(before, 1.0), (after, -1.0)], at)
        builder.rows([(after, 1.0), (before, -1.0)], -at, switch=Switch(on, True, -low[unstable]))
        builder.rows([(after, 1.0)], 0 * at, switch=Switch(on, False, high[unstable]))
        parts.append((relu, float(turn)))
    return parts, constant


def _require_spec(
    builder: Builder, problem: LayerProblem, residual: Ints, start: Floats, y: Interval
) -> None:
    """Make one option of each clause hold on each sample. Strict rows are taken as closed."""
    rows, x, count = problem.rows, problem.x, problem.sample_count
    least, most = excess_range(problem, x, (y[0][:count], y[1][:count]))
    bounds, is_open = rows.bounds(x), rows.open_at(x)
    holds = rows.worst(rows.on_y @ start[:count].T - bounds, is_open) <= 0
    possible, certain = rows.worst(least, is_open) <= 0, rows.worst(most, is_open) <= 0
    binary = np.full(possible.shape, NONE)
    for clause in rows.clauses:
        undecided = ~certain[clause].any(axis=0)
        choice = undecided & (possible[clause].sum(axis=0) != 1)
        possible[clause] &= undecided
        binary[clause][possible[clause] & choice] = builder.binaries(
            holds[clause][possible[clause] & choice]
        )
        builder.rows([(binary[clause].T[choice], -1.0)], np.full(int(choice.sum()), -1.0))
    limits = bounds - rows.on_y @ problem.targets[:count].T
    for row, option in enumerate(rows.option_of):
        offered = np.flatnonzero(binary[option] != NONE)
        forced = np.flatnonzero(possible[option] & (binary[option] == NONE))
        builder.rows([(residual[forced], rows.on_y[row])], limits[row, forced])
        switch = Switch(binary[option, offered], True, most[row, offered].clip(0))
        builder.rows([(residual[offered], rows.on_y[row])], limits[row, offered], switch=switch)
