"""A long walk, replayed as fast as the nodes take it, with their memory along the way."""

import math
import time
from itertools import islice

from bench.ros.leg import started_leg
from nnrep.cli.printing import print_figures
from nnrep.simulator import simulate_walk
from nnrep.system.player import Player
from nnrep.system.walk import TOPICS, walk_messages
from nnrep_ros import names

_SECONDS, _PARTS = 1800, 3


def run(scale: float) -> bool:
    recording = simulate_walk(_SECONDS * scale, seed=1)
    walk, began_s = walk_messages(recording), time.monotonic()
    with started_leg() as leg:
        player = Player(leg.operator, TOPICS)
        sizes: dict[str, list[float]] = {name: [] for name in (*leg.stack.nodes, "buffer on disk")}
        for _ in range(_PARTS):
            player.play(islice(walk, len(TOPICS) * len(recording) // _PARTS), math.inf)
            for node in leg.stack.nodes:
                sizes[node].append(leg.resident_mb(node))
            monitor = leg.operator.status(names.MONITOR)
            sizes["buffer on disk"].append(monitor.count("buffer_bytes") / 1e6)
        ticks = leg.operator.status(names.POLICY_NODE).count("policy_ticks")
    figures = {name: " ".join(f"{mb:.1f}" for mb in row) + " MB" for name, row in sizes.items()}
    figures["ticks"] = f"{ticks}, of which the monitor missed {monitor.count('steps_missed')}"
    figures["took"] = f"{time.monotonic() - began_s:.0f} s"
    print_figures(f"{recording.duration_s / 60:.0f} minutes, in {_PARTS} parts", figures)
    return not monitor.count("steps_missed")
