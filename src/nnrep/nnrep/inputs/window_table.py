"""Samples from CSV: a window a row, and targets in any columns that the header calls so."""

import re

from nnrep.inputs.sheet import Sheet
from nnrep.inputs.table import table_of
from nnrep_core.arrays import Floats
from nnrep_core.errors import InputError

# A unit may follow the name.
_TARGET = re.compile(r"(y|target)[_\[ ]?(\d*)\]?( .*)?")
_INPUT = re.compile(r"(x)[_\[ ]?(\d+)\]?( .*)?")
_ROW_NUMBER = re.compile(r"|index|unnamed: 0")


def windows_in(sheet: Sheet, inputs: int) -> tuple[Floats, Floats | None]:
    """Return x (n, inputs), and y if there are targets."""
    table = table_of(sheet)
    names = dict(enumerate(table.header or [""] * table.values.shape[1]))
    if table.header and len(names) > inputs and _ROW_NUMBER.fullmatch(names[0]):
        del names[0]
    targets = {column: name for column, name in names.items() if _TARGET.fullmatch(name)}
    # An input may well be called y or target, as in a table of positions.
    targets = targets if len(names) != inputs else {}
    others = {column: name for column, name in names.items() if column not in targets}
    if len(others) != inputs:
        raise InputError(
            f"{sheet.path}, line {table.lines[0]}: has {len(others)} values, but the network has "
            f"{inputs} inputs; give one window a row, and head any targets' columns y0, y1, ..."
        )
    x = table.values[:, _in_order(others, _INPUT)]
    return x, table.values[:, _in_order(targets, _TARGET)] if targets else None


def _in_order(names: dict[int, str], pattern: re.Pattern[str]) -> list[int]:
    """Order columns by the numbers in their names if all have one, and else as they stand."""
    matches = {column: pattern.fullmatch(name) for column, name in names.items()}
    numbers = {column: int(found[2]) for column, found in matches.items() if found and found[2]}
    return sorted(numbers, key=numbers.__getitem__) if len(numbers) == len(names) else list(names)
