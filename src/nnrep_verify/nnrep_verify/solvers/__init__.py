"""Mixed-integer programs and the solvers that take them, for the cross-check and for repair."""
