"""Watch freshly swapped weights, and tell when they violate more than those that last passed."""

from collections import deque

from nnrep_policy_node.version_settings import ProbationSettings

_MIN_S = 3.0  # violations bunch within a stride, so a shorter look says little


class Record:
    """Whether each of the last ticks violated, under one set of weights and limits."""

    def __init__(self, settings: ProbationSettings, rate_hz: float) -> None:
        self.length = round(settings.duration_s * rate_hz)
        self.least = min(self.length, round(_MIN_S * rate_hz))
        self.ticks: deque[bool] = deque(maxlen=self.length)

    @property
    def share(self) -> float | None:
        """None until there are enough ticks to tell."""
        ticks = self.ticks.copy()
        return sum(ticks) / len(ticks) if len(ticks) >= max(1, self.least) else None


class Probation:
    """Counts ticks rather than time, so that a pause does not run the probation out.

    `before` is the share of ticks that the trusted weights violated. It is None where they have
    not walked under these limits, and both must then be replayed to tell which is worse.
    """

    def __init__(self, settings: ProbationSettings, rate_hz: float, before: float | None) -> None:
        self.before, self.max_rise = before, settings.max_rise
        self.record = Record(settings, rate_hz)
        self.seen = self._violations = 0
        self._next_look = self.record.least
        self.due = False  # counting has stopped, until a verdict or `go_on`

    def observe(self, violated: bool) -> bool:
        """Count a tick. Returns True, once, when the probation falls due."""
        if self.due:
            return False
        self.record.ticks.append(violated)
        self.seen += 1
        self._violations += violated
        self.due = self.over or (self.seen >= self._next_look and self.suspect)
        return self.due

    def go_on(self) -> None:
        self._next_look, self.due = self.seen + self.record.least, False

    @property
    def share(self) -> float:
        return self._violations / max(1, self.seen)

    @property
    def suspect(self) -> bool:
        return self.share > (self.before or 0.0) + self.max_rise

    @property
    def over(self) -> bool:
        return self.seen >= self.record.length
