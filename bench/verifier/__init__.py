"""The verifier: its speed on ReLU networks, and the radius that it proves on others."""
