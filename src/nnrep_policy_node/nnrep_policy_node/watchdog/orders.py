"""What the policy node leaves in the shared memory, for the watchdog and for its own successor."""

import json
from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Orders:
    """The watchdog has no parameters or files of its own, so it cannot disagree with the node."""

    layout: str  # the text of layout.yaml
    spec: str
    version: int
    rules_id: int
    neutral_rad: float
    ease_rate_rad_s: float
    hold: bool
    restart_after_s: float
    parameters: dict[str, Any]  # those that were set after the node had started

    def to_bytes(self) -> bytes:
        return json.dumps(asdict(self)).encode()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Orders | None":
        return cls(**json.loads(data)) if data else None
