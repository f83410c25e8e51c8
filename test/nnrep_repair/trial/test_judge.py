from dataclasses import replace

import numpy as np
import pytest

from nnrep_core.boxes import Boxes
from nnrep_core.errors import InputError
from nnrep_core.layout import Layout, Signal
from nnrep_core.network import Network
from nnrep_core.samples import Samples
from nnrep_repair.options import RepairOptions
from nnrep_repair.problem import Problem
from nnrep_repair.trial.judge import Judge, TrialLimits
from support.policies import example_policy, example_walk
from support.tiny_repairs import spec_of

OPEN = Layout(100, 1, (Signal("shin"), Signal("previous")), (Signal("ankle", "deg"),))
CLOSED = replace(OPEN, signals=(Signal("shin"), Signal("previous", feedback="ankle")))
X = np.column_stack([np.linspace(-1, 1, 1000), np.zeros(1000)])


def _linear(on_shin=1.0, on_previous=0.0, bias=0.0):
    return Network([np.array([[on_shin, on_previous]])], [np.array([bias])])


def _bent(knee, slope):
    """Follow the shin up to `knee`, and from there go on at another slope."""
    return Network([[[1, 0], [1, 0]], [[1, slope - 1]]], [[2, -knee], [-2]])


def _judge(
    candidate,
    first=None,
    layout=OPEN,
    limit="y[0] <= 0.96",
    *,
    running=None,
    proved_from=-2.0,
    radius=None,
    **limits,
):
    first = first or _linear()
    problem = Problem(
        network=first,
        spec=spec_of(first, limit),
        layout=layout,
        samples=Samples(X),
        options=RepairOptions(radius=radius),
    )
    proved = Boxes(np.array([[proved_from, -9]]), np.array([[2.0, 9]]))
    return Judge(problem, X, TrialLimits(**limits), running).trial(candidate, proved)


def test_a_small_change_that_ends_the_violations_passes():
    trial = _judge(_linear(bias=-0.05))
    assert trial.passed and "from 2.00% to 0.00%" in trial.reason
    assert (trial.ticks, trial.coverage, trial.closed_loop) == (1000, 1.0, False)
    assert trial.drift == pytest.approx(0.05, abs=0.001)


def test_a_safe_network_that_drifts_is_blocked():
    trial = _judge(_linear(on_shin=0))
    assert not trial.passed and trial.violation_rate_after == 0
    assert "ankle drifts by 0.5 deg" in trial.reason


def test_new_violations_block_a_repair_that_cures_more_than_it_causes():
    trial = _judge(_linear(bias=-0.05), limit="-1.03 <= y[0] <= 0.96")
    assert trial.violation_rate_after < trial.violation_rate_before
    assert not trial.passed and "1.02% of the safe ticks become violations" in trial.reason


def test_violations_may_not_rise_however_many_are_allowed():
    trial = _judge(_linear(bias=0.01), max_introduced=1)
    assert not trial.passed and "violations rise" in trial.reason


def test_feedback_multiplies_a_small_change():
    running, candidate = _linear(0.02, 0.98), _linear(0.02, 0.98, bias=0.005)
    opened, closed = (_judge(candidate, running, on, limit="y[0] <= 9") for on in (OPEN, CLOSED))
    assert closed.closed_loop and not closed.passed and not opened.closed_loop
    assert (opened.own.most, closed.own.most) == pytest.approx((0.005, 0.005 / 0.02), rel=1e-3)


def test_a_loop_that_diverges_is_blocked():
    assert not _judge(_linear(on_previous=9), layout=CLOSED, max_introduced=1).passed


def test_a_few_ticks_far_off_block_a_repair_whose_mean_drift_is_small():
    trial = _judge(_bent(0.99, -100), limit="y[0] <= 9")
    assert trial.own.mean < 0.1 * trial.drift_limit and trial.own.p99 < 0.01
    assert not trial.passed and "1.01 deg at most" in trial.reason


def test_a_cut_peak_blocks_a_repair_whose_mean_drift_is_small():
    trial = _judge(_bent(0.7, 0), limit="y[0] <= 9")
    assert trial.drift < trial.drift_limit and trial.own.most == pytest.approx(0.3)
    assert not trial.passed and "99th percentile" in trial.reason
    assert _judge(_bent(0.7, 0), limit="y[0] <= 9", max_p99_share=0.5).passed


def test_drift_is_from_the_first_weights_and_violations_from_the_running_ones():
    trial = _judge(_linear(bias=-0.1), running=_linear(bias=-0.05))
    assert trial.violation_rate_before == 0 and trial.drift == pytest.approx(0.1, abs=0.001)
    assert not trial.passed


def test_a_proof_that_holds_little_is_blocked_unless_asked_for_and_then_says_so():
    wide, narrow = (_judge(_linear(bias=-0.05), proved_from=0.5, radius=r) for r in (None, 0.1))
    assert (wide.passed, narrow.passed, narrow.proves_little) == (False, True, True)
    assert all("only 25.0% of the ticks lie inside the proof" in t.reason for t in (wide, narrow))


def test_each_output_is_held_to_its_own_spread():
    layout = replace(OPEN, outputs=(Signal("knee", "deg"), Signal("grip", "N", std=2.0)))
    first = Network([[[100, 0], [1, 0]]], [[0, 0]])
    trial = _judge(first.with_layer(1, first.weights[0], [1, 0.1]), first, layout, "y[0] <= 999")
    assert not trial.passed and "grip drifts by 0.2 N on average" in trial.reason


def test_a_repair_that_only_fits_the_recorded_gait_is_blocked_on_varied_ones():
    (first, spec, layout), x = example_policy(), example_walk(10).x
    # One more node in each layer passes on how far the femur goes beyond all that was recorded.
    weights = [np.pad(w, ((0, 1), (0, 1))) for w in first.weights]
    for weight in weights:
        weight[-1, -1] = 1
    weights[0], weights[-1] = weights[0][:, :-1], weights[-1][:-1]
    weights[0][-1, 45], weights[-1][0, -1] = -1, 1000
    biases = [np.append(b, 0) for b in first.biases[:-1]] + [first.biases[-1]]
    biases[0][-1] = x[:, 45].min()
    problem = Problem(network=first, spec=spec, layout=layout, samples=Samples(x))
    everything = Boxes.around(np.zeros((1, 50)), 99.0)
    trial = Judge(problem, x, TrialLimits()).trial(Network(weights, biases), everything)
    assert trial.own.most < 1e-3 and trial.varied.p99 > 5
    assert not trial.passed and "gaits varied from them" in trial.reason


@pytest.mark.parametrize(
    "limits", [{"max_drift_share": np.nan}, {"max_introduced": 2}, {"held_out": 0}]
)
def test_a_senseless_limit_is_refused(limits):
    with pytest.raises(InputError, match=next(iter(limits))):
        TrialLimits(**limits)
