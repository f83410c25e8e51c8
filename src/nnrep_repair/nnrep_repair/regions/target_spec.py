"""The stricter spec that training aims at. Proofs are always of the user's own spec."""

from dataclasses import replace

import numpy as np

from nnrep_core.arrays import Bools, Floats
from nnrep_core.spec import Clause, Option, Spec
from nnrep_repair.descent.layer_problem import LayerProblem
from nnrep_repair.samples.disjuncts import admitted, choose_rows

_RARE = 0.01


def target_spec(problem: LayerProblem, y: Floats) -> Spec:
    """Take the margin off each limit, and drop the options that the windows' outputs y hardly use.

    A network is continuous, so overlapping boxes must pass a keep-out zone on the same side.
    Left to take the nearest side, they would pull against each other.
    """
    spec, x, margin = problem.spec, problem.windows, problem.margin
    every = _with_clauses(
        spec, [Clause(tuple(_tightened(o, margin) for o in c.options)) for c in spec.clauses]
    )
    usual = _with_clauses(every, [_usual_options(clause, x, y) for clause in every.clauses])
    start = y[: problem.sample_count]
    lost = satisfiable(every, problem.x, start) & ~satisfiable(usual, problem.x, start)
    return every if lost.any() else usual


def satisfiable(spec: Spec, x: Floats, y: Floats, room: float = 1e-6) -> Bools:
    """Tell where moving y (n, outputs) into its nearest options meets the spec with room: (n,)."""
    if not len(x):
        return np.zeros(0, dtype=bool)
    met = np.zeros(len(x), dtype=bool)
    for _ in range(2):  # the first move can change which option is nearest
        rows = choose_rows(spec, x, y, room=room)
        y = rows.project(y.T).T
        met |= spec.holds(x, y) & (rows.excess(y.T) <= room / 2).all(axis=0)
    return met


def _tightened(option: Option, margin: float) -> Option:
    return replace(option, limit=option.limit - margin * option.on_y.any(axis=1))


def _usual_options(clause: Clause, x: Floats, y: Floats) -> Clause:
    undecided = np.ones(len(x), dtype=bool)
    for option in clause.options:
        if not option.on_y.any():
            undecided &= ~admitted(option, x)
    uses = [int(option.holds(x, y)[undecided].sum()) for option in clause.options]
    return Clause(
        tuple(
            option
            for option, used in zip(clause.options, uses, strict=True)
            if not option.on_y.any(axis=1).all() or used >= _RARE * max(uses)
        )
    )


def _with_clauses(spec: Spec, clauses: list[Clause]) -> Spec:
    supply = iter(clauses)
    return Spec(
        tuple(replace(p, clauses=tuple(next(supply) for _ in p.clauses)) for p in spec.predicates)
    )
