"""Repair that is proved on the whole envelope, by building the spec into the network."""
