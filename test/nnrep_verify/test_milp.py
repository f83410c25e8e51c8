import numpy as np
import pytest

from nnrep_core.deadline import Deadline
from nnrep_core.errors import InputError
from nnrep_core.network import Network
from nnrep_verify.result import Verdict
from nnrep_verify.solvers.builder import Builder
from nnrep_verify.verifier import verify
from support.claims import capped, cube
from support.command_line import SUM
from support.exact import is_violated
from support.precise import network_with
from support.tiny_repairs import random_network, spec_of


@pytest.fixture(params=["highs", "gurobi"])
def solver(request):
    if request.param == "gurobi":
        pytest.importorskip("gurobipy")
    return request.param


@pytest.mark.parametrize("seed", range(4))
def test_the_milp_agrees_with_the_exact_maximum_but_certifies_nothing(solver, seed):
    safe, unsafe = (verify(*capped(seed, r), method="milp", solver=solver) for r in (1e-3, -1e-3))
    assert (safe.verdict, safe.certificate) == (Verdict.SAFE, None)
    assert "no proof" in safe.reason
    assert unsafe.verdict is Verdict.UNSAFE


def test_the_milp_agrees_with_exact_arithmetic_on_disjunctions(solver):
    verdicts = set()
    for seed in range(8):
        network = random_network([2, 5, 4, 2], seed)
        spec = spec_of(network, "abs(y[0] - y[1]) <= 1 or x[0] > 0.2", "y[0] > -3")
        verdicts.add(
            verdict := verify(network, spec, cube(2), method="milp", solver=solver).verdict
        )
        violated = is_violated(network, spec, [-1, -1], [1, 1])
        assert verdict is (Verdict.UNSAFE if violated else Verdict.SAFE), seed
    assert len(verdicts) == 2


def test_an_answer_within_the_tolerance_is_unknown():
    found = verify(*capped(0, 1e-9), method="milp")
    assert found.verdict is Verdict.UNKNOWN
    assert "tolerance" in found.reason


def test_bounds_too_large_for_big_m_are_unknown():
    found = verify(SUM, spec_of(SUM, "y[0] >= -1"), cube(2, 0, 1e12), method="milp")
    assert found.verdict is Verdict.UNKNOWN
    assert "too large" in found.reason


def test_the_milp_without_time_is_unknown():
    found = verify(*capped(0, 1), method="milp", deadline=Deadline.after(0))
    assert found.verdict is Verdict.UNKNOWN


@pytest.mark.parametrize(("weight", "top"), [(2e15, 1e-15), (1e12, 2e-12), (4e-10, 5e9)])
def test_a_weight_beyond_the_solvers_range_hides_no_violation(solver, weight, top):
    network, box = Network([[[weight]], [[1]]], [[0], [0]]), cube(1, 0, top)
    for cap, verdict in ((1.9, Verdict.UNSAFE), (2.1, Verdict.SAFE)):
        spec = spec_of(network, f"y[0] <= {cap}")
        assert verify(network, spec, box, method="milp", solver=solver).verdict is verdict


def test_a_model_error_is_unknown_though_scipy_gives_it_the_status_of_infeasible(monkeypatch):
    def unscaled(*_):
        builder = Builder()
        builder.rows([(builder.binaries([0, 0])[None], [2e15, 1])], np.ones(1))
        return builder.program(warm=False)

    monkeypatch.setattr("nnrep_verify.milp.violation_program", unscaled)
    found = verify(SUM, spec_of(SUM, "y[0] <= 1"), cube(2), method="milp")
    assert found.verdict is Verdict.UNKNOWN
    assert "Model error" in found.reason


@pytest.mark.parametrize("activation", ["leaky_relu:0.2", "leaky_relu:3", "clip:-0.2:0.6", "none"])
def test_the_milp_takes_every_piecewise_linear_activation(solver, activation):
    network = network_with(activation, [1, 5, 4, 1], 1, output="clip:-99:99")
    most = float(network(np.linspace(-1, 1, 200_001)[:, None]).max())
    for room, verdict in ((1e-3, Verdict.SAFE), (-1e-3, Verdict.UNSAFE)):
        spec = spec_of(network, f"y[0] <= {most + room}")
        assert verify(network, spec, cube(1), method="milp", solver=solver).verdict is verdict


@pytest.mark.parametrize("activation", ["elu", "tanh", "sigmoid", "silu"])
def test_the_milp_refuses_a_curve_by_name(activation):
    network = network_with("relu", [1, 2, 1], 0, output=activation)
    with pytest.raises(InputError, match=f"cannot encode the activation {activation};"):
        verify(network, spec_of(network, "y[0] <= 9"), cube(1), method="milp")
