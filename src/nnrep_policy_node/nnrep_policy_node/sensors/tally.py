"""What has come in from one sensor, and what was wrong with it."""

import math
import time

from nnrep_ros.rate import Rate

COMPLAINT_S = 2.0  # how long a refusal is shown
SILENT = " is silent"
TOPIC_KEY = "topic."  # in the diagnostics, before a bound topic's name


class Tally:
    """What has come in on one topic, or on the `part` of it that is one sensor's."""

    def __init__(self, topic: str, part: str = "") -> None:
        self.topic = f"{topic} ({part})" if part else topic
        self.received = self.refused = 0
        self.rate = Rate()
        self.refusal = ""
        self._accepted_s = self._refused_s = -math.inf

    @property
    def age_s(self) -> float:
        """Since the last good sample."""
        return time.monotonic() - self._accepted_s

    def accept(self) -> None:
        self.received += 1
        self._accepted_s = time.monotonic()

    def refuse(self, reason: str) -> None:
        self.received += 1
        self.reject(reason)

    def reject(self, reason: str) -> None:
        """Refuse a sample that has been counted already."""
        self.refused += 1
        self.refusal, self._refused_s = reason, time.monotonic()

    def complaint(self, stale_after_s: float) -> str:
        if time.monotonic() - self._refused_s < COMPLAINT_S:
            return f"refusing samples on {self.topic}: {self.refusal}"
        if self.age_s <= stale_after_s:
            return ""
        last = f" since a refused sample: {self.refusal}"
        return f"{self.topic}{SILENT}{last if self._refused_s > self._accepted_s else ''}"
