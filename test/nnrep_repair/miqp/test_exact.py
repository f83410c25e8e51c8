import logging
import math
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest

from nnrep.api import InputError, repair
from nnrep_core.deadline import Deadline
from nnrep_core.network import Network
from nnrep_repair.miqp.exact import solve_exactly
from nnrep_repair.miqp.formulation import formulate
from nnrep_repair.miqp.lower_bound import lower_bound
from nnrep_repair.options import RepairOptions
from nnrep_verify.solvers.solver import Solver
from support.tiny_repairs import changed_layers, enumerated_optimum, posed, random_network, spec_of

needs_gurobi = pytest.mark.skipif(not find_spec("gurobipy"), reason="gurobipy is not installed")
SOLVERS = ["scip", pytest.param("gurobi", marks=needs_gurobi)]

# Widths, the spec around the first sample's outputs a and b, and options.
CASES = {
    "first layer": ((2, 2, 1, 1), "abs(y[0] - {a}) >= 0.1", {"layer": 1}),
    "middle layer": ((2, 3, 2, 1), "abs(y[0] - {a}) >= 0.3", {"layer": 2, "loss_weight": 0.3}),
    "last layer": ((2, 3, 1), "abs(y[0] - {a}) >= 0.5", {"layer": 2, "margin": 0.1}),
    "two outputs": ((2, 2, 2), "y[0] - y[1] >= {a} - {b} + 0.4 + x[0] / 9", {"layer": 1}),
    "one node": ((2, 3, 1), "abs(y[0] - {a}) >= 0.2", {"layer": 1, "nodes": (1,)}),
    "capped": ((2, 3, 1), "y[0] <= {a} - 0.5", {"layer": 2, "max_delta": 0.9, "loss_weight": 50}),
    "large change": ((2, 2, 1), "abs(y[0]) >= 200", {"layer": 1, "loss_weight": 0}),
}
ACTIVATED = {
    "leaky": ["leaky_relu:0.2", "none"],
    "clipped": ["clip:-1.5:0.6", "none"],
    "clipped output": ["relu", "clip:-3:0.5"],
}
CASES |= dict.fromkeys(ACTIVATED, ((2, 2, 1), "y[0] <= {a} - 0.7", {"layer": 1}))


def case(name):
    widths, expression, options = CASES[name]
    network = random_network(widths, seed=3, activations=ACTIVATED.get(name))
    x = np.random.default_rng(1).normal(size=(2, 2))
    y = network(x)[0]
    spec = spec_of(network, expression.format(a=y[0], b=y[-1]))
    return posed(network, spec, x, **options)


@pytest.mark.parametrize("name", CASES)
def test_both_solvers_reach_the_optimum_of_enumeration(name):
    problem = case(name)
    optimum = enumerated_optimum(problem)
    assert 0 < lower_bound(problem) <= optimum + 1e-9 < math.inf
    for solver in ["scip", "gurobi"] if find_spec("gurobipy") else ["scip"]:
        exact = solve_exactly(problem, used := Solver(solver), Deadline.after(60))
        assert used.name == solver
        assert problem.objective(exact.network) == pytest.approx(optimum, rel=2e-4, abs=2e-5)
        assert exact.bound == pytest.approx(optimum, rel=2e-4, abs=2e-5)
        assert changed_layers(problem.network, exact.network) == [problem.layer]
        assert problem.delta(exact.network) <= problem.max_delta
        assert problem.rows.spec.holds(problem.x, exact.network(problem.x)).all()


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("layer", [1, 2])
def test_a_bump_from_one_relu_is_proved_infeasible_for_any_change(solver, layer):
    network = Network([[[1.0]], [[1.0]]], [[2.0], [0.0]])
    spec = spec_of(network, "abs(x[0]) > 0.5 or y[0] >= 2", "abs(x[0]) < 0.5 or y[0] <= 1")
    samples = np.array([[-1.0], [0.0], [1.0]])
    problem = posed(network, spec, samples, layer=layer)
    assert math.isfinite(lower_bound(problem))
    exact = solve_exactly(problem, Solver(solver), Deadline.after(60))
    assert exact.network is None
    assert exact.bound == enumerated_optimum(problem) == math.inf


def test_stable_relus_get_no_binary():
    network = Network([[[1.0], [1.0], [1.0]], [[1.0, 1.0, 1.0]]], [[5.0, -5.0, 0.0], [0.0]])
    problem = posed(network, spec_of(network, "y[0] <= 4.5"), np.zeros((1, 1)), layer=1)
    assert formulate(problem, cap=1.0)[0].binary.sum() == 1
    assert formulate(problem, cap=6.0)[0].binary.sum() == 3


@pytest.mark.parametrize("name", ["first layer", "middle layer", "two outputs", *ACTIVATED])
def test_a_warm_start_meets_every_row_and_has_the_repairs_objective(name):
    problem = case(name)
    repaired = solve_exactly(problem, Solver(), Deadline.after(60)).network
    program = formulate(problem, 20.0, repaired)[0]
    excess = program.rows @ program.start - program.limit
    assert np.where(program.equal, abs(excess), excess).max() < 1e-9
    assert ((program.lower <= program.start) & (program.start <= program.upper)).all()
    objective = program.linear @ program.start + program.quadratic @ program.start**2
    assert objective == pytest.approx(problem.objective(repaired))


@needs_gurobi
def test_a_model_beyond_the_licence_goes_to_scip_with_one_line(caplog):
    network = random_network((2, 3, 1), seed=3)
    x = np.random.default_rng(1).normal(size=(120, 2))
    spec = spec_of(network, f"y[0] <= {network(x).max() - 0.3}")
    problem = posed(network, spec, x, layer=2)
    with caplog.at_level(logging.WARNING):
        exact = solve_exactly(problem, solver := Solver(), Deadline.after(60))
    if solver.name == "gurobi":
        pytest.skip("this Gurobi licence has no size limit")
    assert caplog.messages == [
        "Gurobi has a licence that does not admit a model of this size; using SCIP"
    ]
    assert exact.bound == pytest.approx(problem.objective(exact.network), rel=1e-3)


def test_a_model_too_large_to_build_is_refused_with_its_size():
    problem = case("first layer")
    many = np.zeros((700_000, 2))
    problem = replace(problem, windows=many, targets=many[:, :1], sample_count=len(many))
    exact = solve_exactly(problem, Solver(), Deadline())
    assert exact.network is None
    assert "6,300,000 coefficients" in exact.trouble


@pytest.mark.parametrize("name", ["elu", "tanh", "sigmoid", "silu"])
def test_a_smooth_activation_is_refused_by_name(name):
    network, options = random_network((2, 2, 1), 0, [name, "none"]), RepairOptions(method="miqp")
    with pytest.raises(InputError, match=f"but the network has {name}"):
        repair(network, spec_of(network, "y[0] <= -9"), np.ones((1, 2)), options=options)
