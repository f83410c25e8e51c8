"""What each part of a tick costs, beside onnxruntime on the network alone. No DDS.

The ticks follow each other at once, so the caches are warmer than in a node that sleeps between.
"""

import time
from contextlib import closing
from itertools import pairwise

import numpy as np
import onnxruntime

from bench.ros.leg import NAMESPACE
from bench.table import print_table
from nnrep import example
from nnrep.simulator import simulate_walk
from nnrep.system.walk import TOPICS, walk_messages
from nnrep_core.formats.layouts import read_layout
from nnrep_core.formats.networks import read_network
from nnrep_core.formats.specs import read_spec
from nnrep_core.policy import Policy
from nnrep_policy_node.controller import Controller
from nnrep_policy_node.sensors.assembly import Assembly
from nnrep_policy_node.sensors.limits import EnvelopeGate, signal_limits
from nnrep_policy_node.sensors.settings import LimbSettings, SensorSettings
from nnrep_policy_node.watchdog.handover import Handover
from nnrep_policy_node.watchdog.shared_state import Party, SharedState

_PARTS = (
    "reading and checking two IMU samples",
    "window, envelope, network and guard",
    "recording the command for the watchdog",
    "baseline: onnxruntime, the network alone",
)


def run(scale: float) -> bool:
    network, layout = read_network(example.POLICY), read_layout(example.LAYOUT)
    policy = Policy(network, layout, read_spec(example.SPEC, network, layout))
    settings = SensorSettings(femur=LimbSettings(), shin=LimbSettings(), foot=LimbSettings())
    assembly = Assembly(settings, layout, signal_limits(settings, policy))
    admits = EnvelopeGate(settings, policy).admits
    controller = Controller(layout, policy.spec, neutral_rad=0.0, ease_rate_rad_s=0.5)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(example.POLICY, options)
    messages = list(walk_messages(simulate_walk(200 * scale, seed=1)))
    times_s, sound, now = [], True, time.perf_counter
    with closing(Handover(SharedState(Party.NODE, NAMESPACE), print)) as handover:
        handover.take(controller, listeners=0)
        for index in range(0, len(messages), len(TOPICS)):
            marks = [now()]
            for message in messages[index : index + len(TOPICS)]:
                rows = assembly.take_imu(message.topic, message.data, message.log_ns)
            marks.append(now())
            tick = controller.step(network, rows[0].values, None, admits)
            marks.append(now())
            if tick is not None:
                sound &= handover.give(tick, lambda tick: None)
                marks.append(now())
                (y,) = session.run(None, {"x": tick.x[None].astype(np.float32)})
                times_s.append([end - began for began, end in pairwise([*marks, now()])])
                sound &= bool(abs(y[0, 0] - tick.raw[0]) < 1e-3)
    figures = 1e6 * np.percentile(times_s, [50, 99], axis=0).T
    table = [[part, f"{a:.0f}", f"{b:.0f}"] for part, (a, b) in zip(_PARTS, figures, strict=True)]
    print_table(f"The parts of a tick, over {len(times_s)} ticks", ["", "p50 µs", "p99 µs"], table)
    return sound
