"""A bag's messages in the order of their arrival, however they are stored."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nnrep.inputs.bags.files import Wanted, bag_files, serialised_messages
from nnrep.inputs.bags.types import typestore_for
from nnrep.inputs.imu_type import IMU_TYPE
from nnrep_core.errors import InputError, suggest


@dataclass(frozen=True, slots=True)
class BagMessage:
    """`data` is the message in CDR, as ROS 2 sends it, also where the bag is ROS 1's."""

    topic: str
    log_ns: int
    data: bytes
    type: str = IMU_TYPE
    definition: str = ""
    position: int = 0  # in the order of storing

    @property
    def message(self) -> Any:
        """Decode it to an object with the fields of its type."""
        store = typestore_for(self.type, self.definition)
        try:
            return store.deserialize_cdr(self.data, self.type)
        except Exception:  # the generated decoder raises whatever it runs into
            raise self.damaged() from None

    def damaged(self) -> InputError:
        return InputError(
            f"the message on {self.topic} at {self.log_ns / 1e9:.3f} s is no {self.type}; "
            "record or copy the bag again"
        )


ImuMessage = BagMessage


def read_messages(path: str | Path, topics: Collection[str]) -> list[BagMessage]:
    """Return the messages of some topics, of any type, from a bag's folder or file."""
    return messages_where(path, lambda connection: connection.topic in topics)


def topic_named(wanted: str, present: Collection[str]) -> str:
    """Return the bag's topic for a layout's, which may be relative to the robot's namespace."""
    found = [topic for topic in present if topic.lstrip("/") == wanted.lstrip("/")]
    if not found and not wanted.startswith("/"):
        found = sorted(topic for topic in present if topic.endswith("/" + wanted.lstrip("~/")))
    if len(found) > 1:
        raise InputError(f"{' and '.join(found)} may each be {wanted}; record only one robot")
    if not found:
        raise InputError(f"has no topic {wanted}; {suggest(wanted, sorted(present))}")
    return found[0]


def messages_where(path: str | Path, wanted: Wanted) -> list[BagMessage]:
    files = bag_files(Path(path))
    if not files:
        raise InputError(f"{path}: no bag is there; give a rosbag2 folder, .mcap, .db3 or .bag")
    stored = (found for file in files for found in serialised_messages(file, wanted))
    messages = [
        BagMessage(source.topic, log_ns, data, source.type, source.definition, position)
        for position, (source, log_ns, data) in enumerate(stored)
    ]
    messages.sort(key=lambda message: message.log_ns)
    return messages
