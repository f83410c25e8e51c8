predicates:
  p0: y[0] >= 0.004
