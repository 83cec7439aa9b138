# The null hypothesis of gamma.protocol.yaml holds here: the true effect is 91/72.
covariates:
  boost: {distribution: constant, value: 1}
  u: {distribution: uniform, low: 0, high: 1}
  v:
    distribution: category
    probabilities: {1: 1/2, 2: 1/3, 3: 1/6}

outcomes:
  y:
    distribution: gamma
    mean:
      control: 1 + 2*u*(1 + u) + boost/(1 + v)
      treatment: 1 + 2*u*(1 + u) + boost*v
    sd:
      control: u + 1/(1 + v)
      treatment: 1 + u + v
