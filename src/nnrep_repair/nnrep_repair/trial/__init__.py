"""Safe is not enough: a repair is tried on walking that it did not see."""
