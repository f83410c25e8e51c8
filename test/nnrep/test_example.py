import numpy as np
import pytest

from nnrep_core.guard import Guard
from nnrep_core.rollout import roll_out
from support.policies import example_policy, example_walk


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_example_tracks_unseen_walks_but_breaks_each_predicate_unless_guarded(seed):
    network, spec, layout = example_policy()
    walk = example_walk(20, seed)
    run = roll_out(network, layout, walk.x, guard=Guard(spec, 1).apply)
    assert np.abs(run.commands - walk.measured).mean() < 0.7
    assert 0.05 < (~spec.holds(run.x, run.raw)).mean() < 0.15
    assert not any(predicate.holds(run.x, run.raw).all() for predicate in spec.predicates)
    assert spec.holds(run.x, run.commands).all()
