import numpy as np
import pytest

from nnrep_core.deadline import Deadline
from nnrep_core.network import Network
from nnrep_core.progress import silent
from nnrep_core.samples import Samples
from nnrep_repair.options import RepairOptions
from nnrep_repair.posing import pose
from nnrep_repair.samples.settle import settle
from nnrep_repair.samples.steering import Steering
from support.tiny_repairs import spec_of

# Nodes 0 to 2 are off. Node 0 is nearest to waking but pulls the wrong way, and 1 is the next.
NETWORK = Network([[[1.0]] * 4, [[-1.0, 1.0, 1.0, 1.0]]], [[-1.5, -3.0, -9.0, -1.0], [0.0]])


def problem_on(x):
    options = RepairOptions(layer=1, nodes=(0, 1, 2))
    return pose(NETWORK, spec_of(NETWORK, "y[0] >= 1"), Samples(x), None, options)[0]


def test_settling_wakes_the_nearest_node_that_helps():
    problem = problem_on(np.ones((1, 1)))
    network = settle(problem, problem.original, Deadline())
    assert network.biases[0] - NETWORK.biases[0] == pytest.approx([0, 1.5, 0, 0], abs=1e-4)
    assert network(problem.x) >= 1


def test_steering_reaches_windows_on_which_every_free_node_is_off():
    problem = problem_on(np.linspace(0.9, 1.1, 20)[:, None])
    steering = Steering(layout=None, room=0.07, seed=0, report=silent)
    steered = steering.steer(problem, [None], Deadline())
    assert problem.network_with(steered.matrix)(problem.x).min() >= 1
