"""Benchmarks of the running nodes, on loopback. See docs/benchmarks.md."""
