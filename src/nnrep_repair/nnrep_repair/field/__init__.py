"""A released name, kept for programs that use it. New code calls `nnrep_repair.repair`."""
