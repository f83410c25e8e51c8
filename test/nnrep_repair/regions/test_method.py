"""Region repair of small networks. Every repair is checked, and sampled without the verifier."""

import numpy as np
import pytest

from nnrep.api import repair
from nnrep_core.boxes import Boxes
from nnrep_core.errors import InputError
from nnrep_core.network import Network
from nnrep_core.proof.check import check_certificate
from nnrep_core.samples import Samples
from nnrep_repair.descent.rounding import holds_when_rounded
from nnrep_repair.options import RepairOptions
from nnrep_repair.regions.certifier import enclosed
from nnrep_repair.regions.probing import draw
from nnrep_repair.result import RepairStatus
from nnrep_verify.verifier import verify
from support.tiny_repairs import ACTIVATIONS, changed_layers, random_network, spec_of

NETWORK = random_network((12, 10, 8, 1), 3)
X = np.random.default_rng(0).normal(size=(400, 12))
Y = NETWORK(X)[:, 0]
CAP = f"y[0] <= {np.quantile(Y, 0.95):.3f}"
SPEC = spec_of(NETWORK, CAP)
HIGHEST, LOWEST = X[np.argsort(-Y)[:6]], X[np.argsort(Y)[:6]]


@pytest.fixture(autouse=True)
def short_descents(monkeypatch):
    monkeypatch.setattr("nnrep_repair.regions.method._STEPS", 600)


def _repair(x=HIGHEST, spec=SPEC, network=NETWORK, regions=None, previous=None, **options):
    extra = {"regions": regions, "previous": previous, "options": RepairOptions(**options)}
    return repair(
        network, spec, x if len(x) else None, reference=Samples(X[:, : x.shape[1]]), **extra
    )


def _assert_proved(result, boxes, spec=SPEC):
    assert result.status is RepairStatus.REPAIRED, result.reason
    check_certificate(result.certificate, result.network, spec)
    assert enclosed(boxes, result.certificate.regions).all()
    x = draw(boxes, 20_000, np.random.default_rng(1))
    assert spec.holds(x, result.network(x)).all()


def test_balls_are_proved_by_changing_one_layer_and_little_else(monkeypatch):
    monkeypatch.undo()  # little drift takes the full descent
    radius = np.linspace(0, 0.3, 12)
    result = _repair(radius=radius)
    _assert_proved(result, Boxes.around(HIGHEST, radius))
    assert changed_layers(NETWORK, result.network) == [result.layer]
    assert result.proved_per_round[-1] == 1 and result.lower_bound <= result.objective
    assert np.abs(result.network(X)[:, 0] - Y).mean() < 0.25 * Y.std()


def test_the_chosen_nodes_and_the_cap_on_the_change_are_respected():
    result = _repair(radius=0.02, layer=2, nodes=(0, 1, 2, 3, 4), max_delta=0.42)
    _assert_proved(result, Boxes.around(HIGHEST, 0.02))
    change = np.abs(result.network.weights64[1] - NETWORK.weights64[1])
    assert change[:5].any() and not change[5:].any() and change.max() <= result.delta <= 0.42


def test_a_keep_out_zone_whose_condition_cuts_the_balls_is_left():
    edge = HIGHEST[0, 0]
    spec = spec_of(NETWORK, f"not (x[0] > {edge:.3f} and {Y.max() - 0.3:.3f} < y[0] < 99)")
    _assert_proved(_repair(spec=spec, radius=0.1), Boxes.around(HIGHEST, 0.1), spec)


@pytest.mark.parametrize("name", ACTIVATIONS[1:])
def test_balls_are_proved_for_every_activation_also_on_the_outputs(name):
    network = random_network((12, 10, 2), 3, [name, name])
    y = network(X)[:, 0]
    spec, x = spec_of(network, f"y[0] <= {np.quantile(y, 0.9) - 0.02}"), X[np.argsort(-y)[:6]]
    _assert_proved(_repair(x, spec, network, radius=0.1), Boxes.around(x, 0.1), spec)


def test_all_layers_change_if_asked():
    result = _repair(radius=0.2, layer="all")
    _assert_proved(result, Boxes.around(HIGHEST, 0.2))
    assert (changed_layers(NETWORK, result.network), result.layer) == ([1, 2, 3], None)


def test_a_cover_encloses_every_sample():
    _assert_proved(_repair(X[np.quantile(Y, 0.9) < Y], cover=True), Boxes.around(HIGHEST, 0.05))


