import numpy as np
import onnxruntime
import pytest

from nnrep.api import repair
from nnrep_core.errors import InputError
from nnrep_core.formats.networks import write_network
from nnrep_core.network import Network
from nnrep_core.proof.check import check_certificate
from nnrep_core.samples import Samples
from nnrep_repair import repair as front_door
from nnrep_repair.options import RepairOptions
from nnrep_repair.problem import Problem
from nnrep_repair.result import RepairStatus
from support.tiny_repairs import (
    ACTIVATIONS,
    changed_layers,
    enumerated_optimum,
    posed,
    random_network,
    spec_of,
)

NETWORK = random_network((4, 16, 16, 1), seed=0)
X, UNSEEN = np.split(np.random.default_rng(0).normal(size=(2300, 4)), [300])
LIMIT = float(np.quantile(NETWORK(X), 0.8))
SPEC = spec_of(NETWORK, f"y[0] <= {LIMIT}")


def repaired(network=NETWORK, spec=SPEC, x=X, *, y=None, reference=None, **options):
    samples = Samples(x, y)
    result = repair(network, spec, samples, reference=reference, options=RepairOptions(**options))
    assert result.status is RepairStatus.REPAIRED, result.reason
    assert spec.holds(x, result.network(x)).all()
    assert 0 <= result.lower_bound <= result.objective
    return result


@pytest.mark.parametrize("layer", [1, 2, 3])
@pytest.mark.parametrize("margin", [None, 0.0], ids=["default", "objective"])
def test_the_saved_file_meets_the_spec_and_only_the_layer_differs(layer, margin, tmp_path):
    result = repaired(layer=layer, margin=margin)
    write_network(result.network, tmp_path / "repaired.onnx")
    session = onnxruntime.InferenceSession(tmp_path / "repaired.onnx")
    assert session.run(None, {"x": X.astype(np.float32)})[0].astype(float).max() <= LIMIT
    assert changed_layers(NETWORK, result.network) == [layer] == [result.layer]
    check_certificate(result.certificate, result.network, SPEC)
    assert result.certificate.regions.contains(X).all()


def test_the_objective_is_the_weighted_sum_of_squares_plus_delta():
    targets = NETWORK(X) + 0.1
    result = repaired(y=targets, layer=2, loss_weight=0.01, margin=0.25)
    delta = np.abs(result.network.parameters().astype(float) - NETWORK.parameters()).max()
    assert result.delta == delta
    assert result.objective == pytest.approx(
        0.01 * ((result.network(X) - targets) ** 2).sum() + delta
    )
    assert result.lower_bound > 0.01 * (np.maximum(targets - LIMIT + 0.25, 0) ** 2).sum()
    assert result.network(X).max() <= LIMIT - 0.25


def test_a_tiny_problem_is_refined_to_its_optimum():
    network, x = random_network((2, 2, 1), seed=3), X[:3, :2]
    spec = spec_of(network, f"abs(y[0] - {network(x)[0, 0]}) >= 0.3")
    result = repaired(network, spec, x, layer=1, margin=0)
    problem = posed(network, spec, x, layer=1)
    assert result.objective == pytest.approx(enumerated_optimum(problem), rel=1e-3)
    assert result.gap < 1e-3


def test_the_default_repair_carries_over_to_unseen_inputs():
    result = repaired()
    was_bad = ~SPEC.holds(UNSEEN, NETWORK(UNSEEN))
    assert SPEC.holds(UNSEEN, result.network(UNSEEN))[was_bad].mean() > 0.97
    assert result.layer < 3  # the output layer cannot bend


@pytest.mark.parametrize("loss_weight", [None, 1.0])
def test_reference_windows_keep_their_behaviour(loss_weight):
    bad = ~SPEC.holds(X, NETWORK(X))

    def drift(reference):
        result = repaired(x=X[bad][:10], reference=reference, layer=2, loss_weight=loss_weight)
        return np.abs(result.network(X[~bad]) - NETWORK(X[~bad])).mean()

    assert drift(Samples(X[~bad])) < 0.6 * drift(None)


def test_a_keep_out_band_is_left_on_one_side():
    y = NETWORK(X)
    spec = spec_of(NETWORK, f"not ({np.quantile(y, 0.85)} < y[0] < {np.quantile(y, 0.995)})")
    assert spec.holds(UNSEEN, repaired(spec=spec, layer=2).network(UNSEEN)).mean() > 0.99


@pytest.mark.parametrize("margin", [None, 0.0])
def test_outputs_are_repaired_together(margin):
    network = random_network((4, 16, 3), seed=1)
    spec = spec_of(network, "y[0] <= y[1] or y[0] <= y[2]", "abs(y[1] + y[2] - x[0]) <= 2")
    assert not spec.holds(X, network(X)).all()
    repaired(network, spec, margin=margin)


@pytest.mark.parametrize("name", ACTIVATIONS[1:])
def test_every_activation_is_repaired_also_on_the_outputs(name):
    network = random_network((4, 12, 2), 1, [name, name])
    spec = spec_of(network, f"y[0] - y[1] <= {np.quantile(network(X) @ [1, -1], 0.7) - 0.01}")
    result = repaired(network, spec, layer=1)
    assert result.network.activations == network.activations
    check_certificate(result.certificate, result.network, spec)


def test_all_layers_change_if_asked():
    result = repaired(layer="all")
    assert (changed_layers(NETWORK, result.network), result.layer) == ([1, 2, 3], None)


