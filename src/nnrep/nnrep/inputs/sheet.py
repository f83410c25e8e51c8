"""A CSV's header and columns of text, as people, spreadsheets and instruments save it."""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from nnrep.inputs.cells import Row, is_number, is_value, read_rows
from nnrep_core.arrays import Floats
from nnrep_core.errors import InputError

_SPREADSHEET_ERROR = re.compile(r"#(N/[AVD]|[A-Z/0]+[!?])")
_MISSING = re.compile(r"|-+|n/?a|null|none|-?nan(\(ind\))?|[+-]?inf(inity)?", re.IGNORECASE)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True, eq=False)
class Sheet:
    """`columns` hold a cell for each of the file's `lines`. `preamble` is the text above them."""

    path: Path
    preamble: str
    header: tuple[str, ...] | None
    lines: Sequence[int]
    columns: Sequence[Sequence[str]]

    def has_numbers(self, column: int) -> bool:
        return any(is_number(c) and not _MISSING.fullmatch(c) for c in self.columns[column] if c)

    def numbers(self, column: int, *, gaps: bool = False) -> Floats:
        """Return one column (rows,). With `gaps`, a cell marked as missing is NaN, and no error."""
        cells = self.columns[column]
        if not self._decimal_comma:
            try:
                values = np.fromiter(map(float, cells), float, len(cells))
                if np.isfinite(values).all():
                    return values
            except ValueError:
                pass  # and go cell by cell
        return np.array([self._number(row, column, gaps) for row in range(len(cells))])

    def _number(self, row: int, column: int, gaps: bool) -> float:
        cell = self.columns[column][row]
        if self._decimal_comma and "." in cell:
            raise InputError(
                f"{self.place(row, column)} has a point, but the file has decimal commas; "
                "use one decimal mark and no thousands separators"
            )
        try:
            number = float(cell.replace(",", "."))
        except ValueError:
            number = math.nan
        if math.isfinite(number):
            return number
        if gaps and (_MISSING.fullmatch(cell) or _SPREADSHEET_ERROR.fullmatch(cell)):
            return math.nan
        raise InputError(
            f"{self.place(row, column)} is not a finite number; correct it or remove the row"
        )

    def place(self, row: int, column: int) -> str:
        cell = self.columns[column][row]
        return f"{self.path}, line {self.lines[row]}, column {column + 1}: '{cell[:40]}'"

    @cached_property
    def _decimal_comma(self) -> bool:
        with_comma = (
            (line, cell)
            for cells in self.columns
            if "," in "".join(cells)
            for line, cell in zip(self.lines, cells, strict=True)
            if "," in cell and is_number(cell)
        )
        if (first := next(with_comma, None)) is None:
            return False
        if all(_MAYBE_THOUSANDS.fullmatch(c) for _, c in itertools.chain([first], with_comma)):
            raise InputError(
                f"{self.path}, line {first[0]}: the comma in '{first[1]}' may mark decimals or "
                "thousands; save the file with decimal points and no thousands separators"
            )
        return True


def read_sheet(path: Path) -> Sheet:
    """Read the cells below any title and header. Blank rows and comments are skipped."""
    rows = read_rows(path)
    first = _first_of_data(rows, path)
    above = rows[:first]
    repeated = [cells for _, cells in above]  # where files were joined end to end
    body = [row for row in rows[first:] if not (_is_comment(row[1]) or row[1] in repeated)]
    body = body or rows[first:]
    probe = body[:: len(body) // 50 + 1]
    usual = sorted(_width(cells) for _, cells in probe)[(len(probe) - 1) // 2]
    header = _header(repeated, usual)
    width = len(header) if header else max(usual, _width(body[0][1]))
    return sheet_of(
        path, "\n".join(" ".join(cells) for cells in repeated), header, body, usual, width
    )


def sheet_of(
    path: Path,
    preamble: str,
    header: tuple[str, ...] | None,
    body: Sequence[Row],
    least: int,
    width: int,
) -> Sheet:
    """Turn rows of `least` to `width` cells into columns, and refuse any other row."""
    for line, cells in body:
        if len(cells) < least or any(cells[width:]):
            whole = next((n for n, other in body if least <= _width(other) <= width), None)
            raise InputError(
                f"{path}, line {line}: has {_width(cells)} values, but "
                f"{f'line {whole}' if whole else 'the header'} has {least}; "
                "complete or remove the row, and check that the file is whole"
            )
    columns = list(itertools.zip_longest(*(cells for _, cells in body), fillvalue=""))[:width]
    columns += [("",) * len(body)] * (width - len(columns))
    return Sheet(path, preamble, header, [line for line, _ in body], columns)


def _first_of_data(rows: Sequence[Row], path: Path) -> int:
    last_width = _width(rows[-1][1]) if rows else 0
    for index, (_, cells) in enumerate(rows):
        # A short line of numbers above the header is a rate or a date.
        headed = any(
            _width(later) >= last_width > _width(cells) and not any(map(is_value, later))
            for _, later in rows[index + 1 : index + 4]
            if not _is_comment(later)
        )
        if _is_data(cells) and not headed:
            return index + _numbers_the_columns(rows[index : index + 2])
    raise InputError(f"{path}: holds no row of numbers; save the data as CSV")


def _header(above: Sequence[list[str]], least: int) -> tuple[str, ...] | None:
    """Join the rows of names and units. A name over several columns counts for each."""
    named = [cells for cells in above if sum(map(bool, cells)) >= min(least, 2)]
    full = [index for index, cells in enumerate(named) if _width(cells) >= least]
    if not full:
        return None
    width = _width(named[full[-1]])
    parts: list[list[str]] = []
    for index, cells in enumerate(named):
        if index == full[-1] - 1 and "" in cells[1 : _width(cells)]:
            padded = _padded(cells, width)
            parts.append(list(itertools.accumulate(padded, lambda a, b: b or a, initial=""))[1:])
        elif _width(cells) == width or (index > full[-1] and len(cells) >= least):
            parts.append(_padded(cells, width))
    return tuple(" ".join(column).lstrip("#/ ").strip() for column in zip(*parts, strict=True))


def _padded(cells: list[str], width: int) -> list[str]:
    return (cells + [""] * width)[:width]


def _width(cells: Sequence[str]) -> int:
    """Count the cells up to the last that is filled."""
    return max((index for index, cell in enumerate(cells, 1) if cell), default=0)


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(("#", "//")) and not _SPREADSHEET_ERROR.fullmatch(cells[0])


def _is_data(cells: list[str]) -> bool:
    """Mostly numbers, so that a first row with one bad cell is refused, not taken for a header."""
    filled = [cell for cell in cells if cell]
    numbers = sum(map(is_value, filled))
    return not _is_comment(cells) and 2 * numbers + is_value(filled[0]) > len(filled)


def _numbers_the_columns(rows: Sequence[Row]) -> bool:
    """Tell whether the first row is the header 0, 1, 2, ... that pandas writes."""
    cells = [cell for cell in rows[0][1] if cell]
    counts = len(cells) > 1 and cells == [str(index) for index in range(len(cells))]
    return counts and len(rows) > 1 and not all(cell.isdigit() for cell in rows[1][1] if cell)
