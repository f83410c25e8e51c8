"""The policy node's subscriptions, and their health."""

import math
import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy
from rclpy.validate_topic_name import validate_topic_name
from sensor_msgs.msg import Imu, JointState

from nnrep_core.arrays import Floats
from nnrep_core.errors import InputError
from nnrep_core.policy import Policy
from nnrep_core.rows import Row
from nnrep_policy_node.sensors.ankle import AnkleSensor
from nnrep_policy_node.sensors.assembly import Assembly
from nnrep_policy_node.sensors.limits import EnvelopeGate, signal_limits
from nnrep_policy_node.sensors.settings import SensorSettings
from nnrep_policy_node.sensors.tally import SILENT, TOPIC_KEY, Tally
from nnrep_policy_node.wiring import Wiring
from nnrep_ros import names, qos
from nnrep_ros.diagnostics import Health

_LATCH_LOOK_S = 0.2


def require_fits(settings: SensorSettings, policy: Policy) -> None:
    """Raise InputError unless these sensors can feed the policy."""
    if settings.feedback == "measured" and not settings.ankle_joint:
        raise InputError("feedback is 'measured', but ankle_joint is empty; name the joint")
    if settings.ankle_joint and Wiring(policy.layout).is_angle.tolist() != [True]:
        raise InputError("ankle_joint needs a layout whose one output is an angle")
    for topic in Assembly(settings, policy.layout, {}).imu_topics.values():
        try:
            validate_topic_name(topic)
        except InvalidTopicNameException:
            raise InputError(f"'{topic}' is no topic's name; write it as leg/imu") from None


def _distinct(complaints: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(filter(None, complaints)))


class _Input:
    """One subscription. `received` counts every message, also those about other sensors."""

    def __init__(self, tallies: list[Tally]) -> None:
        self.tallies, self.received = tallies, 0
        self.subscription: Any = None


