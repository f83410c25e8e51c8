"""What the ticks add up to, for the diagnostics."""

import time

from nnrep_policy_node.controller import Mode, Tick
from nnrep_ros.diagnostics import Health
from nnrep_ros.rate import Rate

_SHOWN_S = 2.0  # longer than the diagnostics' period, so that no conflict goes unseen


class TickCounts:
    def __init__(self) -> None:
        self._ticks = self._policy_ticks = self._guarded = self._conflict_ticks = 0
        self._latency_s = 0.0
        self._guard_rate, self._latency = Rate(), Rate()
        self._conflicts: dict[str, int] = {}
        self._conflict_s: dict[str, float] = {}

    def count(self, tick: Tick, latency_s: float, *, easing: bool) -> None:
        """While `easing` into new limits, it is no conflict to be outside them still."""
        self._ticks += 1
        self._latency_s += latency_s
        if tick.mode is Mode.POLICY:
            self._policy_ticks += 1
            self._guarded += tick.guarded is not tick.raw
        if tick.conflicts and not easing:
            self._conflict_ticks += 1
            for name in tick.conflicts:
                self._conflicts[name] = self._conflicts.get(name, 0) + 1
                self._conflict_s[name] = time.monotonic()

    def health(self) -> Health:
        since_s = time.monotonic() - _SHOWN_S
        recent = [name for name, time_s in self._conflict_s.items() if time_s > since_s]
        return Health(
            summary="",
            warnings=[f"conflict: no command could meet {', '.join(recent)}"] if recent else [],
            values={
                "ticks": self._ticks,
                "policy_ticks": self._policy_ticks,
                "guarded_ticks": self._guarded,
                "conflict_ticks": self._conflict_ticks,
                **{f"conflicts.{name}": count for name, count in self._conflicts.items()},
                "guard_share": self._guard_rate.per(self._guarded, self._policy_ticks),
                "latency_ms": 1e3 * self._latency.per(self._latency_s, self._ticks),
            },
        )
