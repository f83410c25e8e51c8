"""What window, network and guard cost, beside onnxruntime on the network alone. No ROS."""

import time

import numpy as np
import onnxruntime

from nnrep import example
from nnrep.cli.printing import print_figures
from nnrep.simulator import simulate_walk
from nnrep_core.formats.layouts import read_layout
from nnrep_core.formats.networks import read_network
from nnrep_core.formats.specs import read_spec
from nnrep_policy_node.controller import Controller


def run(scale: float) -> bool:
    network, layout = read_network(example.POLICY), read_layout(example.LAYOUT)
    spec = read_spec(example.SPEC, network, layout)
    controller = Controller(layout, spec, neutral_rad=0.0, ease_rate_rad_s=0.5)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(example.POLICY, options)
    walk = simulate_walk(600 * scale, seed=1)
    times_s, agree = [], True
    for row in np.hstack([walk.limb("femur"), walk.limb("shin")]).tolist():
        began_s = time.perf_counter()
        tick = controller.step(network, row)
        ours_s = time.perf_counter() - began_s
        if tick is not None:
            feed = {"x": tick.x[None].astype(np.float32)}
            began_s = time.perf_counter()
            (y,) = session.run(None, feed)
            times_s.append((ours_s, time.perf_counter() - began_s))
            agree &= abs(y[0, 0] - tick.raw[0]) < 1e-3
    figures = {}
    for rank in (50, 99):
        ours, theirs = 1e6 * np.percentile(times_s, rank, axis=0)
        figures[f"p{rank}"] = f"nnrep {ours:.0f} µs, onnxruntime's network alone {theirs:.0f} µs"
    print_figures(f"window, network and guard, over {len(times_s)} ticks", figures)
    return bool(agree)
