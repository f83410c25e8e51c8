"""Sensor messages become checked rows, and what is refused is counted."""
