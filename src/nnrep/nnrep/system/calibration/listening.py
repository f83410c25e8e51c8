"""Hear the IMUs for a while, and tell which limb each is on. No node of nnrep need be running."""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from sensor_msgs.msg import Imu

from nnrep.inputs.bags import BagMessage
from nnrep.inputs.bags.imu_topics import limb_topics
from nnrep.inputs.imu_type import IMU_TYPE, frame_of
from nnrep.system.client import Operator
from nnrep_core.deadline import Deadline
from nnrep_core.layout import LIMBS
from nnrep_ros import names, qos
from nnrep_ros.calls import NoAnswer

_STANDING_S = 3.0
_SILENCE_S = 3.0  # ends the listening early, as when a bag has been played
_LOOK_S = 0.1
_LEAST_SHARE = 0.02  # of a topic's messages, for a frame_id to be a sensor's name


@dataclass(frozen=True)
class Heard:
    topic: str
    frame_id: str  # empty unless the topic is shared
    messages: list[BagMessage]


def listen(
    operator: Operator, seconds: float, wanted: Mapping[str, str], say: Callable[[str], None]
) -> dict[str, Heard]:
    """Return the sensors in the namespace and the `wanted` ones, as TOPIC or TOPIC#FRAME_ID."""
    ear = _Ear(operator.node, [name.partition("#")[0] for name in wanted.values()])
    deadline = Deadline.after(operator.timeout_s)
    while not ear.heard_s:
        if deadline.passed:
            raise NoAnswer("nothing publishes a sensor_msgs/Imu; start the IMUs", sent=False)
        ear.look()
    began_s, standing_s = time.monotonic(), min(_STANDING_S, seconds / 3)
    for words, until_s in [
        (f"stand upright and still for {standing_s:.0f} s", standing_s),
        (f"now walk forwards on level ground for {seconds - standing_s:.0f} s", seconds),
    ]:
        say(words)
        while time.monotonic() < min(began_s + until_s, ear.heard_s + _SILENCE_S):
            ear.look()
    return {name: heard for topic in ear.messages for name, heard in ear.sensors(topic).items()}


def topics_in_use(operator: Operator) -> dict[str, str]:
    """Return where an active policy node takes each limb from, or nothing."""
    with suppress(NoAnswer):
        values = operator.status(names.POLICY_NODE, timeout_s=2.0).values
        return {
            limb: f"{values[f'{limb}.topic']}#{values[f'{limb}.frame_id']}".rstrip("#")
            for limb in LIMBS
            if f"{limb}.topic" in values
        }
    return {}


def by_limb(
    sensors: Mapping[str, Heard],
    chosen: Mapping[str, str],
    in_use: Mapping[str, str],
    side: str | None,
) -> dict[str, Heard]:
    """The user's choice counts first, then the policy node's, and then the names."""
    known = {limb: name for limb, name in in_use.items() if name in sensors}
    needed = in_use or (() if chosen else ("femur", "shin"))
    examples = {name: heard.messages[0] for name, heard in sensors.items()}
    topics = limb_topics(examples, {**known, **chosen}, side, needed)
    return {limb: sensors[name] for limb, name in topics.items()}


class _Ear:
    """Its subscriptions last as long as the node."""

    def __init__(self, node: Any, wanted: list[str]) -> None:
        self._node, self._wanted = node, wanted
        self.messages: dict[str, list[BagMessage]] = {}
        self.heard_s = 0.0

    def look(self) -> None:
        """Subscribe to what has appeared, and wait a moment."""
        node, namespace = self._node, self._node.get_namespace().rstrip("/") + "/"
        for topic, types in node.get_topic_names_and_types():
            ours = topic.startswith(namespace) or topic in self._wanted
            if ours and IMU_TYPE in types and topic not in self.messages:
                self.messages[topic], take = [], partial(self._take, topic)
                node.create_subscription(Imu, topic, take, qos.SENSOR, raw=True)
        time.sleep(_LOOK_S)

    def _take(self, topic: str, data: bytes) -> None:
        self.messages[topic].append(BagMessage(topic, time.time_ns(), data))
        self.heard_s = time.monotonic()

    def sensors(self, topic: str) -> dict[str, Heard]:
        messages = list(self.messages[topic])
        frames: dict[str, list[BagMessage]] = {}
        for message in messages:
            frames.setdefault(frame_of(message.data), []).append(message)
        named = {f: own for f, own in frames.items() if len(own) > _LEAST_SHARE * len(messages)}
        if len(named) < 2:
            return {topic: Heard(topic, "", messages)} if messages else {}
        return {f"{topic}#{frame}": Heard(topic, frame, own) for frame, own in named.items()}
