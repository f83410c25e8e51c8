"""A MILP whose points are one clause's violations in a box. For ReLU, it is Tjeng et al.'s."""

import numpy as np

from nnrep_core.activations import Activation
from nnrep_core.arrays import Floats, Ints
from nnrep_core.proof.graph import Graph
from nnrep_core.proof.relaxation import Relaxation
from nnrep_verify.solvers.builder import Builder, Terms
from nnrep_verify.solvers.program import Program

TOLERANCE = 1e-6  # a row counts as broken from this far inside its limit
_DEEP_ENOUGH = 1e-3  # a violation that a forward pass will confirm, so the solver may stop


def violation_program(relaxation: Relaxation, clause: int) -> Program:
    """Encode the relaxation's one case. The program's first variables are the inputs."""
    graph, builder = relaxation.graph, Builder()
    lower, upper = relaxation.cases.lower[0], relaxation.cases.upper[0]
    values = builder.variables(np.zeros(len(lower)), lower, upper)
    incoming = values[graph.inputs]
    for index, layer in enumerate(graph.layers):
        if index > graph.hidden_layers:
            incoming = values[np.r_[graph.inputs, graph.outputs]]
        z, error = values[layer.span], relaxation.error[index][0]
        for sign in (1.0, -1.0):
            terms: Terms = [(z[:, None], sign), (incoming[None], -sign * layer.weight)]
            builder.rows(terms, sign * layer.bias + error)
        if index < graph.hidden_layers:
            incoming = _activated(
                builder, layer.activation, z, lower[layer.span], upper[layer.span]
            )
    _break_clause(builder, graph, clause, values[graph.rows], lower[graph.rows])
    return builder.program(warm=False)


def _activated(
    builder: Builder, activation: Activation, z: Ints, lower: Floats, upper: Floats
) -> Ints:
    """Fill the activation's straight pieces in turn: a binary says that one is full."""
    ends = np.sort(activation.corners(lower, upper), axis=0).T  # (variables, pieces + 1)
    heights, lengths = activation(ends), np.diff(ends)
    filled = builder.variables(np.zeros(lengths.shape), 0.0, 1.0)
    at_least, at_most = lower[:, None] >= activation.kinks, upper[:, None] >= activation.kinks
    full = builder.variables(0.0 * at_least, 1.0 * at_least, 1.0 * at_most, binary=True)
    full = full.reshape(-1, 1)
    for less, more in ((full, filled[:, :-1].reshape(-1, 1)), (filled[:, 1:].reshape(-1, 1), full)):
        builder.rows([(less, 1.0), (more, -1.0)], np.zeros(len(full)))
    h = builder.variables(np.zeros(len(z)))
    builder.rows([(z[:, None], 1.0), (filled, -lengths)], lower, equal=True)
    builder.rows([(h[:, None], 1.0), (filled, -np.diff(heights))], heights[:, 0], equal=True)
    return h


def _break_clause(builder: Builder, graph: Graph, clause: int, excess: Ints, lower: Floats) -> None:
    """Have each option break a row of its choice by `depth`, which is maximised."""
    depth = builder.variables(np.zeros(1), -TOLERANCE, _DEEP_ENOUGH, linear=-1.0)
    for option in np.flatnonzero(graph.clause_of == clause):
        rows = np.flatnonzero(graph.option_of == option)
        chosen, big_m = builder.binaries(np.zeros(len(rows))), _DEEP_ENOUGH - lower[rows]
        builder.rows([(chosen[None], 1.0)], np.ones(1), equal=True)
        big_m = np.maximum(big_m, 0.0)
        builder.rows(
            [(depth, 1.0), (excess[rows, None], -1.0), (chosen[:, None], big_m[:, None])], big_m
        )
