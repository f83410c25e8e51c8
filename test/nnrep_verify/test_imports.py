"""What a proof relies on stays apart from what searches for one, and that from repair."""

import subprocess
import sys


def test_the_checker_imports_no_search_solver_or_torch():
    code = "import sys, nnrep_core.proof.check; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"nnrep_repair", "nnrep_verify", "scipy", "torch", "pyscipopt", "gurobipy"} & set(
        loaded
    )


def test_the_released_name_of_the_verifier_still_imports():
    import nnrep_repair.verify
    import nnrep_verify.verifier

    assert nnrep_repair.verify.verify is nnrep_verify.verifier.verify
