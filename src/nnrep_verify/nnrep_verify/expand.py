"""One step of branch and bound on a batch: bound, then close or split. Shares no state."""

import time
from dataclasses import dataclass

import numpy as np

from nnrep_core.arrays import Bools, Floats, Floats32, Ints
from nnrep_core.deadline import Deadline
from nnrep_core.proof.graph import Graph
from nnrep_core.proof.relaxation import Relaxation
from nnrep_core.proof.tighten import apply_lemmas, tighten
from nnrep_core.proof.tree import LEAF, NO_LEMMAS, Lemmas
from nnrep_verify.attack import excess
from nnrep_verify.branching import choose_row, choose_variable, failing_rows, splits_inputs
from nnrep_verify.dual import Bound, Dual, DualProblem
from nnrep_verify.frontier import Subproblems
from nnrep_verify.lemmas import exact_lemmas, refine_hidden, refutations
from nnrep_verify.linear_leaf import solve_leaf

_CHECKING_SHARE = 0.3  # of the time spent refining pre-activations
_FIRST_STEPS = 20
_WARM_STEPS = 8
_LEAST_MIX = 0.02  # lets a row that the parent hardly used come back


@dataclass(frozen=True, eq=False)
class Expansion:
    """What became of each subproblem of a batch."""

    batch: Subproblems
    closed: Bools
    splits: Ints  # LEAF where closed, or where nothing is left to split
    lemmas: Lemmas  # `node` counts within the batch
    suspects: Floats  # (n, inputs): the worst point seen
    excess: Floats  # at those points
    children: Subproblems  # two for each split, whose `node` is still the parent's
    checking_s: float  # about what the checker will spend on this batch


def expand(graph: Graph, batch: Subproblems, deadline: Deadline) -> Expansion:
    """Do to the cases exactly what the checker will do with the returned splits and lemmas."""
    cases, started = batch.cases, time.perf_counter()
    relaxation = tighten(graph, cases)
    checking_s = time.perf_counter() - started
    lemmas = [exact_lemmas(relaxation)]
    is_open = ~cases.closed(graph) & ~relaxation.overflows
    splits = np.where(is_open, choose_row(graph, cases), LEAF)
    centres = (cases.lower[:, graph.inputs] + cases.upper[:, graph.inputs]) / 2
    suspects = centres.copy()

    case = np.flatnonzero(is_open & failing_rows(graph, cases).any(axis=1))
    if len(case):
        problem, dual, bound = _optimise(relaxation, batch, case)
        whole = splits[case] == LEAF
        hard = whole & (bound.value >= 0) & (batch.depth[case] == 0)
        if hard.any() and not splits_inputs(graph, cases):  # else halving gains more for less
            started = time.perf_counter()
            lemmas.append(refine_hidden(relaxation, case[hard], deadline))
            checking_s += _CHECKING_SHARE * (time.perf_counter() - started)
            problem, dual, bound = _optimise(relaxation, batch, case)
        useful = np.flatnonzero(bound.value < 0)
        lemmas.append(refutations(graph, case, dual, useful, problem.bent))
        apply_lemmas(relaxation, lemmas[-1])
        suspects[case] = bound.corner.T
        splits[case[whole]] = choose_variable(graph, cases[case], problem, bound)[whole]
        linear = is_open & (splits == LEAF)
        # A curve is never straight, but its splits come to contradict each other.
        if relaxation.lines and not splits_inputs(graph, cases):
            linear[case] |= whole & (batch.depth[case] >= graph.hidden_count)
        lemmas.append(_solve_leaves(relaxation, linear, batch.sides, suspects, deadline))

    closed = cases.closed(graph) & ~relaxation.overflows
    splits[closed] = LEAF
    at_suspects, at_centres = excess(graph, suspects), excess(graph, centres)
    suspects = np.where((at_centres > at_suspects)[:, None], centres, suspects)
    worst = np.fmax(at_suspects, at_centres)
    children, found = _children(graph, batch, splits, worst), Lemmas.join(lemmas)
    return Expansion(batch, closed, splits, found, suspects, worst, children, checking_s)


def _optimise(
    relaxation: Relaxation, batch: Subproblems, case: Ints
) -> tuple[DualProblem, Dual, Bound]:
    """Minimise the bound on a mix of the failing rows, and keep the dual point for the children."""
    graph = relaxation.graph
    problem = DualProblem(relaxation, case, len(graph.layers) - 1, batch.sides[case])
    failing = failing_rows(graph, batch.cases)[case].T
    slopes, mix = np.ascontiguousarray(batch.slopes[case].T), batch.mix[case].T
    if (cold := np.isnan(slopes)).any():
        slopes[cold] = problem.first_slopes[cold]
    mix = np.where(mix > 0, mix + _LEAST_MIX, np.float32(1)) * failing
    start = Dual(slopes, np.ascontiguousarray(batch.multipliers[case].T), mix / mix.sum(axis=0))
    steps = _FIRST_STEPS if (batch.depth[case] == 0).any() else _WARM_STEPS
    dual, bound = problem.minimise(start, steps, failing)
    batch.slopes[case], batch.multipliers[case] = dual.slopes.T, dual.multipliers.T
    batch.mix[case] = dual.on_top.T
    return problem, dual, bound


def _solve_leaves(
    relaxation: Relaxation, linear: Bools, sides: Floats32, suspects: Floats, deadline: Deadline
) -> Lemmas:
    """Close the linear cases by LP, or put their worst points among the suspects."""
    graph, cases, found = relaxation.graph, relaxation.cases, [NO_LEMMAS]
    for case in np.flatnonzero(linear & ~cases.closed(graph)).tolist():
        if not deadline.passed:
            suspects[case], lemma = solve_leaf(relaxation, case, sides[case])
            found.append(lemma)
    apply_lemmas(relaxation, lemmas := Lemmas.join(found))
    return lemmas


def _children(graph: Graph, batch: Subproblems, splits: Ints, worst: Floats) -> Subproblems:
    parents = np.flatnonzero(splits != LEAF)
    twice = np.repeat(parents, 2)
    hidden = splits[twice, None] == np.arange(graph.hidden.start, graph.hidden.stop)
    sides = np.where(
        hidden, np.tile(np.array([[-1], [1]], np.float32), (len(parents), 1)), batch.sides[twice]
    )
    return Subproblems(
        batch.cases.split(graph, parents, splits[parents]),
        batch.box[twice],
        batch.node[twice],
        batch.depth[twice] + (splits[twice] < graph.rows.start),
        np.nan_to_num(worst[twice]),
        sides,
        batch.slopes[twice],
        batch.multipliers[twice],
        batch.mix[twice],
    )
