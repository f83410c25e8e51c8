"""The NNRepLayer MIQP: big-M ReLUs with interval bounds, and a binary for each open disjunct."""

from dataclasses import dataclass

import numpy as np

from nnrep_core.arrays import Floats, Ints
from nnrep_core.spec import Clause
from nnrep_repair.descent.layer_problem import LayerProblem
from nnrep_repair.intervals import Interval, excess_range, may_hold, reachable
from nnrep_verify.solvers.builder import NONE, Builder, Switch, Terms
from nnrep_verify.solvers.program import Program


@dataclass(frozen=True, eq=False)
class Formulation:
    """A program, and which of its variables (nodes, inputs + 1) are the change of [W | b]."""

    problem: LayerProblem
    program: Program
    change: Ints

    def matrix(self, point: Floats) -> Floats:
        matrix = self.problem.original.copy()
        matrix[self.problem.nodes] += point[self.change]
        return matrix


@dataclass(frozen=True, eq=False)
class _Values:
    """A layer on every window, (n, nodes) each: a variable or NONE, and its value at the start.

    Where there is no variable, no allowed change can move the node, and `start` is its value.
    """

    variable: Ints
    start: Floats

    @property
    def constant(self) -> Floats:
        return np.where(self.variable == NONE, self.start, 0.0)


def coefficient_count(problem: LayerProblem) -> int:
    """Return about how many coefficients the program has at most."""
    later = sum(weight.size for weight in problem.network.weights[problem.layer :])
    return len(problem.windows) * (problem.original[problem.nodes].size + later)


def formulate(problem: LayerProblem, cap: float, start: Floats | None = None) -> Formulation:
    """Write the problem with δ ≤ cap; `start` is a feasible [W | b] within the cap."""
    network, builder = problem.network, Builder()
    matrix = problem.original if start is None else start
    moved = (matrix - problem.original)[problem.nodes]
    change = builder.variables(moved, -cap, cap)
    delta = builder.variables(np.abs(moved).max(keepdims=True), 0.0, cap, linear=1.0)
    for sign in 1.0, -1.0:
        builder.rows([(change.reshape(-1, 1), sign), (delta, -1.0)], np.zeros(change.size))

    bounds = reachable(problem, problem.windows, cap)
    inputs = network.layer_input(problem.windows, problem.layer)
    features = np.column_stack([inputs, np.ones(len(inputs))])
    changes = np.full(matrix.shape, NONE)
    changes[problem.nodes] = change
    z = _pre_activations(builder, features @ matrix.T, bounds[0], hidden=len(bounds) > 1)
    window, node = np.nonzero(z.variable != NONE)
    terms: Terms = [(z.variable[window, node, None], 1.0), (changes[node], -features[window])]
    builder.rows(terms, (features @ problem.original.T)[window, node], equal=True)
    for at, (before, after) in enumerate(zip(bounds, bounds[1:], strict=False), problem.layer):
        h = _relu(builder, z, before)
        weight, bias = network.weights64[at], network.biases64[at]
        hidden = at + 1 < network.layer_count
        z = _pre_activations(builder, h.start @ weight.T + bias, after, hidden=hidden)
        window, node = np.nonzero(z.variable != NONE)
        terms = [(z.variable[window, node, None], 1.0), (h.variable[window], -weight[node])]
        builder.rows(terms, (h.constant @ weight.T + bias)[window, node], equal=True)

    residual = builder.variables(z.start - problem.targets, quadratic=problem.loss_weight)
    builder.rows(
        [(z.variable.reshape(-1, 1), 1.0), (residual.reshape(-1, 1), -1.0)],
        problem.targets.ravel(),
        equal=True,
    )
    for clause in problem.spec.clauses:
        _require(builder, problem, clause, z, bounds[-1])
    return Formulation(problem, builder.program(warm=start is not None), change)


def _pre_activations(builder: Builder, start: Floats, bounds: Interval, *, hidden: bool) -> _Values:
    if not hidden:
        # Outputs stay unbounded: rounding must not make a fixed one contradict its own row.
        return _Values(builder.variables(start), start)
    free = (bounds.lower < bounds.upper) & (bounds.upper > 0)
    variable = np.full(start.shape, NONE)
    variable[free] = builder.variables(start[free], bounds.lower[free], bounds.upper[free])
    return _Values(variable, start)


def _relu(builder: Builder, z: _Values, bounds: Interval) -> _Values:
    """h ≥ 0, h ≥ z, h ≤ z − lo(1 − φ) and h ≤ hi · φ, for the unstable nodes only."""
    unstable = (z.variable != NONE) & (bounds.lower < 0)
    h = _Values(z.variable.copy(), np.maximum(z.start, 0))
    h.variable[unstable] = builder.variables(h.start[unstable], 0.0, bounds.upper[unstable])
    active = builder.binaries(z.start[unstable] > 0)
    before, after = z.variable[unstable, None], h.variable[unstable, None]
    zero = np.zeros(len(active))
    builder.rows([(before, 1.0), (after, -1.0)], zero)
    builder.rows(
        [(after, 1.0), (before, -1.0)], zero, switch=Switch(active, True, -bounds.lower[unstable])
    )
    builder.rows([(after, 1.0)], zero, switch=Switch(active, False, bounds.upper[unstable]))
    return h


def _require(
    builder: Builder, problem: LayerProblem, clause: Clause, y: _Values, to: Interval
) -> None:
    """Make one of the clause's options hold on each sample. Strict rows are taken as closed."""
    x, count = problem.x, problem.sample_count
    reach = Interval(to.lower[:count], to.upper[:count])
    excesses = [excess_range(option, x, reach, problem.margin) for option in clause.options]
    possible = np.array([may_hold(o, x, e) for o, e in zip(clause.options, excesses, strict=True)])
    settled = (possible & [(excess.upper <= 0).all(axis=1) for excess in excesses]).any(axis=0)
    choice = ~settled & (possible.sum(axis=0) != 1)
    binaries = np.full(possible.shape, NONE)
    for index, (option, excess) in enumerate(zip(clause.options, excesses, strict=True)):
        on_y = option.on_y.any(axis=1)
        normals = option.on_y[on_y]
        limits = option.limit[on_y] - problem.margin - x @ option.on_x[on_y].T
        forced = np.flatnonzero(possible[index] & ~settled & ~choice)
        offered = np.flatnonzero(possible[index] & choice)
        holds = (y.start[offered] @ normals.T <= limits[offered]).all(axis=1)
        binaries[index, offered] = builder.binaries(holds)
        for row, normal in enumerate(normals):
            builder.rows([(y.variable[forced], normal)], limits[forced, row])
            switch = Switch(binaries[index, offered], True, excess.upper[offered, row].clip(0))
            builder.rows([(y.variable[offered], normal)], limits[offered, row], switch=switch)
    builder.rows([(binaries.T[choice], -1.0)], np.full(int(choice.sum()), -1.0))
