format: 1
predicates:
  range: abs(torque) <= 25
