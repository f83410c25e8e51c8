format: 1
predicates:
  range: abs(torque) <= 20
