"""Prove that no input and output satisfy a spec, by exact Fourier-Motzkin elimination."""

from collections.abc import Sequence
from fractions import Fraction

from nnrep_core.spec import Clause, Option, Predicate

_WORK_LIMIT = 100_000  # rows handled for one question

_Row = tuple[dict[int, Fraction], Fraction, bool]  # Σ coefficient · variable <= limit, or <


class _TooMuchWork(Exception):
    pass


def contradiction(predicates: Sequence[Predicate]) -> tuple[Predicate, ...]:
    """Return predicates that provably cannot hold together, or () if none are found."""
    if not _impossible(predicates):
        return ()
    needed = list(predicates)
    for predicate in predicates:
        rest = [other for other in needed if other is not predicate]
        if _impossible(rest):
            needed = rest
    return tuple(needed)


def _impossible(predicates: Sequence[Predicate]) -> bool:
    return impossible([clause for predicate in predicates for clause in predicate.clauses])


def impossible(clauses: Sequence[Clause]) -> bool:
    """Tell whether the clauses are proved never to hold together. False is no verdict."""
    unions = [[_rows(option) for option in clause.options] for clause in clauses]
    fixed = [row for options in unions if len(options) == 1 for row in options[0]]
    choices = [options for options in unions if len(options) > 1]
    solver, pending = _Elimination(), [(fixed, 0)]
    try:
        while pending:
            rows, depth = pending.pop()
            if solver.solvable(rows):
                if depth == len(choices):
                    return False
                pending += [(rows + option, depth + 1) for option in choices[depth]]
    except _TooMuchWork:
        return False
    return True


def _rows(option: Option) -> list[_Row]:
    return [
        ({i: Fraction(c) for i, c in enumerate([*on_x, *on_y]) if c}, Fraction(limit), bool(strict))
        for on_x, on_y, limit, strict in zip(
            option.on_x, option.on_y, option.limit, option.strict, strict=True
        )
    ]


class _Elimination:
    def __init__(self) -> None:
        self._work = 0

    def solvable(self, rows: list[_Row]) -> bool:
        while True:
            if any(limit <= 0 if strict else limit < 0 for on, limit, strict in rows if not on):
                return False
            rows = [row for row in rows if row[0]]
            if not rows:
                return True
            # Inputs come before outputs, and are seldom tied to each other.
            variable = min(min(row[0]) for row in rows)
            above = [row for row in rows if row[0].get(variable, 0) > 0]
            below = [row for row in rows if row[0].get(variable, 0) < 0]
            self._work += len(rows) + 10 * len(above) * len(below)
            if self._work > _WORK_LIMIT:
                raise _TooMuchWork
            rows = [row for row in rows if variable not in row[0]]
            rows += [_without(variable, upper, lower) for upper in above for lower in below]


def _without(variable: int, upper: _Row, lower: _Row) -> _Row:
    """Add a positive multiple of `lower` to `upper`, so that the variable cancels."""
    factor = -upper[0][variable] / lower[0][variable]
    summed = {i: upper[0].get(i, 0) + factor * lower[0].get(i, 0) for i in upper[0] | lower[0]}
    return (
        {i: c for i, c in summed.items() if c},
        upper[1] + factor * lower[1],
        upper[2] or lower[2],
    )
