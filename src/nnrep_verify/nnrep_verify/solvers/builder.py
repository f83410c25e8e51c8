"""Assemble a program from blocks of variables and rows."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix

from nnrep_core.arrays import Floats, Ints
from nnrep_verify.solvers.program import Program

# Beyond these, a solver's tolerances would swallow the constraint, or its arithmetic the bound.
_LARGEST_BIG_M = 1e5
_LARGEST_BOUND = 1e9

NONE = -1  # in place of a variable: the term is left out
Terms = list[tuple[ArrayLike, ArrayLike]]  # (variables, coefficients), which broadcast to (rows, k)


@dataclass(frozen=True, eq=False)
class Switch:
    """Rows that bind only while `binary` equals `on`; otherwise they are broken by ≤ big_m."""

    binary: Ints
    on: bool
    big_m: Floats


class Builder:
    def __init__(self) -> None:
        self._parts: dict[str, list[Any]] = defaultdict(list)
        self._variables = self._rows = 0

    def variables(
        self,
        start: Floats,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        *,
        binary: bool = False,
        linear: float = 0.0,
        quadratic: float = 0.0,
    ) -> Ints:
        """Add one variable for each start value, and return their indices in the same shape."""
        self._add(
            start.shape,
            start=start,
            lower=np.where(np.abs(lower) > _LARGEST_BOUND, -np.inf, lower),
            upper=np.where(np.abs(upper) > _LARGEST_BOUND, np.inf, upper),
            binary=binary,
            linear=linear,
            quadratic=quadratic,
        )
        self._variables += start.size
        return np.arange(self._variables - start.size, self._variables).reshape(start.shape)

    def binaries(self, start: ArrayLike) -> Ints:
        return self.variables(np.asarray(start, dtype=np.float64), 0.0, 1.0, binary=True)

    def rows(
        self, terms: Terms, limit: Floats, *, equal: bool = False, switch: Switch | None = None
    ) -> None:
        """Add Σ coefficient · variable ≤ limit (rows,), or = limit."""
        indicator = np.full(len(limit), NONE)
        if switch is not None:
            modest = switch.big_m <= _LARGEST_BIG_M
            big_m = np.where(modest, switch.big_m, 0.0)
            terms = [*terms, (switch.binary[:, None], (big_m if switch.on else -big_m)[:, None])]
            limit = limit + big_m * switch.on
            indicator = np.where(modest, NONE, switch.binary)
        numbers = self._rows + np.arange(len(limit))[:, None]
        for variables, coefficients in terms:
            row, column, value = np.broadcast_arrays(numbers, variables, coefficients)
            used = (column != NONE) & (value != 0)
            self._add((int(used.sum()),), row=row[used], column=column[used], value=value[used])
        switch_on = switch is not None and switch.on
        self._add(limit.shape, limit=limit, equal=equal, switch=indicator, switch_on=switch_on)
        self._rows += len(limit)

    def program(self, *, warm: bool) -> Program:
        """Finish; the start values are kept only if `warm` says that they are feasible."""
        arrays = {name: np.concatenate(parts) for name, parts in self._parts.items()}
        entries = arrays.pop("value"), (arrays.pop("row"), arrays.pop("column"))
        rows = csr_matrix(entries, shape=(self._rows, self._variables), dtype=np.float64)
        start = arrays.pop("start")
        return Program(rows=rows, start=start if warm else start[:0], **arrays)

    def _add(self, shape: tuple[int, ...], **arrays: ArrayLike) -> None:
        for name, values in arrays.items():
            self._parts[name].append(np.broadcast_to(values, shape).ravel())