def test_a_seed_reproduces_the_weights():
    first, again, other = (repaired(layer=2, seed=seed).network.digest for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("margin", [None, 0.0])
def test_only_listed_nodes_change(margin):
    result = repaired(layer=2, nodes=(9, 1, 4, 7), margin=margin)
    moved = np.flatnonzero((result.network.weights[1] != NETWORK.weights[1]).any(axis=1))
    assert tuple(moved) == result.nodes == (1, 4, 7, 9)


def test_selection_finds_the_nodes_that_matter():
    strength = np.full(16, 0.01)
    strength[[3, 12]] = 1.0, -1.0
    network = NETWORK.with_layer(3, [strength], [0.0])
    spec = spec_of(network, f"y[0] <= {np.quantile(network(X), 0.9)}")
    assert repaired(network, spec, select_nodes=2, margin=0).nodes == (3, 12)


@pytest.mark.parametrize("margin", [None, 0.0])
def test_no_weight_moves_beyond_the_cap(margin):
    cap = repaired(layer=2, margin=0).delta / 3
    assert repaired(layer=2, margin=margin, max_delta=cap).delta <= cap


def test_a_network_that_complies_is_left_alone():
    result = repaired(spec=spec_of(NETWORK, "y[0] <= 1000"))
    assert (result.network.digest, result.objective, result.gap) == (NETWORK.digest, 0, 0)


@pytest.mark.parametrize(
    ("expression", "options"),
    [
        (f"y[0] <= {LIMIT}", {"max_delta": 1e-4}),
        ("x[0] <= 0", {}),
        ("abs(y[0]) <= 1", {"margin": 1.5}),
        ("abs(y[0] - 40 * abs(x[0])) <= 0.01", {"layer": 3}),
    ],
    ids=["cap", "inputs alone", "margin", "by the solver"],
)
def test_what_cannot_be_repaired_is_proved_infeasible(expression, options):
    spec = spec_of(NETWORK, expression)
    result = repair(NETWORK, spec, Samples(X), options=RepairOptions(**options))
    assert (result.status, result.network) == (RepairStatus.INFEASIBLE, None)


def test_the_miqp_stands_in_where_no_gradient_leads():
    dead = Network([[[1.0]], [[1.0]], [[1.0]]], [[0.0], [-5.0], [0.0]])
    result = repaired(dead, spec_of(dead, "y[0] >= 1"), np.ones((1, 1)), layer=1)
    assert result.objective == pytest.approx(1 + 2.5, rel=1e-4)


def test_another_layer_is_chosen_where_the_last_hidden_one_cannot_do_it():
    # Both samples reach layer 2 as zero, so only layer 1 can tell them apart.
    network = Network([[[1.0]], [[1.0]], [[1.0]]], [[-2.0], [0.0], [0.0]])
    spec = spec_of(network, "x[0] < 0 or y[0] >= 1", "x[0] > 0 or y[0] <= 0.5")
    x = np.array([[-1.0], [1.0]])
    on_second = repair(network, spec, Samples(x), options=RepairOptions(layer=2))
    assert on_second.status is RepairStatus.INFEASIBLE
    assert changed_layers(network, repaired(network, spec, x).network) == [1]


def test_a_selection_that_fails_is_not_called_infeasible():
    # Under this cap, either node can take off 0.4, and both together 0.8.
    network = Network([[[1.0], [1.0]], [[1.0, 1.0]]], [[0.0, 0.0], [0.0]])
    spec, x = spec_of(network, "y[0] <= 1.4"), np.ones((1, 1))
    options = RepairOptions(select_nodes=1, max_delta=0.2, margin=0)
    result = repair(network, spec, Samples(x), options=options)
    assert result.status is RepairStatus.UNKNOWN
    assert "select more" in result.reason
    repaired(network, spec, x, select_nodes=2, max_delta=0.2, margin=0)


def test_a_repair_without_room_for_rounding_is_unknown_and_not_infeasible():
    network = Network([[[1.0]]], [[0.0]])
    result = repair(network, spec_of(network, "0.1 <= y[0] <= 0.1"), Samples(np.ones((1, 1))))
    assert result.status is RepairStatus.UNKNOWN
    assert "rounding" in result.reason


@pytest.mark.parametrize("method", ["auto", "miqp"])
def test_a_time_limit_is_unknown(method):
    result = repair(NETWORK, SPEC, Samples(X), options=RepairOptions(method=method, time_limit_s=0))
    assert (result.status, result.network) == (RepairStatus.UNKNOWN, None)
    assert "time limit" in result.reason


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        (Samples(X), {"layer": 4}, "layers 1 to 3"),
        (Samples(X), {"nodes": (16,)}, "nodes 0 to 15"),
        (Samples(X), {"nodes": (1,), "select_nodes": 1}, "one or the other"),
        (Samples(X), {"select_nodes": 0}, "1 to 16"),
        (Samples(X), {"solver": "gurobbi"}, "did you mean 'gurobi'"),
        (Samples(X), {"margin": float("nan")}, "margin is nan"),
        (Samples(X), {"loss_weight": -1}, "loss weight is -1"),
        (Samples(X[:0]), {}, "no samples"),
        (Samples(X[:, :3]), {}, r"\(300, 3\), but the network needs \(300, 4\)"),
        (Samples(X, np.full((300, 1), np.nan)), {}, "targets .* row 0"),
    ],
)
def test_bad_input_is_named(samples, options, message):
    with pytest.raises(InputError, match=message):
        given = {"samples": samples, "options": RepairOptions(**options)}
        front_door.repair(Problem(network=NETWORK, spec=SPEC, **given))
