"""The version store's log: one JSON line for each change of the running version."""

import json
import os
from dataclasses import asdict, dataclass, field, fields
from datetime import datetime, timezone
from pathlib import Path


def _now() -> str:
    return datetime.now(timezone.utc).isoformat(timespec="milliseconds")


@dataclass(frozen=True, kw_only=True)
class Event:
    time: str = field(default_factory=_now)
    action: str  # start, swap, limits, rollback or fallback
    version: int  # runs from then on
    parent: int  # 0 if none
    origin: str  # fingerprint of the configured policy that this version descends from
    reason: str
    figures: dict[str, float | None] = field(default_factory=dict)
    # The rest is left out of a line where it has its default.
    spec: str = ""  # the text of the limits in force, unless they are the configured ones
    weights_from: int = 0  # the version that brought these weights in, unless it is this one
    probation: bool = False  # of a swap: its weights must pass one
    violations_before: float | None = None  # and the share of ticks that they are measured against


_OPTIONAL = {"spec": "", "weights_from": 0, "probation": False, "violations_before": None}


class AuditLog:
    """Append-only, so that a crash can tear only the last line."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.events: list[Event] = []
        self.damaged_lines = 0
        for line in path.read_bytes().splitlines() if path.exists() else []:
            if (event := _parse(line)) is not None:
                self.events.append(event)
            elif line.strip():
                self.damaged_lines += 1

    def append(self, event: Event) -> None:
        """Return once the event is on disk; on OSError the file is as it was."""
        told = {k: v for k, v in asdict(event).items() if (k, v) not in _OPTIONAL.items()}
        line = json.dumps(told).encode() + b"\n"
        with self._path.open("a+b", buffering=0) as file:
            size = file.seek(0, os.SEEK_END)
            if size and os.pread(file.fileno(), 1, size - 1) != b"\n":
                line = b"\n" + line
            try:
                while line:
                    line = line[file.write(line) :]
                os.fsync(file.fileno())
            except OSError:
                file.truncate(size)
                raise
        self.events.append(event)


def _parse(line: bytes) -> Event | None:
    try:
        document = _OPTIONAL | json.loads(line)
        event = Event(**{entry.name: document[entry.name] for entry in fields(Event)})
    except (ValueError, TypeError, KeyError):
        return None
    texts = (event.time, event.action, event.origin, event.reason, event.spec)
    numbers = (event.version, event.parent, event.weights_from)
    sound = (
        all(isinstance(text, str) for text in texts)
        and all(type(n) is int and 0 <= n < 2**32 for n in numbers)
        and isinstance(event.violations_before, float | None)
    )
    return event if sound else None
