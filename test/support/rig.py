"""Real nodes as processes, on loopback and a domain of their own, with a client to drive them."""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import islice
from threading import Event

import numpy as np
import psutil
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from nnrep_msgs.action import Repair
from nnrep_msgs.srv import GetHistory, GetPolicy, Swap
from sensor_msgs.msg import Imu
from std_srvs.srv import Trigger

from nnrep.simulator import simulate_walk
from nnrep.system import bringup
from nnrep.system.client import Operator
from nnrep.system.player import Player
from nnrep.system.stack import Stack
from nnrep.system.walk import TOPICS, walk_messages
from nnrep.system.witness import Witness
from nnrep_ros import names, qos
from nnrep_ros.calls import NoAnswer
from nnrep_ros.weights import to_weights
from support.waiting import eventually

POLICY, MONITOR, REPAIR = names.POLICY_NODE, names.MONITOR, names.REPAIR_SERVER
WATCHDOG = names.WATCHDOG
# A busy machine must not pass for a dropout or a hang, nor starve a repair.
PATIENT = {
    POLICY: {"stale_after_s": 30.0, "watchdog.hung_after_s": 30.0},
    WATCHDOG: {},
    MONITOR: {},
    REPAIR: {"niceness": 0},
}


class Rig:
    """Each node's argument is its parameters; None leaves it out."""

    def __init__(
        self, folder, *, policy=(), monitor=None, repair=None, watchdog=None, namespace=""
    ):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.namespace = folder, namespace
        parameter_file = bringup.default_parameter_file()
        defaults = bringup.overrides(parameter_file, state=str(folder))
        chosen = {POLICY: policy, WATCHDOG: watchdog, MONITOR: monitor, REPAIR: repair}
        self.parameters = {
            name: {**defaults[name], **PATIENT[name], **_plain(dict(own))}
            for name, own in chosen.items()
            if own is not None
        }
        self._log = (folder / "nodes.log").open("a")
        self.stack = Stack(parameter_file, self.parameters, namespace=namespace, log=self._log)
        self.operator = Operator(namespace, timeout_s=30)
        self.witness = self._player = None
        self._publishers = {}
        self._walk = walk_messages(simulate_walk(900, seed=1))

    def start(self):
        self.stack.__enter__()
        self.stack.wait_until_ready(self.operator)
        self.witness = Witness(self.operator)
        if MONITOR in self.parameters:
            self.wait_for_monitor()
        if WATCHDOG in self.parameters:
            self.wait_for_watchdog()
        return self

    def close(self):
        self.stack.__exit__()
        self.operator.close()
        self._log.close()
        print(self.log)

    @property
    def log(self):
        return (self.folder / "nodes.log").read_text()

    def wait_for_monitor(self):
        eventually(lambda: self.status(MONITOR).count("version"))
        eventually(lambda: self.status(MONITOR).count("step_publishers"))
        eventually(lambda: self.status(POLICY).count("step_subscribers") >= 2)

    def wait_for_watchdog(self):
        def ready():
            with suppress(NoAnswer):  # the request may have gone to one that was killed
                status = self.operator.status(WATCHDOG, 1.0)
                return all(
                    map(status.count, ("version", "command_subscribers", "step_subscribers"))
                )

        eventually(ready)

    def status(self, node=POLICY):
        return self.operator.status(node)

    def process(self, node):
        return psutil.Process(self.stack.nodes[node].process.pid)

    def kill(self, node):
        self.stack.nodes[node].process.kill()
        self.stack.nodes[node].process.wait()

    def restart(self, node):
        self.kill(node)
        self.stack.start(node)
        self.stack.wait_until_ready(self.operator)

    @property
    def player(self):
        self._player = self._player or Player(self.operator, TOPICS)
        return self._player

    def walk(self, seconds=900, speed=math.inf, stop=bool):
        """Go on with the simulated walk."""
        return self.play(islice(self._walk, 2 * round(100 * seconds)), speed, stop)

    def play(self, messages, speed=math.inf, stop=bool):
        played = self.player.play(messages, speed, stop=stop)
        self.witness.catch_up()
        return played

    def publisher(self, limb, qos=500):
        """Return a publisher that the node has matched, for messages that a replay would mend."""
        if limb not in self._publishers:
            before = self.status().count(f"{limb}.publishers")
            made = self._publishers[limb] = self.operator.node.create_publisher(
                Imu, f"imu/{limb}", qos
            )
            eventually(lambda: self.status().count(f"{limb}.publishers") > before)
            eventually(made.get_subscription_count)
        return self._publishers[limb]

    def send(self, samples):
        """Publish (limb, Imu) pairs, and wait until the node has had them."""
        samples = iter(samples)
        limbs = {limb: self.publisher(limb) for limb in ("femur", "shin")}

        def received():
            status = self.status()
            return sum(status.count(f"{limb}.received") for limb in limbs)

        expected = received()
        for count, (limb, message) in enumerate(samples, 1):
            limbs[limb].publish(message)
            expected += 1
            if count % 100 == 0:
                eventually(lambda due=expected: received() >= due)
        eventually(lambda: received() == expected)
        self.witness.catch_up()

    @contextmanager
    def walking(self):
        """Walk on in real time, whether or not a policy node listens."""
        limbs, stop = {limb: self.publisher(limb, qos.SENSOR) for limb in TOPICS}, Event()

        def walk():
            for message in paced(self._walk, 0.005):
                limbs[message.topic].publish(message.data)
                if stop.is_set() and message.topic == "shin":
                    return

        with ThreadPoolExecutor(1) as pool:
            try:
                yield pool.submit(walk)
            finally:
                stop.set()

    def column(self, field, steps=None):
        steps = self.witness.policy_steps if steps is None else steps
        return np.array([getattr(step, field) for step in steps])

    def commands_deg(self):
        return np.degrees(np.array(self.witness.commands[:])[:, 0])

    def running(self):
        return self.operator.call(GetPolicy, names.GET_POLICY).policy

    def history(self):
        return self.operator.call(GetHistory, names.HISTORY).events

    def swap_request(self, network, certificate, **changes):
        running = self.running()
        fields = {"base_version": running.version, "base_digest": running.network_digest}
        return Swap.Request(weights=to_weights(network, certificate), **{**fields, **changes})

    def swap(self, network, certificate, **changes):
        return self.operator.call(
            Swap, names.SWAP, self.swap_request(network, certificate, **changes)
        )

    def begin_swap(self, network, certificate):
        client = self.operator.client(Swap, names.SWAP)
        eventually(client.service_is_ready)
        return client.call_async(self.swap_request(network, certificate))

    def change_state(self, label="", number=0):
        request = ChangeState.Request(transition=Transition(id=number, label=label))
        return self.operator.call(ChangeState, f"{POLICY}/change_state", request).success

    def trigger(self, service):
        return self.operator.call(Trigger, service, timeout_s=120)

    def send_goal(self, feedback=None, **fields):
        seen = [] if feedback is None else feedback
        return self.operator.send_goal(Repair.Goal(**fields), seen.append)

    def repair(self, **fields):
        return self.operator.result(self.send_goal(**fields))


def _plain(parameters):
    return {
        k: v if isinstance(v, bool | int | float | list) else str(v) for k, v in parameters.items()
    }


def imu(time_s, pitch, rate, frame="imu"):
    message = Imu()
    message.header.frame_id = frame
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(round(time_s * 1e9), 10**9)
    message.orientation.y, message.orientation.w = math.sin(pitch / 2), math.cos(pitch / 2)
    message.angular_velocity.y = float(rate)
    return message


def paced(samples, period_s):
    """Yield at a steady pace, for messages whose arrival is their only time."""
    began = time.monotonic()
    for index, sample in enumerate(samples):
        time.sleep(max(0, began + index * period_s - time.monotonic()))
        yield sample
