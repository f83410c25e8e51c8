"""What the running policy node listens to, as its status and its layout say."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from nnrep_msgs.srv import GetPolicy
from sensor_msgs.msg import Imu

from nnrep.system.client import Operator, Status
from nnrep_core.deadline import Deadline
from nnrep_core.formats.layouts import parse_layout
from nnrep_core.layout import LIMBS
from nnrep_core.sources import Topic, stamp_of, topics_of
from nnrep_policy_node.sensors.bound import message_class
from nnrep_policy_node.sensors.tally import TOPIC_KEY
from nnrep_ros import names
from nnrep_ros.calls import NoAnswer


@dataclass(frozen=True)
class NodeInput:
    topic: str  # in full, after any remapping
    kind: Any = Imu
    bound: Topic | None = None  # None for a limb

    @property
    def begins_with_stamp(self) -> bool:
        first = next(iter(self.kind.get_fields_and_field_types()))
        return first in ("header", "stamp") and stamp_of(self.kind()) is not None

    @property
    def is_held(self) -> bool:
        return self.bound is not None and self.bound.hold_s is not None


def node_inputs(operator: Operator) -> dict[str, NodeInput]:
    """Return them by their keys in the status, once the node is active."""
    status = status_when(operator, lambda it: it.values.get("active") == "True", "is not active")
    topics = {key[:-6]: topic for key, topic in status.values.items() if key.endswith(".topic")}
    inputs = {limb: NodeInput(topics[limb]) for limb in LIMBS if limb in topics}
    if any(key.startswith(TOPIC_KEY) for key in topics):
        layout = parse_layout(operator.call(GetPolicy, names.GET_POLICY).policy.layout)
        for bound in topics_of(layout):
            key = TOPIC_KEY + bound.name
            inputs[key] = NodeInput(topics[key], message_class(bound), bound)
    return inputs


def status_when(operator: Operator, holds: Callable[[Status], bool], complaint: str) -> Status:
    deadline = Deadline.after(operator.timeout_s)
    while not holds(status := operator.status(names.POLICY_NODE)):
        if deadline.passed:
            raise NoAnswer(f"the policy node {complaint} ({status.message})", sent=True)
        time.sleep(0.002)
    return status
