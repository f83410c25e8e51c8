"""Repairs of recorded walking, judged on the walking that follows, with commands fed back."""

from dataclasses import replace

import numpy as np
import pytest

from nnrep_core.errors import InputError
from nnrep_core.guard import Guard
from nnrep_core.layout import Layout, Signal
from nnrep_core.network import Network
from nnrep_core.proof.check import check_certificate
from nnrep_core.rollout import roll_out
from nnrep_core.samples import Samples
from nnrep_repair.field.recording import repair_recording
from nnrep_repair.options import RepairOptions
from nnrep_repair.problem import Problem
from nnrep_repair.repair import repair
from nnrep_repair.result import RepairStatus
from nnrep_repair.trial.judge import TrialLimits
from support.policies import example_policy, example_walk
from support.tiny_repairs import spec_of

NETWORK, SPEC, LAYOUT = example_policy()
CAP = spec_of(NETWORK, "ankle <= 11", layout=LAYOUT)


def _walked(network, seconds, spec=SPEC, seed=1):
    """Return the windows that the policy node would see, and which of them violate."""
    replay = roll_out(network, LAYOUT, example_walk(seconds, seed).x, guard=Guard(spec, 1, LAYOUT))
    return replay.x, ~spec.holds(replay.x, replay.raw)


def _problem(seconds, spec=SPEC, **options):
    seen, violating = _walked(NETWORK, seconds, spec)
    return Problem(
        network=NETWORK,
        spec=spec,
        layout=LAYOUT,
        samples=Samples(seen[violating]),
        reference=Samples(seen),
        options=RepairOptions(**options),
        walking=True,
    )


def _small():
    """Return a policy whose regions are quick to train, a walk, and its violations."""
    layout = Layout(100.0, 1, (Signal("a"), Signal("b")), (Signal("y"),))
    network = Network([[[1, 0], [-1, 0], [0, 1]], np.eye(3), [[1, -1, 0.1]]], [[0] * 3] * 2 + [[0]])
    phase = 0.07 * np.arange(800)
    walk = np.column_stack([np.sin(phase), np.cos(phase)])
    return network, spec_of(network, "y[0] <= 0.95"), layout, walk, walk[network(walk)[:, 0] > 0.95]


def test_the_example_is_cured_and_all_of_a_new_walk_is_proved():
    result = repair(_problem(40))
    assert result.method == "everywhere" and result.trial.passed, result.reason
    check_certificate(result.certificate, result.network, SPEC, LAYOUT)
    seen, violating = _walked(result.network, 20, seed=2)
    assert not violating.any() and result.certificate.regions.contains(seen).mean() >= 0.99


def test_a_shape_that_fails_its_trial_gives_way_to_one_that_passes():
    result = repair(_problem(8, CAP), limits=TrialLimits(max_tick_share=0.004))
    assert (result.method, result.shape, result.trial.passed) == ("everywhere", "grow", True)


def test_if_none_passes_the_repair_that_drifts_least_is_returned_as_failed():
    result = repair(_problem(8, CAP, everywhere=True), limits=TrialLimits(max_drift_share=0))
    assert (result.status, result.shape) == (RepairStatus.REPAIRED, "grow")
    assert not result.trial.passed and "drifts" in result.trial.reason


def test_regions_follow_where_everywhere_cannot():
    network, spec, layout, walk, violations = _small()
    given = {"samples": Samples(violations), "reference": Samples(walk), "layout": layout}
    options = RepairOptions(layer=1)
    result = repair(Problem(network=network, spec=spec, options=options, walking=True, **given))
    assert (result.method, result.layer, result.shape) == ("regions", 1, "keep"), result.reason


def test_the_exact_program_runs_on_the_violations_and_says_how_little_it_proves():
    result = repair(_problem(8, CAP, method="miqp", time_limit_s=600))
    assert (result.method, result.layer) == ("miqp", 4), result.reason
    check_certificate(result.certificate, result.network, CAP, LAYOUT)
    assert result.trial.proves_little and result.gap < 0.01


def test_no_time_gives_unknown_with_each_methods_reason():
    result = repair(_problem(5, time_limit_s=0))
    assert (result.status, result.trial, result.method) == (RepairStatus.UNKNOWN, None, None)
    assert all(words in result.reason for words in ("everywhere: ", "regions: ", "time limit"))


def test_predicates_that_always_conflict_are_named():
    spec = spec_of(NETWORK, "ankle <= 0", "ankle >= femur_angle + 99", layout=LAYOUT)
    result = repair(replace(_problem(3, cover=True), spec=spec))
    assert result.trial is None and "conflict at every violating window" in result.reason


def test_the_released_function_still_repairs_regions():
    network, spec, layout, walk, violations = _small()
    options = RepairOptions(radius=0.01, time_limit_s=600)
    found = repair_recording(
        network, spec, layout, walking=[walk], violations=violations, options=options
    )
    assert found.swappable and "is proved on" in found.proved, found.trial.reason
    assert found.result.network.widths == network.widths
    assert found.trial.drift < found.trial.drift_limit


@pytest.mark.parametrize(
    ("walking", "violations", "message"),
    [
        (np.ones((300, 50)), np.ones((0, 50)), "no violations"),
        (np.ones((300, 50)), np.ones((1, 40)), "the network needs"),
        (np.ones((300, 40)), np.ones((1, 50)), "the network needs"),
        (np.full((300, 50), np.nan), np.ones((1, 50)), "NaN"),
    ],
)
def test_a_bad_recording_is_refused(walking, violations, message):
    with pytest.raises(InputError, match=message):
        repair_recording(NETWORK, SPEC, LAYOUT, walking=[walking], violations=violations)
