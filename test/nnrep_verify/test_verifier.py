import numpy as np
import pytest

from nnrep_core.boxes import Boxes
from nnrep_core.certificate import Certificate
from nnrep_core.deadline import Deadline
from nnrep_core.errors import InputError
from nnrep_core.network import Network
from nnrep_core.proof.check import check_certificate
from nnrep_core.proof.tree import PLAIN
from nnrep_verify.ledger import Ledger
from nnrep_verify.result import Verdict
from nnrep_verify.verifier import verify
from support.claims import MANY, capped, cube, spike, spread
from support.command_line import SUM
from support.exact import exact_values, exactly_holds, is_violated
from support.tiny_repairs import random_network, spec_of

_PREDICATES = [
    "abs(y[0] - x[0]) <= {c}",
    "y[0] <= {a} or y[1] >= {b} or x[1] > 0.3",
    "not (-0.4 <= x[0] <= 0.1 and {a} <= y[0] <= {a} + 0.3)",
    "(y[0] < {c} and y[1] > -{c}) or (x[0] + y[1] <= {b} and x[1] < 0)",
]


def _decided(network, spec, box, **options):
    """Return the verdict, once its counterexample or its certificate has been checked."""
    found = verify(network, spec, box, **options)
    if found.verdict is Verdict.UNSAFE:
        values = exact_values(network, found.counterexample)
        assert box.holds(found.counterexample)
        assert not exactly_holds(spec, values[: network.input_size], values[-network.output_size :])
    elif found.verdict is Verdict.SAFE:
        check_certificate(Certificate.from_json(found.certificate.to_json()), network, spec)
    return found.verdict


@pytest.mark.parametrize("copies", [1, MANY])
@pytest.mark.parametrize("seed", range(12))
def test_verdict_turns_within_a_billionth_of_the_exact_maximum(seed, copies):
    assert _decided(*capped(seed, 1e-9, copies)) is Verdict.SAFE
    assert _decided(*capped(seed, -1e-9, copies)) is Verdict.UNSAFE


@pytest.mark.parametrize("template", _PREDICATES)
def test_verdicts_on_the_whole_predicate_language_are_exact(template):
    verdicts = set()
    for seed in range(15):
        network, random = random_network([2, 5, 4, 2], seed), np.random.default_rng(seed)
        a, b = random.normal(size=2)
        spec = spec_of(network, template.format(a=a, b=b, c=random.uniform(0.5, 4)))
        violated = is_violated(network, spec, [-1, -1], [1, 1])
        verdicts.add(verdict := _decided(network, spec, cube(2)))
        assert verdict is (Verdict.UNSAFE if violated else Verdict.SAFE), seed
    assert len(verdicts) == 2


@pytest.mark.parametrize("inputs", [1, 5, 40])
def test_a_violation_a_millionth_of_the_box_wide_is_found(inputs):
    network = spike(inputs, at=0.3137, width=2e-6)
    assert _decided(network, spec_of(network, "y[0] <= 0.01"), cube(inputs)) is Verdict.UNSAFE
    assert _decided(network, spec_of(network, "y[0] <= 1.01"), cube(inputs)) is Verdict.SAFE


def test_a_violation_only_through_float32_rounding_is_found_in_float32():
    # y = (x + 2²⁴) − 2²⁴, which is x, but is 2 in float32.
    network = Network([[[1]], [[1]]], [[2**24], [-(2**24)]])
    spec, box = spec_of(network, "y[0] <= 1.75"), cube(1, 1.25, 1.5)
    assert _decided(network, spec, box) is Verdict.SAFE
    found = verify(network, spec, box, arithmetic="float32")
    assert found.verdict is Verdict.UNSAFE
    assert np.float32(found.counterexample[0]) + np.float32(2**24) - np.float32(2**24) == 2


@pytest.mark.parametrize("width", [0, 1e-3])
def test_a_violation_in_only_one_order_of_summation_is_never_safe(width):
    # 2²⁴ + 1.25 − 2²⁴ is 2 from the left in float32, and 1.25 if the large terms go first.
    for terms in ([2**24, 1.25, -(2**24)], [2**24, -(2**24), 1.25]):
        network, box = Network([[terms]], [[0]]), cube(3, 1, 1)
        box.upper[0, terms.index(1.25)] += width
        spec = spec_of(network, "y[0] <= 1.5")
        assert verify(network, spec, box).verdict is Verdict.SAFE
        assert verify(network, spec, box, arithmetic="float32").verdict is not Verdict.SAFE


