"""Results on standard output; progress, and anything else, on standard error."""

import ctypes
import json
import logging
import math
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from typing import Any

from nnrep_core.progress import Progress, Report

_STDOUT, _STDERR = 1, 2
_INFERRED = "nnrep.inferred"  # the logger


class _Remarks(logging.Handler):
    """Shows each warning, and each note of what was inferred, once; and keeps them for JSON."""

    def __init__(self) -> None:
        super().__init__()
        self.kept: dict[str, list[str]] = {"warnings": [], "inferred": []}

    def emit(self, record: logging.LogRecord) -> None:
        is_warning = record.levelno >= logging.WARNING
        kept, text = self.kept["warnings" if is_warning else "inferred"], record.getMessage()
        if (is_warning or record.name == _INFERRED) and text not in kept:
            kept.append(text)
            print(f"nnrep: {'warning' if is_warning else 'note'}: {text}", file=sys.stderr)


@contextmanager
def remarking() -> Iterator[None]:
    """Show what is logged during a command, Python's own warnings included."""
    handler = _Remarks()
    logging.getLogger(_INFERRED).setLevel(logging.INFO)
    logging.getLogger().addHandler(handler)
    logging.captureWarnings(True)
    try:
        yield
    finally:
        logging.captureWarnings(False)
        logging.getLogger().removeHandler(handler)


def print_json(fields: Mapping[str, object], *, remarks: bool = True) -> None:
    """Print one object, with the remarks so far. JSON has no infinity or NaN, so they are null."""
    for handler in logging.getLogger().handlers:
        if remarks and isinstance(handler, _Remarks):
            fields = {**fields, **handler.kept}
    finite = {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in fields.items()
    }
    print(json.dumps(finite))


def print_figures(headline: str, figures: Mapping[str, str]) -> None:
    print(headline)
    width = max(map(len, figures), default=0)
    for name, value in figures.items():
        print(f"  {name:{width}}  {value}")


@contextmanager
def working() -> Iterator[Report]:
    """Show a progress bar if there is a terminal, and keep solvers' banners out of the result."""
    bar = _Bar()
    sys.stdout.flush()
    saved = os.dup(_STDOUT)
    os.dup2(_STDERR, _STDOUT)
    try:
        with redirect_stdout(sys.stderr):
            yield bar.show
    finally:
        bar.close()
        ctypes.CDLL(None).fflush(None)  # what C code has buffered
        os.dup2(saved, _STDOUT)
        os.close(saved)


class _Bar:
    def __init__(self) -> None:
        self._bar: Any = None
        self._stage: tuple[str, int, int] | None = None

    def show(self, progress: Progress) -> None:
        if not sys.stderr.isatty():
            return
        from tqdm import tqdm

        stage = (progress.phase, progress.round, progress.total)
        if stage != self._stage:
            self.close()
            title = progress.phase + (f", round {progress.round}" if progress.round else "")
            self._bar = tqdm(desc=title, total=progress.total or None, leave=False, unit="")
            self._stage = stage
        if progress.counterexamples:
            self._bar.set_postfix(counterexamples=progress.counterexamples, refresh=False)
        self._bar.update(progress.done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
