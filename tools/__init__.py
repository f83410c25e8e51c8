"""Scripts for those who work on nnrep."""
