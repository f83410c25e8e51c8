import math
from dataclasses import replace

import numpy as np
import pytest

from nnrep_core.envelope import envelope, without_conflicts
from nnrep_core.errors import InputError
from nnrep_core.expression import compile_predicate
from nnrep_core.layout import Layout, Signal, Source
from nnrep_core.spec import Spec

FEMUR = Signal("femur_angle", "deg", -9.0, 15.0)
PREVIOUS = Signal("previous", "deg", 2.0, 4.0, feedback="ankle")
LAYOUT = Layout(100.0, 1, (FEMUR, PREVIOUS), (Signal("ankle", "deg", 1.0, 3.0),))
RANGE, RATE = "-14 <= ankle <= 24", "abs(ankle - previous) <= 2"
KEEP_OUT = "not (8 < femur_angle < 22 and 11 < ankle < 20)"
PITCH = math.degrees(2.6)


def spec_of(layout=LAYOUT, outputs=1, **predicates):
    sizes = {"inputs": layout.input_size if layout else 2, "outputs": outputs, "layout": layout}
    return Spec(tuple(compile_predicate(*item, **sizes) for item in predicates.items()))


@pytest.mark.parametrize(
    ("signal", "limit", "span"),
    [
        (FEMUR, RANGE, (-PITCH, PITCH)),
        (Signal("shin_velocity", "rad/s", 0.1, 3.0), RANGE, (-35, 35)),
        (replace(FEMUR, limits=(-40, 50)), RANGE, (-40, 50)),
        (Signal("load", "N", 500.0, 2.0), RANGE, (300, 700)),
        (replace(FEMUR, source=Source(topic="t", type="T", field="f")), RANGE, (-1509, 1491)),
        (PREVIOUS, RANGE, (-14, 24)),
        (PREVIOUS, "ankle <= 10", (-PITCH, 10)),
        (PREVIOUS, "-5 <= ankle <= 0 or 3 <= ankle <= 7", (-5, 7)),
        (replace(PREVIOUS, unit="rad"), RANGE, np.radians([-14, 24])),
    ],
)
def test_each_row_of_a_signal_spans_what_the_node_can_give(signal, limit, span):
    layout = replace(LAYOUT, window=3, signals=(signal,))
    box = envelope(spec_of(layout, limit=limit), layout)
    low, high = (np.array(span) - signal.mean) / signal.std
    assert (box.lower <= low).all()
    assert (box.upper >= high).all()
    np.testing.assert_allclose([box.lower[0], box.upper[0]], [[low] * 3, [high] * 3], rtol=1e-6)


def test_without_a_layout_every_input_spans_the_input_limit():
    spec = spec_of(None, limit="y[0] <= 1")
    assert envelope(spec).upper.tolist() == [[100, 100]]
    assert envelope(spec, input_limit=3).lower.tolist() == [[-3, -3]]
    with pytest.raises(InputError, match="use a positive number"):
        envelope(spec, input_limit=math.nan)


@pytest.mark.parametrize(
    ("predicates", "words"),
    [
        ({"range": RANGE, "rate": RATE}, None),
        ({"keep_out": KEEP_OUT}, None),
        (
            {"range": RANGE, "rate": RATE, "keep_out": KEEP_OUT},
            "rate and keep_out conflict where 8 < femur_angle < 22 and 12.9 < previous < 18.1",
        ),
        ({"only": "ankle <= 5 and femur_angle <= 30"}, "only cannot be met where femur_angle > 30"),
        ({"slope": "-14 <= ankle <= 24 + 0.5 * femur_angle", "rate": RATE}, "femur_angle < -75"),
    ],
)
def test_the_boxes_hold_the_inputs_at_which_some_command_complies(predicates, words):
    spec = spec_of(**predicates)
    whole = envelope(spec, LAYOUT)
    domain = without_conflicts(spec, whole, LAYOUT)
    assert words in domain.left_out[0] if words else not domain.left_out
    x = np.random.default_rng(0).uniform(whole.lower, whole.upper, (1500, 2))
    commands = (np.arange(-160, 160, 0.05)[:, None] - 1) / 3
    possible = np.array([spec.holds(point, commands).any() for point in x])
    inside = domain.boxes.contains(x)
    assert possible[inside].all()
    assert inside[possible].mean() > 0.97


def test_a_sliver_is_left_out_where_a_network_would_have_to_jump():
    spec = spec_of(range=RANGE, rate=RATE, thin=KEEP_OUT.replace("20", "13"))
    (words,) = without_conflicts(spec, envelope(spec, LAYOUT), LAYOUT).left_out
    assert words.endswith("11.9 < previous < 12.1")


def test_a_conflict_is_followed_through_tied_outputs():
    spec = spec_of(None, 2, tie="abs(y[0] - y[1]) <= 1", range="y[1] <= 1", floor="y[0] >= x[0]")
    assert without_conflicts(spec, envelope(spec)).boxes.upper[0, 0] == pytest.approx(2, abs=0.05)
