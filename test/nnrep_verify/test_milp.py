import pytest

from nnrep_core.deadline import Deadline
from nnrep_verify.result import Verdict
from nnrep_verify.verifier import verify
from support.claims import capped, cube
from support.command_line import SUM
from support.exact import is_violated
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
