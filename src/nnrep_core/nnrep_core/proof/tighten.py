"""The two ways in which a case's bounds shrink: by default lines, and by a proof's lemmas."""

import numpy as np

from nnrep_core.arrays import Floats, Ints
from nnrep_core.proof.cases import Cases
from nnrep_core.proof.exact import rows_held
from nnrep_core.proof.graph import Graph
from nnrep_core.proof.relaxation import Relaxation, row_dots
from nnrep_core.proof.tree import EXACT, SLOPE_STEPS, Lemmas

_BLOCK_ELEMENTS = 24_000  # of one working array, so that all of them stay in the cache


def tighten(graph: Graph, cases: Cases) -> Relaxation:
    """Tighten, in place and layer by layer, the bent activations and the rows still in doubt."""
    relaxation = Relaxation(graph, cases)
    for index, layer in enumerate(graph.layers):
        relaxation.enclose(index)
        stale = (cases.stale <= index)[:, None]
        lower, upper = cases.lower[:, layer.span], cases.upper[:, layer.span]
        if 0 < index < graph.hidden_layers:
            case, unit = np.nonzero(stale & layer.bent(lower, upper))
            target = 2 * (layer.span.start + unit[:, None]) + [0, 1]
            _bound(relaxation, np.repeat(case, 2), target.ravel())
        elif index > graph.hidden_layers:
            holds = cases.holds | (upper < 0)
            unmet = ~graph.clauses_met(holds)[:, graph.clause_of[graph.option_of]]
            case, unit = np.nonzero(stale & ~holds & unmet)
            _bound(relaxation, case, 2 * (layer.span.start + unit))
        if index < graph.hidden_layers:
            relaxation.relax(index)
    return relaxation


def apply_lemmas(relaxation: Relaxation, lemmas: Lemmas) -> None:
    """Tighten in place by lemmas whose `node` counts the relaxation's cases."""
    graph, cases, exact = relaxation.graph, relaxation.cases, lemmas.target == EXACT
    for case in set(lemmas.node[exact].tolist()):
        cases.holds[case] |= rows_held(graph, cases.lower[case], cases.upper[case])
    layers = np.where(exact, -1, graph.layer_of[lemmas.target // 2])
    for index in np.flatnonzero(np.bincount(layers[~exact])).tolist():
        here = lemmas.take(layers == index, lemmas.node[layers == index])
        _bound(relaxation, here.node, here.target, here)
        if index < graph.hidden_layers:
            relaxation.relax(index)


def _bound(relaxation: Relaxation, case: Ints, target: Ints, lemmas: Lemmas | None = None) -> None:
    """Bound targets of one layer. All of them use the bounds from before, whatever the batch."""
    graph, cases, most = relaxation.graph, relaxation.cases, np.empty(len(case))
    size = max(128, _BLOCK_ELEMENTS // max(len(layer.bias) for layer in graph.layers))
    for start in range(0, len(case), size):
        block = slice(start, start + size)
        if lemmas is None:
            most[block] = relaxation.substitute(case[block], target[block])
        else:
            most[block] = _lagrangian(relaxation, lemmas.take(block, case[block]))
    most[~np.isfinite(most)] = np.inf
    flat, is_lower = case * graph.variable_count + target // 2, target % 2 == 1
    np.minimum.at(cases.upper.reshape(-1), flat[~is_lower], most[~is_lower])
    np.maximum.at(cases.lower.reshape(-1), flat[is_lower], -most[is_lower])


def _lagrangian(relaxation: Relaxation, lemmas: Lemmas) -> Floats:
    """Bound t = (t + μ·v) − μ·v: the first part by substitution, the second by v's bounds."""
    graph, cases = relaxation.graph, relaxation.cases
    multipliers, slopes = np.zeros((2, len(lemmas), graph.variable_count))
    np.put_along_axis(multipliers, lemmas.variables, lemmas.multipliers, axis=1)
    multipliers[:, graph.inputs] = 0.0
    multipliers[:, graph.layer_of > graph.layer_of[lemmas.target[0] // 2]] = 0.0
    slopes[:, graph.hidden] = lemmas.slopes / SLOPE_STEPS
    most = relaxation.substitute(lemmas.node, lemmas.target, multipliers, slopes)
    known = np.where(multipliers > 0, cases.lower[lemmas.node], cases.upper[lemmas.node])
    padding = graph.own_rounding * row_dots(np.abs(multipliers), np.abs(known))
    return np.asarray(most - row_dots(multipliers, known) + padding)
