import numpy as np

from nnrep.api import repair
from nnrep_core.network import Network
from nnrep_core.rollout import roll_out
from nnrep_core.samples import Samples
from nnrep_repair.options import RepairOptions
from support.feedback_loops import LAYOUT, walk
from support.tiny_repairs import spec_of


def test_a_layout_with_feedback_makes_the_repair_track_in_closed_loop():
    x, ankle = walk(600)
    # It extrapolates its own history, which is nearly exact for one tick but unstable over many.
    line = np.array([0, 0, 0, -0.5, 0, 0.99])
    network = Network([[line, -line], [[1, -1]]], [[0.375, -0.375], [0]])
    spec = spec_of(network, "ankle <= 2.8", layout=LAYOUT)

    def tracking_error(layout):
        result = repair(network, spec, Samples(x), layout=layout, options=RepairOptions(layer=1))
        commands = roll_out(result.network, LAYOUT, x).commands[:, 0] * 4 - 0.5
        return np.abs(commands - ankle).mean()

    assert tracking_error(LAYOUT) < 0.6 < 10 < tracking_error(None)
