"""Repair that proves the spec on given samples."""
