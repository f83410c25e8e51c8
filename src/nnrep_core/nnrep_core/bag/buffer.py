"""Read the windows in a monitor's buffer, without ROS. See docs/formats.md."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TypeVar

import numpy as np

from nnrep_core.arrays import Floats, Ints
from nnrep_core.bag import messages
from nnrep_core.bag.segments import (
    FORMAT,
    FORMAT_VERSION,
    POLICY_TOPIC,
    STEPS_TOPIC,
    VIOLATIONS_TOPIC,
    WALKING,
    Record,
    fullest_copy,
    read_records,
    segments_in,
)
from nnrep_core.errors import InputError
from nnrep_core.formats.layouts import parse_layout
from nnrep_core.layout import Layout
from nnrep_core.owned_folder import format_of, require_format

_T = TypeVar("_T")


@dataclass(frozen=True, eq=False)
class StoredSteps:
    """Windows in network input units, oldest first, and the newest layout and spec among them."""

    walking: list[Floats]  # runs of consecutive windows, each (n, inputs), violating ones included
    violations: Floats  # (n, inputs)
    layout_text: str
    spec_text: str


def is_buffer(path: str | Path) -> bool:
    found = format_of(Path(path))
    return found is not None and found[0] == FORMAT


def read_buffer(
    path: str | Path, layout: Layout | None = None, max_walking: int | None = None
) -> StoredSteps:
    """Read the segments recorded under `layout`, by default the newest one."""
    folder = Path(path)
    if not is_buffer(folder):
        raise InputError(f"{folder} is not a monitor's buffer")
    require_format(folder, FORMAT, FORMAT_VERSION)

    names = reversed(segments_in(folder))
    newest_first = ((name.stream == WALKING, fullest_copy(folder, name)) for name in names)
    return read_segments(newest_first, layout, max_walking)


def read_segments(
    newest_first: Iterable[tuple[bool, bytes]], layout: Layout | None, max_walking: int | None
) -> StoredSteps:
    """Decode (is it walking?, MCAP) pairs. Of walking, the newest `max_walking` are kept."""
    walking: list[messages.Step] = []
    violations: list[messages.Step] = []
    texts = ("", "")
    for _, data in newest_first:
        records = list(read_records(data))
        opening = _decoded(records[:1], POLICY_TOPIC, messages.rules_of_policy)
        if not opening:
            continue
        layout = layout or _layout(opening[0][0])
        if _layout(opening[0][0]).digest != layout.digest:
            continue
        texts = texts if texts[0] else opening[0]
        if max_walking is None or len(walking) < max_walking:
            walking[:0] = _decoded(records, STEPS_TOPIC, messages.step)
        violations[:0] = _decoded(records, VIOLATIONS_TOPIC, messages.step_of_violation)
    inputs = layout.input_size if layout else 0
    counts, windows = _usable(walking[-max_walking:] if max_walking else walking, inputs)
    breaks = np.flatnonzero((np.diff(counts, axis=0) != 1).any(axis=1)) + 1
    runs = np.split(windows, breaks) if len(windows) else []
    return StoredSteps(runs, _usable(violations, inputs)[1], *texts)


def _usable(steps: list[messages.Step], inputs: int) -> tuple[Ints, Floats]:
    """Return the sequence and streak (n, 2), and the windows (n, inputs), of the sound steps."""
    steps = [step for step in steps if len(step[2]) == 8 * inputs]
    counts = np.array([step[:2] for step in steps], dtype=np.int64).reshape(-1, 2)
    windows = np.frombuffer(b"".join(step[2] for step in steps), "<f8").reshape(len(steps), inputs)
    finite = np.isfinite(windows).all(axis=1)
    return counts[finite], windows[finite]


def _decoded(records: list[Record], topic: str, decode: Callable[[bytes], _T]) -> list[_T]:
    found = []
    for record in records:
        if record.topic.name == topic:
            try:
                found.append(decode(record.data))
            except messages.DAMAGED:
                continue
    return found


_layout = cache(parse_layout)
