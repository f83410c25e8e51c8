"""Markdown tables, printed a row at a time."""

from collections.abc import Iterable, Sequence
from statistics import fmean

from bench.reference import Figures

_DECIMALS = {"mb": 0, "layer": 0, "introduced": 3, "drift": 3}  # by a column's last word
_HIGHER_IS_BETTER = "pass", "efficacy", "proved", "inside", "kept"


def print_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[str]] = ()) -> None:
    print(f"\n## {title}\n\n| {' | '.join(columns)} |\n|---{'|--:' * (len(columns) - 1)}|")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


class Table:
    def __init__(self, title: str, columns: Sequence[str]) -> None:
        self._words = {key: key.rpartition("_")[2] for key in columns}
        print_table(title, ["", *columns])

    def row(self, label: str, runs: Sequence[Figures]) -> None:
        """Print each column's mean, or a dash unless every run has that figure."""
        cells = [
            f"{fmean(run[key] for run in runs):.{_DECIMALS.get(word, 2)}f}"
            if all(key in run for run in runs)
            else "–"
            for key, word in self._words.items()
        ]
        print(f"| {label} | {' | '.join(cells)} |", flush=True)

    def mean_and_worst(self, label: str, runs: Sequence[Figures]) -> None:
        """Add a row of each column's worst figure, from whichever run has it."""
        self.row(label, runs)
        worst = {
            key: (min if word in _HIGHER_IS_BETTER else max)(run[key] for run in runs)
            for key, word in self._words.items()
            if all(key in run for run in runs)
        }
        if len(runs) > 1:
            self.row("worst of each column", [worst])
