"""The messages of a bag that the running policy needs."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from nnrep.inputs.bags import BagMessage, read_imu_messages, topic_named
from nnrep.inputs.bags.imu_topics import limb_topics
from nnrep.inputs.bags.messages import messages_where
from nnrep.system.node_inputs import NodeInput
from nnrep_core.errors import InputError
from nnrep_core.formats.files import blaming
from nnrep_core.sample_clock import SECOND


class Playlist:
    """`topics` gives the bag's topic for each of the node's inputs."""

    def __init__(
        self,
        bag: Path,
        inputs: Mapping[str, NodeInput],
        chosen: Mapping[str, str],
        side: str | None,
    ) -> None:
        limbs = {key: own.topic for key, own in inputs.items() if own.bound is None}
        bound = {
            k: own.bound
            for k, own in inputs.items()
            if own.bound and own.topic not in limbs.values()
        }
        types = {topic.type for topic in bound.values()}
        imus = list(read_imu_messages(bag)) if limbs else []
        others = messages_where(bag, lambda connection: connection.type in types) if bound else []
        with blaming(bag):
            found = limb_topics({m.topic: m for m in imus}, chosen, side, limbs) if limbs else {}
            self.topics = {limb: found[limb] for limb in limbs}
            self._messages = [m for m in imus if m.topic in self.topics.values()]
            for key, topic in bound.items():
                present = {m.topic for m in others if m.type == topic.type}
                if not present:
                    raise InputError(f"holds no {topic.type}, which {topic.name} needs; record it")
                name = self.topics[key] = topic_named(topic.name, present)
                self._messages += [m for m in others if m.topic == name]
        self._messages.sort(key=lambda message: message.log_ns)
        self._held = {self.topics[key] for key in bound if inputs[key].is_held}

    def between(self, start_s: float, stop_s: float) -> list[BagMessage]:
        """Return a part, led by the value that each held topic had at its start."""
        first_ns = self._messages[0].log_ns
        start_ns, stop_ns = first_ns + round(start_s * SECOND), stop_s * SECOND
        held = {m.topic: m for m in self._messages if m.topic in self._held and m.log_ns < start_ns}
        part = [m for m in self._messages if start_ns <= m.log_ns and m.log_ns - first_ns < stop_ns]
        return [replace(message, log_ns=start_ns) for message in held.values()] + part
