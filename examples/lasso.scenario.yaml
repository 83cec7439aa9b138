# The true effect is 2.5, and the best probability of treatment is v / (4 + v).
covariates:
  u: {distribution: uniform, low: 0, high: 1}
  v:
    distribution: category
    probabilities: {1: 1/2, 2: 1/3, 3: 1/6}
  z1: {distribution: uniform, low: 0, high: 1}
  z2: {distribution: uniform, low: 0, high: 1}
  z3: {distribution: uniform, low: 0, high: 1}
  z4: {distribution: uniform, low: 0, high: 1}
  z5: {distribution: uniform, low: 0, high: 1}
  z6: {distribution: uniform, low: 0, high: 1}
  z7: {distribution: uniform, low: 0, high: 1}
  z8: {distribution: uniform, low: 0, high: 1}
  z9: {distribution: uniform, low: 0, high: 1}
  z10: {distribution: uniform, low: 0, high: 1}
  z11: {distribution: uniform, low: 0, high: 1}
  z12: {distribution: uniform, low: 0, high: 1}
  z13: {distribution: uniform, low: 0, high: 1}
  z14: {distribution: uniform, low: 0, high: 1}
  z15: {distribution: uniform, low: 0, high: 1}
  z16: {distribution: uniform, low: 0, high: 1}
  z17: {distribution: uniform, low: 0, high: 1}
  z18: {distribution: uniform, low: 0, high: 1}
  z19: {distribution: uniform, low: 0, high: 1}
  z20: {distribution: uniform, low: 0, high: 1}

outcomes:
  y:
    distribution: gamma
    mean:
      control: v/2
      treatment: 2*v
    sd:
      control: 4 / (3*(1 + z1))
      treatment: v / (3*(1 + z1))
