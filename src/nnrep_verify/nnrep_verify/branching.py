"""Choose what to split: a row of the spec, an input, or a ReLU."""

import numpy as np

from nnrep_core.arrays import Bools, Floats32, Ints
from nnrep_core.proof.cases import Cases
from nnrep_core.proof.graph import Graph
from nnrep_core.proof.tree import LEAF
from nnrep_verify.dual import Bound, DualProblem

FEW_INPUTS = 16  # with more inputs free, halving one or drawing points gains too little
_INPUT_PREFERENCE = 2.0  # halving an input also tightens the ReLUs that the bound leaves out
_TIE_BREAK = 1e-4
_TINY = 1e-20
_NARROWEST = 1e-6  # relative to an input's size; below this, only ReLUs are split


def failing_rows(graph: Graph, cases: Cases) -> Bools:
    """Return the rows (cases, rows) that a case takes to be broken."""
    return np.asarray((cases.lower[:, graph.rows] >= 0) & ~cases.holds)


def choose_row(graph: Graph, cases: Cases) -> Ints:
    """Return the next row to split, or LEAF where the failing rows already break a clause."""
    failing = failing_rows(graph, cases)
    broken = np.logical_or.reduceat(failing, graph.option_starts, axis=1)
    intact = np.add.reduceat(~broken, graph.clause_starts, axis=1)
    begun = np.logical_or.reduceat(broken, graph.clause_starts, axis=1)
    # Stay with a clause once begun; otherwise take the one with the fewest options.
    cost = np.where(graph.clauses_met(cases.holds), np.inf, intact * np.where(begun, 1e-6, 1))
    clause = cost.argmin(axis=1)
    # An option with one row in doubt costs nothing to split: where that row holds, so does it.
    in_doubt = np.add.reduceat(~cases.holds, graph.option_starts, axis=1)
    eligible = (graph.clause_of == clause[:, None]) & ~broken
    option = np.where(eligible, in_doubt, np.inf).argmin(axis=1)
    eligible = (graph.option_of == option[:, None]) & ~cases.holds
    row = np.where(eligible, cases.upper[:, graph.rows], -np.inf).argmax(axis=1)
    return np.where(cost.min(axis=1) == 0, LEAF, graph.rows.start + row)


def splits_inputs(graph: Graph, cases: Cases) -> bool:
    """Tell whether so few inputs are free that halving one of them may pay."""
    return 0 < int(_wide_inputs(graph, cases).any(axis=0).sum()) <= FEW_INPUTS


def choose_variable(graph: Graph, cases: Cases, problem: DualProblem, bound: Bound) -> Ints:
    """Return the input or ReLU whose split promises most, or LEAF if no ReLU is unstable."""
    if not graph.relu_count:
        return np.full(len(cases), LEAF)
    weight = np.abs(bound.on_relus)
    weight += _TIE_BREAK * weight.max(axis=0) + _TINY
    # Optimised lower lines lose little, so a split gains mostly where the upper line is in use.
    gaps = (np.maximum(bound.on_relus, 0) + _TIE_BREAK * weight.max(axis=0)) * problem.intercept
    unstable = (cases.lower[:, graph.relus] < 0) & (cases.upper[:, graph.relus] > 0)
    relu = np.where(unstable, np.nan_to_num(gaps.T), -1).argmax(axis=1)
    choice = graph.relus.start + relu
    if splits_inputs(graph, cases):
        wide = _wide_inputs(graph, cases)
        free = np.flatnonzero(wide.any(axis=0))
        shares = _input_shares(graph, cases, problem, free) * wide.T[free, None]
        best = np.einsum("ijk,jk->ik", shares, weight * problem.intercept).argmax(axis=0)
        gain = (shares[best, :, np.arange(len(best))] * gaps.T).sum(axis=1)
        choice = np.where(_INPUT_PREFERENCE * gain > gaps.max(axis=0), free[best], choice)
    return np.where(unstable.any(axis=1), choice, LEAF)


def _wide_inputs(graph: Graph, cases: Cases) -> Bools:
    lower, upper = cases.lower[:, graph.inputs], cases.upper[:, graph.inputs]
    return np.asarray(upper - lower > _NARROWEST * np.maximum(np.abs(lower + upper), 1e-3))


def _input_shares(graph: Graph, cases: Cases, problem: DualProblem, free: Ints) -> Floats32:
    """Return the share (free, ReLUs, n) of each ReLU's range that is due to each free input.

    Part of a range is the input's linear effect. The rest comes from the gaps of earlier ReLUs,
    and is shared as theirs are.
    """
    first, shares = graph.relus.start, []
    ranges = (cases.upper[:, graph.relus] - cases.lower[:, graph.relus]).T.astype(np.float32)
    moves = np.eye(first, dtype=np.float32)[free, :, None] * problem.width[free, None]
    blame = np.zeros_like(moves)
    for layer in graph.layers[:-2]:
        span = slice(layer.span.start - first, layer.span.stop - first)
        weight = layer.weight.astype(np.float32)
        moves, blame = weight @ moves, np.abs(weight) @ blame
        sizes = np.abs(moves)
        blame *= np.maximum(ranges[span] - sizes.sum(axis=0), 0) / (blame.sum(axis=0) + _TINY)
        sizes += blame
        shares.append(sizes / (sizes.sum(axis=0) + _TINY))
        moves *= problem.upper_slope[span]
        blame = blame * problem.upper_slope[span] + shares[-1] * problem.intercept[span]
    return np.concatenate(shares, axis=1)
