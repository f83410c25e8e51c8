import numpy as np
import pytest

from nnrep_core.deadline import Deadline
from nnrep_core.network import Network
from nnrep_repair.descent.projection import project
from nnrep_repair.descent.trainer import Schedule, Trainer
from nnrep_repair.samples.search import STYLE
from support.tiny_repairs import posed, spec_of

# Nodes 0 to 2 are off. Node 0 is nearest to waking but pulls the wrong way, and 1 is the next.
NETWORK = Network([[[1.0]] * 4, [[-1.0, 1.0, 1.0, 1.0]]], [[-1.5, -3.0, -9.0, -1.0], [0.0]])


def problem_on(x):
    return posed(NETWORK, spec_of(NETWORK, "y[0] >= 1"), x, layer=1, nodes=(0, 1, 2))


def test_the_projection_wakes_the_nearest_node_that_helps():
    problem = problem_on(np.ones((1, 1)))
    network = project(problem, NETWORK, Deadline())
    assert network.biases[0] - NETWORK.biases[0] == pytest.approx([0, 1.5, 0, 0], abs=1e-4)
    assert network(problem.x) >= 1


def test_training_reaches_windows_on_which_every_free_node_is_off():
    problem = problem_on(np.linspace(0.9, 1.1, 20)[:, None])
    trainer = Trainer(problem, None, STYLE, seed=0)
    trainer.descend(Schedule(1000, 0.03, 0.3, 0.3), Deadline(), lambda *steps: None)
    assert trainer.network(problem.x).min() >= 1
