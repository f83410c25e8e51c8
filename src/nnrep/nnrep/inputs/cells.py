"""Split a CSV's lines into cells, whatever its delimiter."""

import csv
import re
from pathlib import Path

from nnrep_core.errors import InputError
from nnrep_core.formats.files import MIB, read_text

MAX_TABLE_BYTES = 256 * MIB

_NUMERIC = re.compile(r"[+-]?([.,]?\d[\d.,]*(e[+-]?\d+)?|nan|inf(inity)?)", re.IGNORECASE)

_ISO_TIME = re.compile(
    r"(\d{4}-\d\d-\d\d[T _])?\d\d?:\d\d:\d\d([.,]\d+)? ?(Z|[+-]\d\d(:?\d\d)?)?", re.I
)

Row = tuple[int, list[str]]  # line number and cells


def read_rows(path: Path) -> list[Row]:
    """Return the rows that are not blank, split by the delimiter that gives the most numbers."""
    numbered = enumerate(read_text(path, MAX_TABLE_BYTES).split("\n"), 1)
    lines = [(number, line) for number, line in numbered if line.strip(' \t,;|"`')]
    probe = [line for _, line in lines[:: len(lines) // 50 + 1]]

    def score(delimiter: str) -> tuple[int, int, float]:
        rows = [[cell for cell in _cells(line, delimiter) if cell] for line in probe]
        shares = [(sum(map(is_value, row)) / len(row), len(row)) for row in rows if row]
        whole = [width for share, width in shares if share == 1]
        return sum(width > 1 for width in whole), len(whole), sum(share for share, _ in shares)

    try:
        delimiter = max(",;\t| ", key=score)
        rows = [(number, _cells(line, delimiter)) for number, line in lines]
    except csv.Error as error:
        raise InputError(f"{path}: not valid CSV ({error}); save it again") from None
    return [row for row in rows if any(row[1])]


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return re.split(r"\s+(?![\s(\[])", line.strip())  # a unit in brackets stays with its name
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def is_number(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(cell))


def is_iso_time(cell: str) -> bool:
    """Tell whether a cell is a time of day in ISO 8601, with or without its date."""
    return bool(_ISO_TIME.fullmatch(cell))


def is_value(cell: str) -> bool:
    return is_number(cell) or is_iso_time(cell)
