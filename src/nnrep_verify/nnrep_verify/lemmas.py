"""Write dual points down as lemmas that the checker can apply."""

import numpy as np

from nnrep_core.arrays import Floats, Floats32, Ints
from nnrep_core.deadline import Deadline
from nnrep_core.proof.exact import rows_held
from nnrep_core.proof.graph import Graph
from nnrep_core.proof.relaxation import Relaxation
from nnrep_core.proof.tighten import apply_lemmas
from nnrep_core.proof.tree import EXACT, SLOPE_STEPS, Lemmas
from nnrep_verify.dual import Dual, DualProblem

_BLOCK_ELEMENTS = 100_000
_REFINE_STEPS = 8
_WORTH_KEEPING = 0.01  # of a variable's range


def lemmas_from(
    graph: Graph, case: Ints, target: Ints, slopes: Floats32, multipliers: Floats | Floats32
) -> Lemmas:
    """Quantise slopes (n, first hidden), and keep the non-zero multipliers (n, variables)."""
    steps = np.zeros((len(case), graph.hidden_count), np.uint8)
    steps[:, : slopes.shape[1]] = np.rint(np.nan_to_num(slopes).clip(0, 1) * SLOPE_STEPS)
    lemma, variable = np.nonzero((multipliers != 0) & np.isfinite(multipliers))
    term = np.arange(len(lemma)) - np.searchsorted(lemma, lemma)
    variables = np.zeros((len(case), term.max(initial=-1) + 1), np.int32)
    values = np.zeros(variables.shape)
    variables[lemma, term], values[lemma, term] = variable, multipliers[lemma, variable]
    return Lemmas(case, target, steps, variables, values)


def refutations(graph: Graph, case: Ints, dual: Dual, chosen: Ints, bent: Floats32) -> Lemmas:
    """Aim the chosen columns at their heaviest row: a bound below zero then closes the case."""
    mix = dual.on_top[:, chosen].T
    row, multipliers = mix.argmax(axis=1), np.zeros((len(chosen), graph.variable_count), np.float32)
    multipliers[:, graph.hidden], multipliers[:, graph.rows] = dual.multipliers[:, chosen].T, mix
    multipliers /= mix.max(axis=1, keepdims=True)
    multipliers[np.arange(len(chosen)), graph.rows.start + row] = 0
    slopes = (dual.slopes[:, chosen] * bent[:, chosen]).T  # zeros compress well
    return lemmas_from(graph, case[chosen], 2 * (graph.rows.start + row), slopes, multipliers)


def exact_lemmas(relaxation: Relaxation) -> Lemmas:
    """Apply exact arithmetic where it decides a row that rounding alone keeps in doubt."""
    graph, cases = relaxation.graph, relaxation.cases
    hair = relaxation.error[-1] / graph.layers[-1].rounding * graph.layers[0].rounding ** 0.5
    near = ~cases.closed(graph) & ((cases.upper[:, graph.rows] <= hair) & ~cases.holds).any(axis=1)
    for at in np.flatnonzero(near):
        near[at] = (rows_held(graph, cases.lower[at], cases.upper[at]) > cases.holds[at]).any()
    case = np.flatnonzero(near)
    nothing = np.zeros((len(case), 0), np.float32)
    found = lemmas_from(graph, case, np.full(len(case), EXACT), nothing, nothing)
    apply_lemmas(relaxation, found)
    return found


def refine_hidden(relaxation: Relaxation, chosen: Ints, deadline: Deadline) -> Lemmas:
    """Tighten the chosen cases' bent variables with slopes of their own; return the lemmas used."""
    graph, cases, used = relaxation.graph, relaxation.cases, []
    size = max(64, _BLOCK_ELEMENTS // graph.variable_count)
    for index in range(1, graph.hidden_layers):
        layer = graph.layers[index]
        bent = layer.bent(cases.lower[chosen, layer.span], cases.upper[chosen, layer.span])
        case, unit = np.nonzero(bent)
        case = np.repeat(chosen[case], 2)
        target = (2 * (layer.span.start + unit[:, None]) + [0, 1]).ravel()
        blocks = (slice(at, at + size) for at in range(0, len(case), size) if not deadline.passed)
        used.append(Lemmas.join([_refine(relaxation, index, case[b], target[b]) for b in blocks]))
        apply_lemmas(relaxation, used[-1])
    return Lemmas.join(used)


def _refine(relaxation: Relaxation, index: int, case: Ints, target: Ints) -> Lemmas:
    graph, span = relaxation.graph, relaxation.graph.layers[index].span
    problem = DualProblem(relaxation, case, index)
    on_top = np.zeros((span.stop - span.start, len(case)), np.float32)
    on_top[target // 2 - span.start, np.arange(len(case))] = 1 - 2 * (target % 2)
    start = Dual(problem.first_slopes, np.zeros_like(problem.slope), on_top)
    dual, bound = problem.minimise(start, _REFINE_STEPS)
    cases = relaxation.cases
    lower, upper = cases.lower[case, target // 2], cases.upper[case, target // 2]
    gains = np.where(target % 2, -lower, upper) - bound.value > _WORTH_KEEPING * (upper - lower)
    slopes = (dual.slopes * problem.bent).T[gains]
    return lemmas_from(graph, case[gains], target[gains], slopes, slopes[:, :0])
