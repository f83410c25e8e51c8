"""Play sensors' messages into the running system, no faster than it takes them in."""

import struct
import time
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass

from rclpy.qos import QoSProfile
from rosgraph_msgs.msg import Clock

from nnrep.inputs.bags import BagMessage
from nnrep.system.client import Operator, Status
from nnrep.system.node_inputs import node_inputs, status_when
from nnrep_core.deadline import Deadline
from nnrep_core.errors import InputError
from nnrep_core.progress import Progress, Report, silent
from nnrep_core.sample_clock import SECOND, StampRepair
from nnrep_ros import names
from nnrep_ros.calls import NoAnswer

# At most two batches are in flight, which is far less than a subscription's queue.
_BATCH = 40  # messages
_MONITOR_BACKLOG = 400  # steps
_MONITOR_PATIENCE_S = 5.0
# Up to this speed the monitor is not waited for, so that its death cannot stall the walk.
_MONITOR_KEEPS_UP = 2.0
_CLOCK_PERIOD_S = 0.005  # of real time, so that a fast clock cannot crowd out the samples


@dataclass(frozen=True)
class Played:
    """What the policy node counted meanwhile."""

    version: int
    samples: int
    refused: int
    ticks: int  # on which the network ran
    guarded: int

    def figures(self) -> dict[str, str]:
        return {
            "samples": f"{self.samples} received, {self.refused} refused",
            "ticks": str(self.ticks),
            "guarded": f"{self.guarded} ({self.guarded / max(1, self.ticks):.2%})",
        }


class Player:
    """The node's count of samples received paces the replay, and shows that none was lost."""

    def __init__(
        self, operator: Operator, topics: Mapping[str, str], *, clock: bool = False
    ) -> None:
        """`topics` gives the bag's topic for each of `node_inputs`. `clock` publishes /clock."""
        self._operator, node = operator, operator.node
        operator.is_running(names.MONITOR)  # starts looking for it
        self._clock = node.create_publisher(Clock, "/clock", 10) if clock else None
        self._told_s = 0.0
        self.sent: Counter[str] = Counter()  # by input
        inputs = node_inputs(operator)
        played = {key: own for key, own in inputs.items() if key in topics}
        depth, kinds = QoSProfile(depth=4 * _BATCH), {it.topic: it.kind for it in played.values()}
        for key, own in inputs.items():
            if key not in topics and (own.bound is None or own.topic not in kinds):
                needed = own.bound.name if own.bound else f"the {key}"
                raise InputError(f"the running policy needs {needed}, which the bag lacks")
        publishers = {name: node.create_publisher(kinds[name], name, depth) for name in kinds}
        self._publishers = {key: publishers[own.topic] for key, own in inputs.items()}
        # A layout may bind a field of a limb's own topic, whose messages then count for both.
        self._keys = {
            topics[key]: [key]
            + [k for k, it in inputs.items() if k not in played and it.topic == own.topic]
            for key, own in played.items()
        }
        self._stamps = {key: StampRepair() for key, own in played.items() if own.begins_with_stamp}
        status_when(operator, self._is_matched, "has not found the replay's topics")

    def _is_matched(self, status: Status) -> bool:
        count_publishers = self._operator.node.count_publishers
        return all(
            publisher.get_subscription_count()
            and status.count(f"{key}.publishers") >= max(1, count_publishers(publisher.topic_name))
            for key, publisher in self._publishers.items()
        )

    def play(
        self,
        messages: Iterable[BagMessage],
        speed: float,
        *,
        stop: Callable[[], bool] = bool,
        report: Report = silent,
    ) -> Played:
        """`speed` may be infinite. Returns once the nodes have had everything."""
        before = self._operator.status(names.POLICY_NODE)
        expected = Counter({key: before.count(f"{key}.received") for key in self._publishers})
        sent, began_s, last_ns, walked_s = 0, time.monotonic(), 0, 0.0
        for message in messages:
            if (keys := self._keys.get(message.topic)) is None:
                continue
            walked_s += max(0, message.log_ns - last_ns) / SECOND if sent else 0.0
            last_ns = message.log_ns
            if (early_s := began_s + walked_s / speed - time.monotonic()) > 0:
                time.sleep(early_s)
            self._tell_time(message.log_ns)
            self._publishers[keys[0]].publish(self._stamped(keys[0], message))
            for key in keys:
                expected[key] += 1
                self.sent[key] += 1
            sent += 1
            if sent % _BATCH == 0:
                status = self._catch_up(expected, _BATCH // 2)
                report(Progress("seconds played", done=int(walked_s)))
                if speed > _MONITOR_KEEPS_UP and sent % (8 * _BATCH) == 0:
                    self._wait_for_monitor(status.count("ticks") - _MONITOR_BACKLOG)
            if stop():
                break
        after = self._catch_up(expected, 0)
        self._wait_for_monitor(after.count("ticks"))

        def grown(*keys: str) -> int:
            return sum(after.count(key) - before.count(key) for key in keys)

        refused = grown(*(f"{key}.refused" for key in expected))
        ticks, guarded = grown("policy_ticks"), grown("guarded_ticks")
        return Played(after.count("version"), sent, refused, ticks, guarded)

    def _tell_time(self, time_ns: int) -> None:
        if self._clock is not None and time.monotonic() - self._told_s >= _CLOCK_PERIOD_S:
            self._told_s, message = time.monotonic(), Clock()
            message.clock.sec, message.clock.nanosec = divmod(time_ns, SECOND)
            self._clock.publish(message)

    def _stamped(self, key: str, message: BagMessage) -> bytes:
        """Mend a zero or repeated stamp by the time of recording, so that speed changes nothing."""
        data = bytes(message.data)
        if key not in self._stamps:
            return data
        form = "<iI" if data[1] & 1 else ">iI"  # the stamp follows CDR's four-byte preamble
        seconds, nanoseconds = struct.unpack_from(form, data, 4)
        time_ns, _ = self._stamps[key](seconds * SECOND + nanoseconds, message.log_ns)
        return data[:4] + struct.pack(form, *divmod(time_ns, SECOND)) + data[12:]

    def _catch_up(self, expected: Counter[str], in_flight: int) -> Status:
        def near(status: Status) -> bool:
            received = Counter({key: status.count(f"{key}.received") for key in expected})
            return (expected - received).total() <= in_flight

        return status_when(self._operator, near, "has not received every sample")

    def _wait_for_monitor(self, sequence: int) -> None:
        """A monitor that is absent, or has only just started, is no reason to stop."""
        deadline = Deadline.after(_MONITOR_PATIENCE_S)
        with suppress(NoAnswer):
            while self._operator.is_running(names.MONITOR) and not deadline.passed:
                status = self._operator.status(names.MONITOR, _MONITOR_PATIENCE_S)
                if not 0 < status.count("sequence") < sequence:
                    return
                time.sleep(0.002)
