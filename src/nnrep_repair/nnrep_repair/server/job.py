"""What the server and its worker process say to each other: JSON, and blobs by name."""

import base64
import json
from dataclasses import asdict, dataclass, field
from enum import IntEnum
from typing import Any

from nnrep_core.progress import Progress
from nnrep_ros.child import pack, unpack

JOB, FIRST, REPORT, SEGMENT = "job.json", "first.safetensors", "report.html", "segment"
METHODS = ("auto", "everywhere", "regions", "miqp")
# The worker draws the report while the server swaps, and leaves this where the decision goes.
DECISION = "\ue000decision\ue000"


class Outcome(IntEnum):
    """The constants of nnrep_msgs/Repair's result."""

    UNKNOWN = 0
    SWAPPED = 1
    AWAITING_APPROVAL = 2
    NOTHING_TO_REPAIR = 3
    INFEASIBLE = 4
    BLOCKED = 5
    REFUSED = 6
    CANCELLED = 7
    UNCONFIRMED = 8


@dataclass(frozen=True, kw_only=True)
class Job:
    options: dict[str, Any]  # of RepairOptions
    envelope: list[list[float]]  # its lower and its upper corner
    deadline_s: float  # on the monotonic clock, which processes share
    trial: dict[str, float]


@dataclass(frozen=True)
class Finding:
    """AWAITING_APPROVAL means proved and tried; `files` then has the repaired policy."""

    outcome: Outcome
    reason: str
    words: dict[str, str] = field(default_factory=dict)  # more fields of the goal's result
    figures: dict[str, float | None] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)


def to_line(message: Progress | Finding) -> bytes:
    fields = asdict(message)
    if isinstance(message, Finding):
        fields["files"] = base64.b64encode(pack(message.files)).decode()
    return json.dumps(fields).encode() + b"\n"


def from_line(line: bytes) -> Progress | Finding:
    fields = json.loads(line)
    if "phase" in fields:
        return Progress(**fields)
    files = unpack(base64.b64decode(fields["files"]))
    return Finding(**{**fields, "outcome": Outcome(fields["outcome"]), "files": files})