class Inputs:
    """Lives while the node is active. `on_row` is also told when the work on the row began."""

    def __init__(
        self,
        node: Node,
        settings: SensorSettings,
        policy: Policy,
        *,
        now_ns: Callable[[], int],
        on_row: Callable[[Row, float], None],
    ) -> None:
        self._node, self._settings, self._now_ns, self._on_row = node, settings, now_ns, on_row
        limits, resolve = signal_limits(settings, policy), node.resolve_topic_name
        assembly = self._assembly = Assembly(settings, policy.layout, limits, resolve)
        self._inputs: dict[str, _Input] = {}
        self._latched: list[Any] = []
        self._unlatched: dict[str, _Input] = {}
        for limb, sensor in assembly.limbs.items():
            take = partial(assembly.take_imu, limb)
            self._subscribe(limb, [sensor.tally], Imu, assembly.imu_topics[limb], take, raw=True)
        for name, sensors in assembly.topics.items():
            tallies, take = [sensor.tally for sensor in sensors], partial(assembly.take, name)
            made = self._subscribe(TOPIC_KEY + name, tallies, assembly.classes[name], name, take)
            if sensors[0].topic.hold_s == math.inf:
                self._unlatched[name] = made
        self._ankle = None
        if settings.ankle_joint:
            topic = resolve(names.JOINT_STATES)
            ankle = self._ankle = AnkleSensor(settings.ankle_joint, topic, settings.stale_after_s)
            self._subscribe("ankle", [ankle.tally], JointState, names.JOINT_STATES, self._on_ankle)
        self._gate = EnvelopeGate(settings, policy)
        self.follow(policy)
        self._timer = node.create_timer(
            _LATCH_LOOK_S, self._fetch_latched, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )

    def _subscribe(
        self,
        key: str,
        tallies: list[Tally],
        kind: Any,
        topic: str,
        take: Callable[[Any, int], list[Row]],
        *,
        raw: bool = False,
    ) -> _Input:
        made = self._inputs[key] = _Input(tallies)

        def on_message(message: Any) -> None:
            began_s = time.perf_counter()
            made.received += 1
            for row in take(message, self._now_ns()):
                self._on_row(row, began_s)

        made.subscription = self._node.create_subscription(
            kind, topic, on_message, qos.SENSOR, raw=raw
        )
        return made

    def _on_ankle(self, state: Any, arrival_ns: int) -> list[Row]:
        assert self._ankle is not None
        self._ankle.take(state)
        return []

    def _fetch_latched(self) -> None:
        """Ask for a message sent before we listened. Only a latching publisher may be asked."""
        for name, own in list(self._unlatched.items()):
            publishers = self._node.get_publishers_info_by_topic(own.subscription.topic_name)
            if any(
                publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
                for publisher in publishers
            ):
                del self._unlatched[name]
                kind, take = self._assembly.classes[name], partial(self._on_latched, name)
                self._latched.append(self._node.create_subscription(kind, name, take, qos.LATCHED))
        if not self._unlatched:
            self._timer.cancel()

    def _on_latched(self, name: str, message: Any) -> None:
        # Being reliable, it also makes good a message that the best-effort subscription lost.
        self._assembly.take(name, message, self._now_ns())

    def close(self) -> None:
        self._node.destroy_timer(self._timer)
        for subscription in [*(own.subscription for own in self._inputs.values()), *self._latched]:
            self._node.destroy_subscription(subscription)

    def reset(self) -> None:
        """Start the rows afresh, after a dropout."""
        self._assembly.reset()

    def follow(self, policy: Policy) -> None:
        """Take note of a new spec, on which the limits of a feedback signal depend."""
        self._gate.follow(policy)
        if self._ankle is not None and self._settings.feedback == "measured":
            self._ankle.feed_back(policy.layout, signal_limits(self._settings, policy))

    def admits(self, x: Floats) -> bool:
        """True if the network may be given this window (inputs,)."""
        return self._gate.admits(x)

    @property
    def needs_start(self) -> bool:
        """The first command must wait for `start`."""
        return self._ankle is not None

    def start(self) -> list[float] | None:
        """Return where the ankle is, if that is known."""
        return self._ankle.fresh() if self._ankle else None

    def measured(self) -> list[float] | None:
        """Return what takes the place of the last command as feedback, if anything does."""
        wanted = self._settings.feedback == "measured"
        return self._ankle.feedback() if wanted and self._ankle is not None else None

    def complaints(self, silent_after_s: float) -> list[str]:
        return _distinct(self._faults(silent_after_s).values())

    def _faults(self, silent_after_s: float) -> dict[Tally, str]:
        faults = self._assembly.faults(silent_after_s, self._now_ns())
        if self._ankle is not None:
            faults[self._ankle.tally] = self._ankle.tally.complaint(silent_after_s)
        for own in self._inputs.values():  # a silent topic is one fault, however many joints it has
            if len(own.tallies) > 1 and all(faults[t].endswith(SILENT) for t in own.tallies):
                faults.update(dict.fromkeys(own.tallies, own.subscription.topic_name + SILENT))
        return faults

    def health(self, stopped: bool) -> Health:
        """A complaint is an error while the policy is `stopped`, and else a warning."""
        health = Health(summary="", warnings=self._assembly.warnings())
        faults, ahead_s = self._faults(self._settings.stale_after_s), self._assembly.clocks_ahead_s
        (health.errors if stopped else health.warnings).extend(_distinct(faults.values()))
        health.warnings += _distinct([self._gate.complaint])
        for key, own in self._inputs.items():
            received = own.received if key.startswith(TOPIC_KEY) else own.tallies[0].received
            health.values[f"{key}.rate_hz"] = own.tallies[0].rate.per_second(received)
            health.values[f"{key}.age_s"] = max(tally.age_s for tally in own.tallies)
            health.values[f"{key}.received"] = received
            health.values[f"{key}.refused"] = sum(tally.refused for tally in own.tallies)
            health.values[f"{key}.publishers"] = own.subscription.get_publisher_count()
            health.values[f"{key}.topic"] = own.subscription.topic_name
            health.values[f"{key}.fault"] = "; ".join(_distinct(faults[t] for t in own.tallies))
            health.values[f"{key}.clock_ahead_s"] = ahead_s.get(own.tallies[0], 0.0)
        for limb, sensor in self._assembly.limbs.items():
            filtered = sensor.orientations.filtered
            health.values[f"{limb}.orientation"] = "filter" if filtered else "message"
            health.values[f"{limb}.frame_id"] = getattr(self._settings, limb).frame_id
        health.values["posture"] = self._assembly.posture
        health.values["clock_ns"] = self._now_ns()
        return health
