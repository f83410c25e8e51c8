from types import SimpleNamespace

import numpy as np
import pytest

from nnrep_core.boxes import Boxes
from nnrep_core.errors import InputError
from nnrep_core.layout import Layout, Signal
from nnrep_core.samples import Samples
from nnrep_core.window import windows
from nnrep_repair.problem import Problem
from nnrep_repair.trial import holdout
from support.policies import random_network
from support.tiny_repairs import spec_of

LAYOUT = Layout(100, 4, (Signal("a"), Signal("b")), (Signal("y"),))


def hold_out(runs, violations, layout, share, walking=True):
    network = random_network(8, 1)
    problem = Problem(
        network=network,
        spec=spec_of(network, "y[0] <= 1"),
        layout=layout,
        samples=Samples(violations),
        reference=Samples(np.vstack([violations[:0], *runs])),
        envelope=Boxes.around(np.zeros((1, 8)), 5.0),
        walking=walking,
    )
    kept, trial = holdout.hold_out(problem, share)
    return SimpleNamespace(repair=kept.reference.x, violations=kept.samples.x, trial=trial)


def _walk(ticks, stumble=slice(0)):
    """Return windows whose rows all differ."""
    phase = np.arange(ticks + 3) / 7
    rows = np.column_stack([np.sin(phase), np.cos(phase)])
    rows[stumble] += 9
    return windows(LAYOUT, rows)


def _rows(x):
    return set(map(tuple, x.reshape(-1, 2)))


@pytest.mark.parametrize("share", [0.05, 0.25, 0.5])
def test_the_trial_shares_no_row_with_the_repair_or_its_violations(share):
    x = _walk(2000)
    violations = x[x[:, -1] > 0.5]
    split = hold_out([x[:700], x[750:]], violations, LAYOUT, share)
    assert not _rows(split.trial) & (_rows(split.repair) | _rows(split.violations))
    assert len(split.trial) == pytest.approx(share * 1950, abs=4)
    assert len(split.repair) >= 1950 - len(split.trial) - 24
    assert _rows(split.repair[split.repair[:, -1] > 0.5]) <= _rows(split.violations)


def test_a_violation_older_than_the_walking_is_repaired():
    x = _walk(1000)
    assert hold_out([x[500:]], x[:3], LAYOUT, 0.25).violations.tolist() == x[:3].tolist()


def test_the_only_stumble_is_repaired_and_leaves_the_trial():
    x = _walk(2000, stumble=slice(1950, 1960))
    stumble = x[x[:, -1] > 5]
    split = hold_out([x], np.vstack([x[x[:, -1] < -0.9], stumble]), LAYOUT, 0.25)
    assert split.violations[-10:].tolist() == stumble.tolist()
    assert not _rows(split.trial) & _rows(split.violations) and len(split.trial) > 480


def test_a_walk_played_twice_keeps_its_violations_and_its_trial():
    x = _walk(500)
    split = hold_out([x, x[:430]], x[x[:, -1] > 0.9], LAYOUT, 0.25)
    assert len(split.violations) > 50 and len(split.trial) == 232


def test_too_little_walking_is_refused():
    x = _walk(199)
    with pytest.raises(InputError, match="199 ticks of walking, but a trial needs 200"):
        hold_out([x], x[:1], LAYOUT, 0.25)
    with pytest.raises(InputError, match="0 ticks"):
        hold_out([], x[:1], LAYOUT, 0.25)


def test_violations_that_would_use_up_the_trial_are_refused():
    x = _walk(400)
    with pytest.raises(InputError, match="all the violations lie in the walking that the trial"):
        hold_out([x], x[np.arange(400) % 100 >= 80], LAYOUT, 0.25)


def test_samples_from_a_file_are_the_walk_where_there_is_no_reference():
    split = hold_out([], _walk(1000), None, 0.25, walking=False)
    assert (len(split.trial), len(split.repair), len(split.violations)) == (248, 752, 0)


def test_too_few_samples_from_a_file_are_all_used_and_all_tried():
    x = _walk(50)
    split = hold_out([], x, LAYOUT, 0.25, walking=False)
    assert split.violations.tolist() == split.trial.tolist() == x.tolist()


def test_without_samples_the_trial_draws_from_the_envelope():
    trial = hold_out([], _walk(9)[:0], LAYOUT, 0.25, walking=False).trial
    assert len(trial) == 200 and 4.5 < np.abs(trial).max() <= 5
