"""Choose what to split: a row of the spec, an input, or a pre-activation."""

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
_NARROWEST = 1e-6  # relative to a variable's size; below this, only ReLUs are split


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
    return 0 < int(_wide(cases, graph.inputs).any(axis=0).sum()) <= FEW_INPUTS


def choose_variable(graph: Graph, cases: Cases, problem: DualProblem, bound: Bound) -> Ints:
    """Return the variable whose split promises most, or LEAF if no activation is bent."""
    if not graph.hidden_count:
        return np.full(len(cases), LEAF)
    weight = np.abs(bound.on_hidden)
    weight += _TIE_BREAK * weight.max(axis=0) + _TINY
    # A ReLU's optimised lower line loses little, so a split gains where its upper line is in use.
    in_use = np.where(problem.curved, np.abs(bound.on_hidden), np.maximum(bound.on_hidden, 0))
    gaps = (in_use + _TIE_BREAK * weight.max(axis=0)) * problem.gap
    layers = graph.layers[: graph.hidden_layers]
    bent = np.hstack([a.bent(cases.lower[:, a.span], cases.upper[:, a.span]) for a in layers])
    bent &= ~problem.curved.T | _wide(cases, graph.hidden)
    choice = graph.hidden.start + np.where(bent, np.nan_to_num(gaps.T), -1).argmax(axis=1)
    if splits_inputs(graph, cases):
        wide = _wide(cases, graph.inputs)
        free = np.flatnonzero(wide.any(axis=0))
        shares = _input_shares(graph, cases, problem, free) * wide.T[free, None]
        best = np.einsum("ijk,jk->ik", shares, weight * problem.gap).argmax(axis=0)
        gain = (shares[best, :, np.arange(len(best))] * gaps.T).sum(axis=1)
        choice = np.where(_INPUT_PREFERENCE * gain > gaps.max(axis=0), free[best], choice)
    return np.where(bent.any(axis=1), choice, LEAF)


def _wide(cases: Cases, span: slice) -> Bools:
    lower, upper = cases.lower[:, span], cases.upper[:, span]
    return np.asarray(upper - lower > _NARROWEST * np.maximum(np.abs(lower + upper), 1e-3))


def _input_shares(graph: Graph, cases: Cases, problem: DualProblem, free: Ints) -> Floats32:
    """Return the share (free, hidden, n) of each variable's range that is due to each free input.

    Part of a range is the input's linear effect. The rest comes from the gaps of earlier layers,
    and is shared as theirs are.
    """
    first, shares = graph.hidden.start, []
    ranges = (cases.upper[:, graph.hidden] - cases.lower[:, graph.hidden]).T.astype(np.float32)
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
        moves *= problem.slope[span]
        blame = blame * np.abs(problem.slope[span]) + shares[-1] * problem.gap[span]
    return np.concatenate(shares, axis=1)
