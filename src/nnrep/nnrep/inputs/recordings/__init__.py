"""A recording from whatever holds one.

Tables (files, tables, columns, times, opensim) and bags (bag_tracks) give a Track for each sensor.
The tracks get one clock (clocks, spacing), limb angles (orientations, mounting), are checked
(faults, plausibility), and become rows (resampling).
"""

from nnrep.inputs.recordings.read import read_recording

__all__ = ["read_recording"]
