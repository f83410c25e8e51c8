"""The ankle's own encoder, from which the first command starts."""

import math
from typing import Any

from nnrep_core.layout import PER_RADIAN, Layout
from nnrep_core.sources import Limits, outside
from nnrep_policy_node.sensors.tally import Tally


class AnkleSensor:
    """Picks one joint's angle out of sensor_msgs/JointState."""

    def __init__(self, joint: str, topic: str, stale_after_s: float) -> None:
        self.tally = Tally(topic, f"joint {joint}")
        self._joint = joint
        self._stale_after_s = stale_after_s
        self._angle_rad = 0.0
        self._limits: list[tuple[str, float, float, str]] = []
        self._within_limits = True

    def feed_back(self, layout: Layout, limits: Limits) -> None:
        """From now on, count an angle as refused that is outside a feedback signal's limits."""
        names = [signal.name for signal in layout.signals if signal.feedback]
        self._limits = [(name, *limits[name], layout.outputs[0].unit) for name in names]

    def take(self, state: Any) -> None:
        # Several drivers may share the topic, each with its own joints.
        angle = dict(zip(state.name, state.position, strict=False)).get(self._joint)
        if angle is None:
            return
        if not abs(angle) <= math.pi / 2:
            self.tally.refuse("the angle is NaN, or beyond 90°; is it in degrees?")
            return
        self._angle_rad, self._within_limits = angle, True
        self.tally.accept()
        for name, low, high, unit in self._limits:
            if not low <= angle * PER_RADIAN[unit] <= high:
                self._within_limits = False
                self.tally.reject(str(outside(name, low, high, unit)))

    def fresh(self) -> list[float] | None:
        return [self._angle_rad] if self.tally.age_s <= self._stale_after_s else None

    def feedback(self) -> list[float] | None:
        """An angle outside the limits is where the ankle is, but no input for the network."""
        return self.fresh() if self._within_limits else None