@pytest.mark.parametrize("copies", [1, MANY])
def test_a_keep_out_condition_that_cuts_the_box_binds_only_its_part(copies):
    network, box = spread(SUM, copies), cube(2 * copies, 0, 1)
    a = " + ".join(f"x[{index}]" for index in range(copies))
    keep_out = f"not (0.25 <= ({a}) / {copies} <= 0.5 and {{}} <= y[0] <= 1.9)"
    assert _decided(network, spec_of(network, keep_out.format(1.500001)), box) is Verdict.SAFE
    assert _decided(network, spec_of(network, keep_out.format(1.499999)), box) is Verdict.UNSAFE
    assert (
        _decided(network, spec_of(network, "not (1.500001 <= y[0] <= 1.9)"), box) is Verdict.UNSAFE
    )


def test_a_condition_that_only_touches_the_box_is_decided_exactly():
    box = cube(2, 0, 1)
    assert _decided(SUM, spec_of(SUM, "x[0] <= 1 or y[0] < 0"), box) is Verdict.SAFE
    assert _decided(SUM, spec_of(SUM, "x[0] < 1 or y[0] < 0"), box) is Verdict.UNSAFE


def test_a_limit_that_is_reached_with_rounding_is_left_open():
    network = Network([[[1, 1, 1]]], [[0]])
    found = verify(network, spec_of(network, f"y[0] <= {0.1 + 0.1 + 0.1!r}"), cube(3, 0, 0.1))
    assert (found.verdict, found.certificate) == (Verdict.UNKNOWN, None)
    assert "rounding" in found.reason


def test_values_that_would_overflow_are_never_safe():
    network = Network([[[3e38]], [[0]]], [[0], [0]])  # 0 · inf is NaN
    for box in (cube(1, 2, 3), cube(1, 2, 2)):
        found = verify(network, spec_of(network, "y[0] <= 1"), box, arithmetic="float32")
        assert found.verdict is not Verdict.SAFE


@pytest.mark.parametrize("workers", [1, 3])
def test_each_of_many_boxes_gets_its_own_verdict(workers):
    network = random_network([2, 6, 5, 1], 3)
    centres = np.random.default_rng(0).uniform(-1, 1, (40, 2))
    spec = spec_of(network, f"y[0] <= {np.quantile(network(centres), 0.7)}")
    boxes = Boxes.around(centres[:30], 0.2) + Boxes.around(centres[30:], 0)
    violated = [is_violated(network, spec, *c) for c in zip(boxes.lower, boxes.upper, strict=True)]
    found = verify(network, spec, boxes, workers=workers)
    assert found.unsafe.tolist() == (~found.safe).tolist() == violated
    assert not spec.holds(found.counterexamples, network(found.counterexamples)).any()
    assert np.array_equal(found.certificate.regions.lower, boxes.lower[found.safe])
    check_certificate(found.certificate, network, spec)


def test_running_out_of_time_or_nodes_is_unknown():
    claim = capped(0, 1e-9, MANY)
    for limit, cause in (
        ({"deadline": Deadline.after(0)}, "time"),
        ({"max_nodes_per_box": 1}, "size"),
    ):
        found = verify(*claim, **limit)
        assert (found.verdict, found.certificate) == (Verdict.UNKNOWN, None)
        assert cause in found.reason


def test_a_faulty_search_cannot_make_a_verdict_safe(monkeypatch):
    monkeypatch.setattr(Ledger, "proofs", lambda _, boxes: [PLAIN] * len(boxes))
    found = verify(*capped(0, 1e-9))
    assert found.verdict is Verdict.UNKNOWN
    assert "did not accept" in found.reason


@pytest.mark.parametrize(
    ("boxes", "options", "message"),
    [
        (cube(3), {}, "takes 2 inputs, but the boxes have 3"),
        (cube(2)[:0], {}, "no box"),
        (cube(2), {"arithmetic": "float16"}, "unknown arithmetic"),
        (cube(2), {"method": "mlip"}, "did you mean 'milp'"),
        (cube(2), {"workers": 0}, "1 or more"),
        (cube(2), {"method": "milp", "solver": "cplex"}, "unknown solver"),
    ],
)
def test_bad_arguments_are_explained(boxes, options, message):
    with pytest.raises(InputError, match=message):
        verify(SUM, spec_of(SUM, "y[0] <= 3"), boxes, **options)
