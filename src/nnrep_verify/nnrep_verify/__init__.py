"""The search for proofs and counterexamples. Only nnrep_core.proof can call a box safe."""
