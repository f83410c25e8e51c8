"""The benchmark of repairs that prove regions. See docs/benchmarks.md."""
