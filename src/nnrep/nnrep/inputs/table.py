"""A table of finite numbers from CSV."""

from dataclasses import dataclass

import numpy as np

from nnrep.inputs.cells import is_number
from nnrep.inputs.sheet import Sheet
from nnrep_core.arrays import Floats
from nnrep_core.errors import InputError

TABLE_SUFFIXES = (".csv", ".tsv", ".txt")


@dataclass(frozen=True, eq=False)
class Table:
    """Finite `values` (rows, columns), their lines in the file, and lower-case column names."""

    values: Floats
    lines: tuple[int, ...]
    header: tuple[str, ...] | None


def table_of(sheet: Sheet) -> Table:
    """Leave out the columns that hold no number at all: an empty margin, or headed notes."""
    kept = [
        column
        for column, cells in enumerate(sheet.columns)
        if any(map(is_number if sheet.header else bool, cells))
    ]
    if not kept:
        raise InputError(f"{sheet.path}: holds no row of numbers; save the data as CSV")
    values = np.column_stack([sheet.numbers(column) for column in kept])
    header = sheet.header and tuple(sheet.header[column].lower() for column in kept)
    return Table(values, tuple(sheet.lines), header)