def test_a_box_is_repaired_without_samples_for_several_outputs():
    network, box = random_network((3, 8, 8, 3), 1), Boxes.around(np.zeros((1, 3)), 0.5)
    best = int(network(np.zeros(3)).argmax())
    spec = spec_of(network, f"y[{best}] < y[{best - 1 if best else 1}] or y[{best}] < -50")
    _assert_proved(_repair(np.zeros((0, 3)), spec, network, box), box, spec)


def test_the_papers_loop_adds_counterexamples_until_there_are_none():
    network, x = random_network((2, 3, 1), 2), np.zeros((1, 2))
    spec = spec_of(network, f"y[0] <= {network(x)[0, 0] - 0.1:.3f}")
    options = RepairOptions(radius=0.3, method="miqp", layer=2, margin=0.02)
    result = repair(network, spec, Samples(x), options=options)
    _assert_proved(result, Boxes.around(x, 0.3), spec)
    assert result.proved_per_round[0] == 0 and result.proved_per_round[-1] == 1


def test_a_network_that_is_safe_already_keeps_its_weights():
    result = _repair(LOWEST, radius=0.01)
    _assert_proved(result, Boxes.around(LOWEST, 0.01))
    assert result.network.digest == NETWORK.digest and "no weight had to change" in result.reason


def test_a_later_repair_keeps_the_earlier_regions_or_says_which_it_cannot():
    kept, lost = Boxes.around(LOWEST, 0.1), Boxes.around(np.full((1, 12), 50.0), 0.1)
    previous = verify(NETWORK, spec_of(NETWORK, "y[0] <= 999"), kept + lost).certificate
    spec = spec_of(NETWORK, CAP, f"y[0] >= {Y.min() + 0.2:.3f}", "x[0] <= 40")
    result = _repair(spec=spec, previous=previous, radius=0.05)
    _assert_proved(result, kept + Boxes.around(HIGHEST, 0.05), spec)
    assert result.regions_given_up == 1 and "gave up 1 of the earlier" in result.reason


def test_predicates_that_conflict_only_at_a_corner_are_infeasible():
    spec = spec_of(NETWORK, "y[0] <= 1", "y[0] >= x[0]")
    result = _repair(np.zeros((1, 12)), spec, radius=1.5)
    assert (result.status, result.network) == (RepairStatus.INFEASIBLE, None)


def test_running_out_of_time_is_unknown():
    result = _repair(radius=0.1, time_limit_s=0)
    assert (result.status, result.certificate) == (RepairStatus.UNKNOWN, None)
    assert "time limit" in result.reason


def test_the_report_can_cancel():
    def cancel(progress):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        repair(NETWORK, SPEC, Samples(HIGHEST), options=RepairOptions(radius=0.1), report=cancel)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"radius": -1.0}, "between 0 and"),
        ({"radius": np.nan}, "between 0 and"),
        ({"radius": np.ones(5)}, "5 values, but the network 12 inputs"),
        ({"radius": 0.1, "cover": True}, "choose one"),
        ({"cover": True, "regions": Boxes.around(LOWEST, 1.0)}, "no regions of your own"),
        ({"regions": Boxes.around(np.zeros((1, 3)), 1.0)}, "12 inputs, but the regions have 3"),
    ],
)
def test_a_bad_request_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        _repair(**arguments)


def _cancelling_network():
    """Two huge nodes cancel, so float32's error is several times the room that training keeps."""
    weights, biases = list(NETWORK.weights), list(NETWORK.biases)
    weights[1] = np.vstack([weights[1], np.zeros((2, 10))])
    biases[1] = np.r_[biases[1], 1e5, 1e5]
    weights[2] = np.hstack([weights[2], [[1.0, -1.0]]])
    return Network(weights, biases)


def test_a_sample_gets_room_for_float32_where_training_leaves_too_little():
    network = _cancelling_network()
    result = _repair(network=network, radius=0.001, layer=1)
    _assert_proved(result, Boxes.around(HIGHEST, 0.001))
    assert holds_when_rounded(result.network, SPEC, HIGHEST).all()


def test_regions_alone_are_repaired_however_float32_rounds_the_points_drawn_from_them():
    boxes = Boxes.around(HIGHEST, 0.001)
    _assert_proved(
        _repair(HIGHEST[:0], network=_cancelling_network(), regions=boxes, layer=1), boxes
    )
