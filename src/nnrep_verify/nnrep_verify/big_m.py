"""A MILP whose points are one clause's violations in a box. For ReLU, it is Tjeng et al.'s.

Each variable is a share of an interval, and each row is scaled by its largest term. Otherwise a
solver drops a tiny weight, or fixes a narrow input, however much these move the output.
"""

import numpy as np

from nnrep_core.activations import NONE, Activation
from nnrep_core.arrays import Floats, Ints
from nnrep_core.proof.relaxation import Relaxation
from nnrep_verify.solvers.builder import Builder, Terms
from nnrep_verify.solvers.program import Program

TOLERANCE = 1e-6  # a row counts as broken from this far inside its limit
_DEEP_ENOUGH = 1e-3  # a violation that a forward pass will confirm, so the solver may stop


def violation_program(relaxation: Relaxation, clause: int) -> Program:
    """Encode the relaxation's one case. The program's first variables are the inputs' shares."""
    graph, builder = relaxation.graph, Builder()
    lower, upper = relaxation.cases.lower[0], relaxation.cases.upper[0]
    inputs = before = _pieces(builder, NONE, lower[graph.inputs], upper[graph.inputs])
    for layer, errors in zip(graph.layers, relaxation.error, strict=True):
        parts = [inputs, before] if layer.span == graph.rows else [before]
        read, _, heights = map(np.vstack, zip(*parts, strict=True))
        before = _pieces(builder, layer.activation, lower[layer.span], upper[layer.span])
        shares, ends, _ = before
        gains = (layer.weight[:, :, None] * np.diff(heights)).reshape(len(ends), -1)
        start = layer.weight @ heights[:, 0] + layer.bias - ends[:, 0]
        scale = np.abs(np.column_stack([gains, np.diff(ends), errors[0]])).max(axis=1)[:, None]
        for sign in (1 / scale, -1 / scale):
            terms: Terms = [(shares, sign * np.diff(ends)), (read.ravel(), -sign * gains)]
            builder.rows(terms, sign[:, 0] * start + errors[0] / scale[:, 0])
    # Each option breaks a row of its choice by `depth`, which is maximised.
    depth = builder.variables(np.zeros(1), -TOLERANCE, _DEEP_ENOUGH, linear=-1.0)
    for option in np.flatnonzero(graph.clause_of == clause):
        share, excess = shares[graph.option_of == option], ends[graph.option_of == option]
        chosen = builder.binaries(np.zeros(share.shape))
        big_m = np.maximum(_DEEP_ENOUGH - excess[:, :1], 0.0)
        builder.rows([(chosen.T, 1.0)], np.ones(1), equal=True)
        terms = [(depth, 1.0), (share, -np.diff(excess)), (chosen, big_m)]
        builder.rows(terms, big_m[:, 0] + excess[:, 0])
    return builder.program(warm=False)


def _pieces(
    builder: Builder, activation: Activation, lower: Floats, upper: Floats
) -> tuple[Ints, Floats, Floats]:
    """Return the shares (n, pieces) of the straight pieces, and z and h at the pieces' ends.

    The pieces fill in turn: a binary says that one is full.
    """
    ends = np.sort(activation.corners(lower, upper), axis=0).T
    shares = builder.variables(0.0 * ends[:, 1:], 0.0, 1.0)
    at_least, at_most = lower[:, None] >= activation.kinks, upper[:, None] >= activation.kinks
    full = builder.variables(np.zeros(at_least.shape), 1.0 * at_least, 1.0 * at_most, binary=True)
    for less, more in ((full, shares[:, :-1]), (shares[:, 1:], full)):
        builder.rows([(less.reshape(-1, 1), 1.0), (more.reshape(-1, 1), -1.0)], np.zeros(full.size))
    return shares, ends, activation(ends)
