"""What the node accepts of each signal: the envelope, on which a repair is proved everywhere."""

import math
import time
from operator import le

from nnrep_core.arrays import Floats
from nnrep_core.envelope import envelope
from nnrep_core.policy import Policy
from nnrep_core.sources import Limits, outside
from nnrep_policy_node.sensors.settings import SensorSettings
from nnrep_policy_node.sensors.tally import COMPLAINT_S

_ROUNDING = 1e-12  # relative; so that an accepted value is still inside once it is normalised


def envelope_corners(settings: SensorSettings, policy: Policy) -> tuple[list[float], list[float]]:
    box = envelope(
        policy.spec,
        policy.layout,
        input_limit=settings.input_limit,
        max_pitch_rad=settings.max_pitch_rad,
        max_rate_rad_s=settings.max_rate_rad_s,
    )
    return box.lower[0].tolist(), box.upper[0].tolist()


def signal_limits(settings: SensorSettings, policy: Policy) -> Limits:
    limits = {}
    for signal, *ends in zip(
        policy.layout.signals, *envelope_corners(settings, policy), strict=False
    ):
        low, high = (end * signal.std + signal.mean for end in ends)
        inwards = _ROUNDING * max(abs(low), abs(high))
        limits[signal.name] = signal.limits or (low + inwards, high - inwards)
    return limits


class EnvelopeGate:
    """The last check before the network. Sensors were checked before, but not fed-back commands."""

    def __init__(self, settings: SensorSettings, policy: Policy) -> None:
        self._settings, self._policy = settings, policy
        self._box = self._former = envelope_corners(settings, policy)
        self._refused, self._refused_s = 0, -math.inf  # the input that was outside, and when

    def follow(self, policy: Policy) -> None:
        """Under tighter limits the walk goes on, while the older commands leave the window."""
        self._policy, self._box = policy, envelope_corners(self._settings, policy)
        (lower, upper), (former_lower, former_upper) = self._box, self._former
        self._former = list(map(min, lower, former_lower)), list(map(max, upper, former_upper))

    def admits(self, x: Floats) -> bool:
        values, (lower, upper) = x.tolist(), self._box  # on cold caches, numpy takes longer
        if all(map(le, lower, values)) and all(map(le, values, upper)):
            self._former = self._box
            return True
        inside = [low <= v <= high for v, low, high in zip(values, *self._former, strict=True)]
        if all(inside):
            return True
        self._refused, self._refused_s = inside.index(False), time.monotonic()
        return False

    @property
    def complaint(self) -> str:
        if time.monotonic() - self._refused_s > COMPLAINT_S:
            return ""
        signals = self._policy.layout.signals
        signal = signals[self._refused % len(signals)]
        limits = signal_limits(self._settings, self._policy)[signal.name]
        return f"easing to neutral: {outside(signal.name, *limits, signal.unit)}"
