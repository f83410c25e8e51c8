# What a repair was given and what it achieved. NaN means not measured.

uint32 violations             # Violating windows taken from the buffer; a count.
uint32 walking                # Windows of ordinary walking taken from the buffer; a count.
float64 violation_rate_before # Share of held-out ticks that the old policy violates, 0 to 1.
float64 violation_rate_after  # The same for the repaired policy, 0 to 1.
float64 introduced_rate       # Share of held-out safe ticks that now violate, 0 to 1.
float64 drift                 # Mean change of the command on held-out walking, in the layout's output unit.
uint32 layer                  # The layer changed, from 1; 0 if none.
float64 delta                 # The largest change of a weight or bias; no unit.
uint32 regions                # Boxes that the certificate proves; a count.
float64 seconds               # How long repair, proof and trial took, in s.
float64 drift_p99             # The 99th percentile of the command's change, in the same unit as drift.
float64 drift_max             # Its largest change on one tick, in the same unit.
float64 coverage              # Share of held-out ticks inside the proof, in closed loop, 0 to 1.
