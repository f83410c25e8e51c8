"""Small repair problems, and their optimum by enumeration, which shares no code with the MIQP."""

import itertools
import math

import numpy as np
from scipy.optimize import linprog, minimize

from nnrep_core.expression import compile_predicate
from nnrep_core.network import Network
from nnrep_core.samples import Samples
from nnrep_core.spec import Spec
from nnrep_repair.descent.layer_problem import layer_problems
from nnrep_repair.options import RepairOptions
from nnrep_repair.problem import Problem

ACTIVATIONS = ["relu", "leaky_relu:0.1", "clip:-1:1", "elu", "tanh", "sigmoid", "silu"]


def random_network(widths, seed, activations=None):
    rng = np.random.default_rng(seed)
    shapes = list(zip(widths[1:], widths, strict=False))
    weights = [rng.normal(size=shape) / math.sqrt(shape[1] / 2) for shape in shapes]
    return Network(weights, [rng.uniform(0, 0.5, rows) for rows, _ in shapes], activations)


def spec_of(network, *expressions, layout=None):
    sizes = {"inputs": network.input_size, "outputs": network.output_size, "layout": layout}
    return Spec(tuple(compile_predicate(f"p{i}", e, **sizes) for i, e in enumerate(expressions)))


def posed(network, spec, x, **options):
    asked = Problem(
        network=network, spec=spec, samples=Samples(x), options=RepairOptions(**options)
    )
    return layer_problems(asked)[0]


def changed_layers(before, after):
    pairs = zip(before.weights, before.biases, after.weights, after.biases, strict=True)
    return [n for n, (w, b, v, c) in enumerate(pairs, 1) if (w != v).any() or (b != c).any()]


def enumerated_optimum(problem):
    """Solve one convex program for each pattern of pieces and options; infinity if none is."""
    per_sample = [list(_pieces(problem, x)) for x in problem.x]
    size = int(problem.weights().mask.sum())
    box = np.column_stack([np.vstack([np.eye(size), -np.eye(size)]), -np.ones(2 * size)])
    box = np.column_stack([box, np.zeros(2 * size)])
    bounds = [(None, None)] * size + [(0, problem.max_delta)]
    best = math.inf
    for pieces in itertools.product(*per_sample):
        rows = np.vstack([box, *(rows for rows, _ in pieces)])
        residual = np.vstack([y for _, y in pieces])
        residual[:, -1] -= problem.targets.ravel()
        best = min(best, _convex_optimum(rows, residual, problem.loss_weight, bounds))
    return best


def _convex_optimum(rows, residual, weight, bounds):
    """Minimise weight · |residual · (v, 1)|² + δ with rows · (v, 1) ≤ 0, where δ ends v."""
    on_delta = np.eye(len(bounds))[-1]
    start = linprog(on_delta, rows[:, :-1], -rows[:, -1], bounds=bounds)
    if start.status == 2:
        return math.inf

    def objective(v):
        error = residual @ np.append(v, 1)
        return weight * error @ error + v[-1], 2 * weight * error @ residual[:, :-1] + on_delta

    inside = {"type": "ineq", "fun": lambda v: -rows @ np.append(v, 1)}
    inside["jac"] = lambda v: -rows[:, :-1]
    solved = minimize(objective, start.x, jac=True, bounds=bounds, constraints=inside, tol=1e-10)
    return solved.fun if inside["fun"](solved.x).min() > -1e-7 else objective(start.x)[0]


def _pieces(problem, x):
    """Yield (rows, outputs), both affine in (change, δ, 1), for each pattern on one sample."""
    network, layer = problem.network, problem.layer
    features = np.append(network.layer_input(x, layer), 1)
    original = np.column_stack([network.weights64[layer - 1], network.biases64[layer - 1]])
    chosen = np.eye(len(original))[:, problem.free[layer - 1].ravel()]
    first = np.column_stack([np.kron(chosen, features), np.zeros(len(chosen)), original @ features])
    one, later = np.eye(first.shape[1])[-1], range(layer - 1, network.layer_count)
    patterns = [
        itertools.product(_segments(network.activations[at]), repeat=network.widths[at + 1])
        for at in later
    ]
    for pattern in itertools.product(*patterns):
        value, rows = first, []
        for at, segments in zip(later, pattern, strict=True):
            if at >= layer:
                value = network.weights64[at] @ value + np.outer(network.biases64[at], one)
            for z, (low, high, _, _) in zip(value, segments, strict=True):
                rows += [low * one - z] if low is not None else []
                rows += [z - high * one] if high is not None else []
            value = np.array([s[2] * z + s[3] * one for z, s in zip(value, segments, strict=True)])
        for options in itertools.product(*(c.options for c in problem.rows.spec.clauses)):
            required = [o.on_y @ value + np.outer(o.on_x @ x - o.limit, one) for o in options]
            yield np.vstack([*rows, *required]), value


def _segments(activation):
    """Return (from, to, slope, offset) for each straight piece."""
    if activation.name == "none":
        return [(None, None, 1, 0)]
    if activation.name == "clip":
        low, high = activation.parameters
        return [(None, low, 0, low), (low, high, 1, 0), (high, None, 0, high)]
    return [(None, 0, sum(activation.parameters), 0), (0, None, 1, 0)]
